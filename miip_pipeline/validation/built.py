"""A built system as its files stand on disk."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import pyarrow as pa

from miip_pipeline.errors import MiipError
from miip_pipeline.lake import provenance
from miip_pipeline.lake.manifest import Manifest
from miip_pipeline.lake.schema import Table
from miip_pipeline.lake.store import Lake
from miip_pipeline.lake.tables.national import NATIONAL_MAKE, NATIONAL_USE, NATIONAL_VALUE_ADDED
from miip_pipeline.lake.tables.systems import SYSTEM_FACTORS
from miip_pipeline.methods.storage import system_from, unpack
from miip_pipeline.methods.system import System
from miip_pipeline.national.tables import NationalTables
from miip_pipeline.stored import SYSTEM_ASSETS


@dataclass(frozen=True)
class Built:
    """Unlike `stored.load`, this never falls back on earlier results, and reads a file whatever its hash."""

    lake: Lake
    method: str
    manifest: Manifest  # of the asset that holds the system

    @property
    def year(self) -> int:
        return self.manifest.partition.year

    @property
    def region_set(self) -> str:
        return self.manifest.partition.region_set

    def __str__(self) -> str:
        return f"{self.year} {self.region_set} {self.method}"

    @cached_property
    def manifests(self) -> list[Manifest]:
        """The current records of all that the system was made from, and of what was made from it or beside it."""
        beside = [
            manifest
            for manifest in self.lake.manifests()
            if (manifest.partition.year, manifest.partition.region_set) == (self.year, self.region_set)
            and self.manifest.partition.asset in manifest.recipe.inputs
        ]
        found = provenance.ancestry(self.lake, self.manifest, *beside)
        return [self.lake.manifest(manifest.partition) or manifest for manifest in found]

    def writer(self, table: Table) -> Manifest | None:
        return next((manifest for manifest in reversed(self.manifests) if table.name in manifest.tables), None)

    def has(self, *tables: Table) -> bool:
        return all(map(self.writer, tables))

    def read(self, table: Table) -> pd.DataFrame:
        manifest = self.writer(table)
        if manifest is None:
            raise MiipError(f"{self} has no table {table.name}")
        path = self.lake.table_path(table.name, manifest.partition)
        try:
            return table.decode(path.read_bytes())
        except (OSError, pa.ArrowException):
            raise MiipError(f"{path} is missing or cannot be read") from None

    @cached_property
    def system(self) -> System:
        return system_from(unpack(self.read(SYSTEM_FACTORS)))

    @cached_property
    def national(self) -> NationalTables:
        return NationalTables.from_frames(*map(self.read, (NATIONAL_USE, NATIONAL_MAKE, NATIONAL_VALUE_ADDED)))


def built_systems(lake: Lake) -> list[Built]:
    """Every system in the lake, in order of year, region set and method."""
    methods = {asset: method for method, asset in SYSTEM_ASSETS.items()}
    found = [Built(lake, methods[m.partition.asset], m) for m in lake.manifests() if m.partition.asset in methods]
    return sorted(found, key=lambda built: (built.year, built.region_set, built.method))
