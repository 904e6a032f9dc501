"""`miip sql`"""

import json
import re
import sys
from collections.abc import Iterable
from enum import StrEnum
from functools import lru_cache
from typing import Annotated

import typer

from miip_pipeline.cli.options import LakeOption, say
from miip_pipeline.errors import MiipError

_BATCH = 10_000
_TABLE_ROWS = 200
# What printf() and the like make of a number.
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*([eE][-+]?\d+)?%?")
# More than the csv module quotes: a spreadsheet may also split at a semicolon or a tab.
_ENDS_A_CELL = re.compile(r'[",;\t\r\n]')


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def sql(
    query: Annotated[str, typer.Argument(help="One statement that reads, such as SELECT or SHOW TABLES.")],
    format: Annotated[
        Format, typer.Option(help=f"A table shows up to {_TABLE_ROWS} rows; the others all.")
    ] = Format.table,
    lake: LakeOption = None,
) -> None:
    """Query the lake's views with DuckDB. A query cannot change the lake."""
    import duckdb

    from miip_pipeline.lake import provenance, views
    from miip_pipeline.lake.store import Lake

    store = Lake(lake).require()
    if behind := provenance.out_of_step(store, store.manifests()):
        keys = ", ".join(sorted({partition.key for partition in behind}))
        say(f"Warning: the tables of {keys} come from different builds. See `miip status`.")
    if warning := views.stray_warning(store):
        say(warning)
    try:
        result = views.query(store, query)
        if format == Format.table:
            result.show(max_rows=_TABLE_ROWS, max_width=10_000, max_col_width=100)
        elif format == Format.json:
            print(json.dumps([dict(zip(result.columns, row, strict=True)) for row in result.fetchall()], default=str))
        else:
            _print_csv([[name] for name in result.columns])
            for batch in result.to_arrow_reader(_BATCH):
                _print_csv(column.to_pylist() for column in batch.columns)
    except duckdb.Error as error:
        raise MiipError(f"The query failed: {error}") from None


def _print_csv(columns: Iterable[Iterable[object]]) -> None:
    rows = zip(*(map(_field, column) for column in columns), strict=True)
    sys.stdout.write("".join((",".join(row) or '""') + "\n" for row in rows))


def _field(cell: object) -> str:
    return "" if cell is None else str(cell) if isinstance(cell, float | int) else _text_field(str(cell))


@lru_cache(maxsize=_BATCH)
def _text_field(text: str) -> str:
    """So that a spreadsheet runs no text as a formula. A number stays as it is, even if it comes as text."""
    from miip_pipeline.export.csv_text import as_text

    text = text if _NUMBER.fullmatch(text) else as_text(text)
    return '"' + text.replace('"', '""') + '"' if _ENDS_A_CELL.search(text) else text
