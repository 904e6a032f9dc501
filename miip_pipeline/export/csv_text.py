"""Writes CSV quickly, and so that a spreadsheet takes every label for text."""

import re
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.csv

_STARTS_A_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def as_text(label: str) -> str:
    """A label that a spreadsheet would run as a formula gets an apostrophe first, which the file reader drops again."""
    return f"'{label}" if _STARTS_A_FORMULA.match(label) else label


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
    # Through a buffer, so that a closed pipe or a full disk raises Python's own error.
    for batch in table.to_batches(max_chunksize=200_000):
        buffer = pa.BufferOutputStream()
        pyarrow.csv.write_csv(batch, buffer, options)
        stream.write(buffer.getvalue())
