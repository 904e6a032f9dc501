"""Time and peak memory of reading invoices, at a tenth of the rows and at all of them: `python benchmarks/invoices.py`.

The invoices are generated, and the total that is read is compared with the total that was written.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pandas as pd

from miip_pipeline.classifications import SHIPPED, STATES, table
from miip_pipeline.sources.state.invoices import read_invoices

# Peak memory may grow this much for ten times the rows.
MEMORY_GROWTH = 1.5

_INVOICES = """
    CREATE TABLE invoices AS
    SELECT if(i % 2 = 0, 'RJ', partner) AS uf_emitente, if(i % 2 = 0, partner, 'RJ') AS uf_destinatario,
           ncm, cfop, valor
    FROM (SELECT i, $states[1 + (hash(i, 1) % len($states))::INT] AS partner,
                 $ncms[1 + (hash(i, 2) % len($ncms))::INT] AS ncm, $cfops[1 + (hash(i, 3) % len($cfops))::INT] AS cfop,
                 ((hash(i, 4) % 10000000) / 100)::DECIMAL(12, 2) AS valor
          FROM range($rows) AS numbers(i))
"""


def write(folder: Path, rows: int) -> float:
    """Writes a CSV as a Brazilian desk saves it, and a Parquet file. Returns their total in R$ million."""
    codes = {
        "states": [state for state in STATES if state != "RJ"],
        "ncms": [prefix.ljust(8, "0") for prefix in pd.read_parquet(SHIPPED / "ncm_products.parquet")["prefix"]],
        "cfops": list(table("cfop_classes")["cfop"]),
    }
    with duckdb.connect(folder / f"{rows}.duckdb") as database:
        database.execute("SET enable_progress_bar = false")
        database.execute(_INVOICES, {"rows": rows, **codes})
        desk = database.sql("SELECT * REPLACE (replace(valor::VARCHAR, '.', ',') AS valor) FROM invoices")
        desk.write_csv(str(folder / "invoices.csv"), sep=";")
        database.table("invoices").write_parquet(str(folder / "invoices.parquet"))
        return float(database.sql("SELECT sum(valor) FROM invoices").fetchall()[0][0]) / 1e6


def read(file: Path) -> tuple[float, float, float]:
    """The total, the seconds and this process's peak in MB."""
    start = time.perf_counter()
    total = read_invoices(file)["value"].sum()
    return total, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    rows = parser.parse_args().rows
    peaks: dict[str, list[float]] = {"csv": [], "parquet": []}
    context = multiprocessing.get_context("spawn")
    print("format        rows  file MB  seconds  peak MB")
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh:
        for size in (rows // 10, rows):
            written = fresh.submit(write, Path(folder), size).result()
            for kind, seen in peaks.items():
                file = Path(folder) / f"invoices.{kind}"
                total, seconds, peak = fresh.submit(read, file).result()
                if abs(total - written) > 1e-9 * written:
                    raise SystemExit(f"{kind}: read {total} where {written} was written")
                seen.append(peak)
                print(f"{kind:8}{size:>10,}{file.stat().st_size / 1e6:>9.0f}{seconds:>9.1f}{peak:>9.0f}")
    if any(large > MEMORY_GROWTH * small for small, large in peaks.values()):
        raise SystemExit(f"Peak memory grew more than {MEMORY_GROWTH} times.")


if __name__ == "__main__":
    main()
