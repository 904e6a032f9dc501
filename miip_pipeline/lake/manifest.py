"""What names a partition, and the record that goes with it."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any


def digest(content: bytes | object) -> str:
    """SHA-256 of bytes, or of anything that JSON can write."""
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True, order=True)
class Partition:
    """One asset for one year and, unless the asset is national, one region set."""

    asset: str
    year: int
    region_set: str = ""

    @property
    def key(self) -> str:
        """Dagster's partition key, whose dimensions come in order of name."""
        return f"{self.region_set}|{self.year}" if self.region_set else str(self.year)

    @classmethod
    def from_key(cls, asset: str, key: str) -> "Partition":
        region_set, _, year = key.rpartition("|")
        return cls(asset, int(year), region_set)

    def __str__(self) -> str:
        return f"{self.asset} [{self.key}]"


@dataclass(frozen=True)
class Recipe:
    """The hashes of all that makes a partition. While they stay the same, so does the result."""

    code: str
    inputs: dict[str, str]  # asset: its data version
    files: dict[str, str]  # a source's or a region set's file: its hash
    settings: dict[str, Any]


@dataclass(frozen=True)
class Manifest:
    """A built partition. Writing it is the last step of a write: files that it does not vouch for are not used."""

    partition: Partition
    recipe: Recipe
    tables: dict[str, dict[str, Any]]  # table: sha256, rows, bytes and mtime_ns of its file
    checks: dict[str, float] = field(default_factory=dict)  # identity: its largest relative residual
    figures: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # proxies and adjustments, for the provenance
    built_at: str = ""
    build: str = ""  # which `miip build`, or which run from the UI
    changed: bool = True  # whether that build changed the content

    @property
    def version(self) -> str:
        """Hash of the content alone, which is Dagster's data version."""
        return digest({name: file["sha256"] for name, file in self.tables.items()})

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=1, ensure_ascii=False)

    @classmethod
    def from_json(cls, content: str) -> "Manifest":
        record = json.loads(content)
        known = {item.name: record[item.name] for item in fields(cls) if item.name in record}
        known.update(partition=Partition(**record["partition"]), recipe=Recipe(**record["recipe"]))
        if not all(file.keys() >= {"sha256", "rows", "bytes", "mtime_ns"} for file in record["tables"].values()):
            raise ValueError("a table's record is incomplete")
        return cls(**known)
