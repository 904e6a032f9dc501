"""How long an answer takes from start to finish: `miip impact` on states and municipalities, and the exports."""

import sys
from pathlib import Path

from benchmarks.measure import Cost, miip, print_table, process


def run(work: Path) -> None:
    lake = ("--lake", work / "lake")
    miip("build", "--regions", "states,municipalities", *lake)
    (work / "state.csv").write_text("region,sector,value\nBA,4180,1000\n")
    (work / "city.csv").write_text("region,sector,value\nSalvador/BA,4180,1000\n")
    state = ("impact", work / "state.csv", *lake)
    city = ("impact", work / "city.csv", "--regions", "municipalities", *lake)

    def quickest(*arguments: object) -> Cost:
        return min((miip(*arguments) for _ in range(3)), key=lambda cost: cost.seconds)

    imports = (sys.executable, "-c", "import pandas, pyarrow.parquet, scipy.sparse.linalg, typer")
    floor = min((process(*imports) for _ in range(3)), key=lambda cost: cost.seconds)
    costs = {
        "Python with the libraries imported": floor,
        "impact, states": quickest(*state),
        "impact, states, closed, CSV": quickest(*state, "--closed", "--format", "csv"),
        "impact, municipalities": quickest(*city),
        "impact, municipalities, closed": miip(*city, "--closed"),
        "impact, municipalities, CSV": miip(*city, "--format", "csv"),
        "flows to one municipality": miip(
            "flows", "--destination", "Salvador/BA", "--regions", "municipalities", *lake
        ),
    }
    for format in ("xlsx", "csv", "parquet", "duckdb", "pymrio"):
        costs[f"export, states, {format}"] = miip("export", "--out", work / f"out.{format}", *lake)
    print_table(
        ["Command", "Seconds", "Times the imports", "Peak GB"],
        [
            [name, f"{cost.seconds:.1f}", f"{cost.seconds / floor.seconds:.1f}", f"{cost.gigabytes:.2f}"]
            for name, cost in costs.items()
        ],
    )
