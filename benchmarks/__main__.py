"""Runs each module that has a `run(work)`, which gets a scratch folder and prints Markdown."""

import importlib
import os
import pkgutil
import platform
import sys
import tempfile
from pathlib import Path

import benchmarks


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    names = [name for name in names if name not in ("__main__", "empty_graph", "measure")]
    if unknown := set(sys.argv[1:]) - set(names):
        sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}. Use: {', '.join(names)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or names:
        print(f"\n## {name}\n", flush=True)
        with tempfile.TemporaryDirectory() as work:
            importlib.import_module(f"benchmarks.{name}").run(Path(work))


main()
