"""Timing, peak memory and tables for the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

# A process starts with its parent's peak memory on record, so a small go-between starts the command.
_GO_BETWEEN = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.run(sys.argv[1:]).returncode
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float  # peak resident memory
    output: str


def process(*command: object) -> Cost:
    """Runs a command from start to finish."""
    done = subprocess.run([sys.executable, "-c", _GO_BETWEEN, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    *lines, last = done.stdout.splitlines()
    seconds, peak = map(float, last.split())
    return Cost(seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024), "\n".join(lines))


def miip(*arguments: object) -> Cost:
    return process(sys.executable, "-P", "-m", "miip_pipeline", *arguments)


def best_of(repeats: int, function: Callable[[], Any]) -> tuple[float, Any]:
    """The shortest time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
