"""Time and peak memory of `miip build --method state` on one million and on ten million generated invoices."""

from pathlib import Path

import duckdb
import pandas as pd

from benchmarks.measure import miip, print_table
from miip_pipeline.classifications import SHIPPED, STATES, table

SIZES = (1_000_000, 10_000_000)
# Peak memory may grow this much for ten times the rows.
MEMORY_GROWTH = 1.5

_INVOICES = """
    CREATE VIEW invoices AS
    SELECT if(i % 2 = 0, 'RJ', states.code) AS uf_emitente, if(i % 2 = 0, states.code, 'RJ') AS uf_destinatario,
           ncms.code AS ncm, cfops.code AS cfop, ((hash(i * 5 + 4) % 10000000) / 100)::DECIMAL(12, 2) AS valor
    FROM range({rows}) AS numbers(i)
    JOIN states ON states.place = hash(i * 5 + 1) % {states}
    JOIN ncms ON ncms.place = hash(i * 5 + 2) % {ncms}
    JOIN cfops ON cfops.place = hash(i * 5 + 3) % {cfops}
"""
_TOTAL = "SELECT sum(value) FROM source_invoices"


def write_invoices(file: Path, rows: int) -> float:
    """Parquet, or CSV as a Brazilian desk saves it. Returns the total in R$ million."""
    codes = {
        "states": [state for state in STATES if state != "RJ"],
        "ncms": [prefix.ljust(8, "0") for prefix in pd.read_parquet(SHIPPED / "ncm_products.parquet")["prefix"]],
        "cfops": list(table("cfop_classes")["cfop"]),
    }
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        for name, listed in codes.items():
            database.from_df(pd.DataFrame({"code": listed}).reset_index(names="place")).to_table(name)
        database.execute(_INVOICES.format(rows=rows, **{name: len(listed) for name, listed in codes.items()}))
        if file.suffix == ".csv":
            desk = database.sql("SELECT * REPLACE (replace(valor::VARCHAR, '.', ',') AS valor) FROM invoices")
            desk.write_csv(str(file), sep=";")
        else:
            database.sql("FROM invoices").write_parquet(str(file))
        return float(database.sql("SELECT sum(valor) FROM invoices").fetchall()[0][0]) / 1e6


def run(work: Path) -> None:
    build = ("build", "--method", "state", "--regions", "RJ-rest", "--lake", work)
    without = miip(*build)
    lines = [("none, first build", "", "", f"{without.seconds:.1f}", f"{without.gigabytes:.2f}", "")]
    growth = []
    for suffix in ("csv", "parquet"):
        file, peaks = work / "raw" / f"invoices.{suffix}", []
        for rows in SIZES:
            written, cost = write_invoices(file, rows), miip(*build)
            read = float(miip("sql", _TOTAL, "--format", "csv", "--lake", work).output.split()[-1])
            if abs(read - written) > 1e-9 * written:
                raise SystemExit(f"{suffix}: read {read} where {written} was written.")
            peaks.append(cost.gigabytes)
            figures = f"{cost.seconds:.1f}", f"{cost.gigabytes:.2f}", f"{miip(*build).seconds:.1f}"
            lines.append((suffix, f"{rows:,}", f"{file.stat().st_size / 1e6:.0f}", *figures))
            file.unlink()
        growth.append(peaks[1] / peaks[0])
    print_table(("Invoices", "Rows", "File, MB", "Build, s", "Peak memory, GB", "Next build, s"), lines)
    if max(growth) > MEMORY_GROWTH:
        raise SystemExit(f"Peak memory grew {max(growth):.2f} times, where {MEMORY_GROWTH} is allowed.")
