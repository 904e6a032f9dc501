"""A progress bar for a build. It watches the lake, so it works wherever the steps run."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from miip_pipeline.lake.manifest import Partition
from miip_pipeline.lake.store import Lake

# How far down the plan to look for finished partitions: more than one run holds.
_AHEAD = 80


@contextmanager
def showing_progress(lake: Lake, pending: list[Partition], build: str, *, enabled: bool) -> Iterator[None]:
    if not enabled:
        yield
        return
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    stop = threading.Event()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting Dagster", total=len(pending))

        def watch() -> None:
            waiting = list(pending)
            while waiting and not stop.wait(0.3):
                done = [p for p in waiting[:_AHEAD] if (manifest := lake.manifest(p)) and manifest.build == build]
                if done:
                    # What belongs to an earlier run and was not written has been reused.
                    first = next(at for at, p in enumerate(waiting) if p.key == done[-1].key)
                    waiting = [p for p in waiting[first:] if p not in done]
                    bar.update(task, completed=len(pending) - len(waiting), description=f"built {done[-1]}")

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            stop.set()
            watcher.join()
