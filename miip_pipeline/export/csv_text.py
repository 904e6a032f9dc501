"""Writes CSV quickly, and so that a spreadsheet takes every label for text."""

import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.csv

_STARTS_A_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
# More than the csv module quotes: a spreadsheet may also split at a semicolon or a tab.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
# What SQL's printf() and the like make of a number.
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*([eE][-+]?\d+)?%?")
# Turning numbers into text is the slow part, and Arrow does it outside Python's lock.
_AT_ONCE = 4


def as_text(label: str) -> str:
    """A label that a spreadsheet would run as a formula gets an apostrophe first, which the file reader drops again."""
    return f"'{label}" if _STARTS_A_FORMULA.match(label) else label


def csv_lines(columns: Iterable[Iterable[object]]) -> str:
    """Cells of any type, as a query returns them. A number stays as it is, even if it comes as text."""
    rows = zip(*(map(_field, column) for column in columns), strict=True)
    return "".join((",".join(row) or '""') + "\n" for row in rows)


def _field(cell: object) -> str:
    return "" if cell is None else str(cell) if isinstance(cell, float | int) else _text_field(str(cell))


@lru_cache(maxsize=10_000)
def _text_field(text: str) -> str:
    text = text if _NUMBER.fullmatch(text) else as_text(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_csv_rows(frame: pd.DataFrame, stream: BinaryIO, *, header: bool = True) -> None:
    """UTF-8 with commas and decimal points. Numbers keep every digit."""
    columns, quoted = {}, False
    for name, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            columns[name] = pa.array(column)
        else:
            coded = column.astype("category").cat
            labels = [as_text(label) for label in coded.categories]
            quoted |= any(map(_NEEDS_QUOTES.search, labels))
            columns[name] = pa.array(labels, pa.string()).take(pa.array(coded.codes))
    if header:
        stream.write(",".join(frame.columns).encode() + b"\n")
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
    table = pa.table(columns)

    def encode(batch: pa.RecordBatch) -> pa.Buffer:
        # Through a buffer, so that a closed pipe or a full disk raises Python's own error.
        buffer = pa.BufferOutputStream()
        pyarrow.csv.write_csv(batch, buffer, options)
        return buffer.getvalue()

    batches = table.to_batches(max_chunksize=100_000)
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        for start in range(0, len(batches), _AT_ONCE):
            for text in pool.map(encode, batches[start : start + _AT_ONCE]):
                stream.write(text)
