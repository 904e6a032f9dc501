"""Writes a system in any format, whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from miip_pipeline.analysis.limits import MAX_CELLS, require_room
from miip_pipeline.api.dataset import Dataset
from miip_pipeline.api.economy import Economy, dataset_of
from miip_pipeline.errors import MiipError
from miip_pipeline.export.pymrio_folder import EXTRAS, PARAMETERS, SATELLITES, write_pymrio
from miip_pipeline.export.tidy import write_csv, write_duckdb, write_parquet
from miip_pipeline.export.workbook import write_workbook


@dataclass(frozen=True)
class Format:
    write: Callable[[Dataset, Path], None]
    marker: str = ""  # for a folder, the file that shows it to be an earlier export
    max_cells: int = MAX_CELLS


FORMATS = {
    # A sheet of 10 million numbers is already slow to open.
    "xlsx": Format(write_workbook, max_cells=10_000_000),
    "csv": Format(write_csv, "provenance.csv"),
    "parquet": Format(write_parquet, "provenance.parquet"),
    "duckdb": Format(write_duckdb),
    "pymrio": Format(write_pymrio, EXTRAS),
}
_BY_SUFFIX = {f".{name}": name for name in FORMATS} | {".zip": "pymrio"}


def format_for(path: Path, format: str | None) -> str:
    """The format that was asked for, or the one that the path's ending names."""
    name = format.lower() if format else _BY_SUFFIX.get(path.suffix.lower())
    if name not in FORMATS:
        cause = f"There is no format '{format}'" if format else f"The name {path} does not say the format"
        raise MiipError(f"{cause}. Give one of {', '.join(FORMATS)} as the format.")
    return name


def require_fit(format: str, regions: int, sectors: int) -> None:
    """Refuses a system whose flows are too many for the format."""
    size = regions * sectors
    other = "Use the parquet, duckdb or pymrio format, or export" if size * size <= MAX_CELLS else "Export"
    remedy = (
        f"{other} a coarser set of regions. `miip flows` gives any region's or pair's flows, "
        "and `miip sql` the accounts and multipliers."
    )
    require_room(f"The {format} export of {regions:,} regions", size, size, remedy, FORMATS[format].max_cells)


def save_table(economy: Economy, path: str | os.PathLike[str], format: str | None = None) -> Path:
    """Writes an xlsx or duckdb file, a folder of csv or parquet tables, or a pymrio folder or zip.

    An earlier file of that name is replaced. In a folder, only the files of an earlier export are.
    """
    path, data = Path(path).expanduser(), dataset_of(economy)
    name = format_for(path, format)
    require_fit(name, *data.system.shape)
    zipped = name == "pymrio" and path.suffix.lower() == ".zip"
    marker = FORMATS[name].marker
    try:
        target, to_folder = path.resolve(), bool(marker) and not zipped
        if target.exists() and not (target.is_dir() if to_folder else target.is_file()):
            kind = "a folder" if to_folder else "a file"
            raise MiipError(f"The {name} export is {kind}, and {path} exists and is not. Choose another path.")
        home = target if target.is_dir() else target.parent
        home.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".miip-export-", dir=home) as scratch:
            staged = Path(scratch) / "export"
            if marker:
                staged.mkdir()
            FORMATS[name].write(data, staged)
            if zipped:
                staged = Path(shutil.make_archive(str(staged), "zip", staged))
            if target.is_dir():
                _move_into(staged, target, marker)
            else:
                staged.replace(target)
    except OSError as error:
        raise MiipError(f"{path} cannot be written ({error.strerror or error}). Choose another path.") from None
    return path


def _move_into(staged: Path, folder: Path, marker: str) -> None:
    files = sorted(file.relative_to(staged) for file in staged.rglob("*") if file.is_file())
    taken = [file for file in files if (folder / file).exists()]
    if taken and not (folder / marker).exists():
        raise MiipError(f"{folder} already holds a {taken[0]} that no export wrote. Choose a new or empty folder.")
    for file in files:
        (folder / file).parent.mkdir(exist_ok=True)
        (staged / file).replace(folder / file)
    # pymrio loads every extension that it finds, so one that this export lacks must not stay listed.
    if marker == EXTRAS and not (staged / SATELLITES).exists():
        (folder / SATELLITES / PARAMETERS).unlink(missing_ok=True)
