"""Refuses at once what would not fit in memory or would take hours, and splits the rest into batches."""

from collections.abc import Iterator

from miip_pipeline.errors import MiipError
from miip_pipeline.methods.system import AggregatedSystem, System

# The largest matrix handed out whole. That of the 133 intermediate regions has 82 million cells.
MAX_CELLS = 100_000_000
# Cases times region-sectors that one question may solve for: some minutes on two cores.
MAX_WORK = 60_000_000
_PASSES_PER_SOLVE = 15
_BATCH_CELLS = 2_000_000


def readable_size(cells: int) -> str:
    """The memory that so many numbers take, such as `1.1 TB`."""
    size = cells * 8 / 1e6
    for unit in ("MB", "GB"):
        if size < 1000:
            return f"{size:.1f} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def require_room(what: str, rows: int, columns: int, remedy: str, limit: int = MAX_CELLS) -> None:
    """Refuses a matrix of more cells than the limit."""
    if rows * columns > limit:
        raise MiipError(
            f"{what} would have {rows:,} x {columns:,} cells ({readable_size(rows * columns)}), "
            f"and the limit is {limit:,} cells ({readable_size(limit)}). {remedy}"
        )


def require_time(what: str, system: System, cases: int, remedy: str) -> None:
    """Refuses a question that needs too many solutions of a large system."""
    size = system._operand_size()
    if cases * size > MAX_WORK:
        raise MiipError(
            f"{what} would take {cases:,} cases of {size:,} region-sectors each ({readable_size(cases * size)}), "
            f"and the limit at this size is {MAX_WORK // size:,}. {remedy}"
        )


def require_blocks(what: str, system: System, columns: int, remedy: str) -> None:
    """A summed system has no cells of its own: each column of a block is a pass over the system beneath it."""
    if isinstance(system, AggregatedSystem):
        require_time(what, system, columns // _PASSES_PER_SOLVE, remedy)


def batches(system: System, cases: int) -> Iterator[slice]:
    """Runs of cases that are small enough to hold as one operand."""
    step = max(1, _BATCH_CELLS // system._operand_size())
    return (slice(start, start + step) for start in range(0, cases, step))
