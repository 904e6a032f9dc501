"""Time and peak memory of reading a user's file, at one size and at ten times the rows. The files are generated."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import print_table, process
from miip_pipeline.classifications import SECTORS, SHIPPED, STATES

# Time may grow this much for ten times the rows: ten, and room for noise.
GROWTH = 13.0

_READ = """
import sys, time
from pathlib import Path
from miip_pipeline.sources.layouts.comex import read_comex
from miip_pipeline.sources.yours.levels import OUTPUT
start = time.process_time()
total = {"comex": read_comex, "output": OUTPUT.read}[sys.argv[1]](Path(sys.argv[2]))["value"].sum()
print(time.process_time() - start, total)
"""


def _output(rows: int) -> pd.DataFrame:
    years = range(1900, 1900 + rows // (len(STATES) * len(SECTORS)))
    frame = pd.MultiIndex.from_product([years, STATES, SECTORS], names=["ano", "uf", "setor"]).to_frame(index=False)
    return frame.assign(valor=np.random.default_rng(0).uniform(0, 14_000, rows).round(2))


def _comex(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    subheadings = pd.read_parquet(SHIPPED / "subheading_products.parquet")["subheading"].unique()
    others = ("CO_MES", "CO_UNID", "CO_PAIS", "CO_VIA", "CO_URF", "QT_ESTAT", "KG_LIQUIDO")
    return pd.DataFrame(
        {
            "CO_ANO": 2019,
            "CO_NCM": pd.Categorical.from_codes(random.integers(len(subheadings), size=rows), subheadings + "00"),
            "SG_UF_NCM": pd.Categorical.from_codes(random.integers(len(STATES), size=rows), STATES),
            **{name: random.integers(100_000, size=rows) for name in others},
            "VL_FOB": random.lognormal(8, 3, rows).astype(int),
        }
    )


def _save(frame: pd.DataFrame, file: Path) -> None:
    if file.suffix == ".csv":
        frame.to_csv(file, index=False, sep=";", decimal=",", quoting=1)
    elif file.suffix == ".xlsx":
        frame.to_excel(file, index=False, engine="xlsxwriter")
    else:
        frame.to_parquet(file)


def run(work: Path) -> None:
    twelve_years = 12 * len(STATES) * len(SECTORS)
    cases = [("output", _output, suffix, twelve_years) for suffix in ("csv", "xlsx", "parquet")]
    table, ratios = [], []
    for name, generate, suffix, rows in [*cases, ("comex", _comex, "csv", 160_000)]:
        file, seconds = work / f"{name}.{suffix}", []
        for size in (rows, 10 * rows):
            frame = generate(size)
            _save(frame, file)
            cost = process(sys.executable, "-c", _READ, name, file)
            taken, total = map(float, cost.output.split())
            if not np.isclose(total, frame.iloc[:, -1].sum(), rtol=1e-12):
                raise SystemExit(f"{file.name}: read {total}, and wrote {frame.iloc[:, -1].sum()}.")
            seconds.append(taken)
        ratios.append(seconds[1] / seconds[0])
        larger = (f"{10 * rows:,}", f"{file.stat().st_size / 1e6:.0f}", f"{seconds[1]:.1f}", f"{cost.gigabytes:.2f}")
        table.append((file.name, *larger, f"{ratios[-1]:.1f}"))
    print_table(("File", "Rows", "MB", "CPU seconds", "Peak GB", "Times as long as a tenth of the rows"), table)
    if max(ratios) > GROWTH:
        raise SystemExit(f"Ten times the rows took more than {GROWTH:g} times as long.")
