"""The hash of the code behind a step: its stage's module, the library modules under it, and their tables."""

import re
import sys
from functools import cache
from pathlib import Path

from miip_pipeline.classifications import SHIPPED, TABLES
from miip_pipeline.lake.manifest import digest
from miip_pipeline.planning.steps import Step

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^\s*(?:from|import) miip_pipeline\b([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
# These carry results and compute none. A change of table or setting is recorded by itself.
_PLUMBING = ("lake", "planning", "settings.py", "errors.py", "__init__.py")


@cache
def code_version(step: Step) -> str:
    stage = Path(sys.modules[step.compute.__module__].__file__ or "")
    files, pending = {stage}, [stage]
    while pending:
        new = _uses(pending.pop()) - files
        files |= new
        pending += [path for path in new if path.suffix == ".py"]
    schema = [(table.name, [(column.name, column.type) for column in table.columns]) for table in step.tables]
    return digest([sorted(map(_hash, files)), schema])[:16]


@cache
def _hash(path: Path) -> str:
    return digest(path.read_bytes().replace(b"\r\n", b"\n"))


@cache
def _uses(module: Path) -> set[Path]:
    source = module.read_text(encoding="utf-8")
    candidates = [path for path in _data_files() if re.search(rf'"{path.stem}[".]', source)]
    for dotted, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*dotted.split("."))
        for stem in [base, *(base / name for name in re.findall(r"\w+", names))]:
            candidates += [stem.with_suffix(".py"), stem / "__init__.py"]
    return {path for path in candidates if path.is_file() and path.relative_to(_PACKAGE).parts[0] not in _PLUMBING}


@cache
def _data_files() -> list[Path]:
    return [*TABLES.resolve().glob("*.csv"), SHIPPED.resolve() / "municipalities.parquet"]
