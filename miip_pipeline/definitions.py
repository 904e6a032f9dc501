"""The one door from the library to the asset graph. Dagster loads `defs`, for the lake that MIIP_LAKE names.

Dagster takes seconds to import, so it is imported only when `defs` is asked for or a run is launched.
"""

from typing import Any

from assets.graph import GRAPH
from miip_pipeline.lake.store import Lake

__all__ = ["GRAPH", "launch"]


def launch(*arguments: Any, **options: Any) -> None:
    """See `assets.orchestration.launch`."""
    from assets.orchestration.launch import launch

    launch(*arguments, **options)


def __getattr__(name: str) -> Any:
    if name != "defs":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from assets.orchestration.definitions import make_definitions

    return globals().setdefault(name, make_definitions(Lake()))


def __dir__() -> list[str]:
    return [*globals(), "defs"]
