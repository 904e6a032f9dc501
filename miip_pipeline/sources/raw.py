"""Users' files in the lake's `raw/` folder: `raw/NAME.ext`, or any file in `raw/NAME/`."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import pandas as pd

from miip_pipeline.lake.manifest import digest
from miip_pipeline.lake.store import Lake
from miip_pipeline.sources.source import Source


@dataclass(frozen=True)
class UserFile:
    path: Path
    sha256: str
    rows: pd.DataFrame

    def rows_for(self, year: int) -> pd.DataFrame:
        return self.rows[self.rows["year"].isna() | (self.rows["year"] == year)]


def user_files(lake: Lake, source: Source) -> list[UserFile]:
    """A source's files, read. Where two hold the same year, the later in the list counts."""
    paths = [*lake.raw.glob(f"{source.name}.*"), *(lake.raw / source.name).glob("*")] if source.read else []
    visible = [path for path in sorted(paths) if path.is_file() and not path.name.startswith((".", "~"))]
    return [_read(source, path, digest(path.read_bytes())) for path in visible]


@lru_cache(maxsize=64)
def _read(source: Source, path: Path, sha256: str) -> UserFile:
    assert source.read
    return UserFile(path, sha256, source.read(path))
