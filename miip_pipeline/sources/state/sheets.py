"""One sheet of a state's workbook: titles, a header of one or more rows, and a row for each product."""

import math
import re
from dataclasses import dataclass

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from miip_pipeline.arrays import Floats
from miip_pipeline.classifications import fold
from miip_pipeline.errors import MiipError
from miip_pipeline.sources.tabular import Cell, File, Grid
from miip_pipeline.sources.tabular.columns import cell_text
from miip_pipeline.sources.tabular.header import place
from miip_pipeline.sources.tabular.numbers import TwoWays, proven_marks, read_number

_CODE_TITLE = re.compile(r"cod(igo|e)?\b|product code")


@dataclass(frozen=True)
class ProductSheet:
    """`headers` holds each column's header cells from the top down. `totals` is the printed last row, if any."""

    where: str
    titles: list[str]
    products: dict[str, str]  # code: name
    headers: list[list[str]]
    cells: Floats  # [product, column], NaN where empty
    totals: Floats  # [column], NaN where empty

    def find(self, pattern: str) -> list[int]:
        """The columns whose own title matches, once folded and rid of the spaces that line breaks leave."""
        return [at for at, cells in enumerate(self.headers) if re.search(pattern, fold(cells[-1]).replace(" ", ""))]


def padded(codes: list[str]) -> list[str]:
    """Codes with the leading zeros that a spreadsheet drops."""
    width = max((len(code) for code in codes if code.isdecimal()), default=0)
    return [code.zfill(width) if code.isdecimal() else code for code in codes]


def read_sheet(file: File, name: str, grid: Grid) -> ProductSheet:
    texts = [[cell_text(cell) for cell in row] for row in grid]
    corners = (
        (i, j) for i, row in enumerate(texts) for j, text in enumerate(row[:-2]) if _CODE_TITLE.match(fold(text))
    )
    top, left = next(corners, (len(grid), 0))
    rows, total_row = _product_rows(texts, top, left)
    if not rows:
        raise MiipError(
            f"{place(file, name)}: no products. The sheet needs a column headed 'Código do produto', then one of "
            "names, then the figures."
        )
    products: dict[str, str] = {}
    for row, code in zip(rows, padded([texts[row][left] for row in rows]), strict=True):
        if not code or code in products:
            cause = f"product {code} is listed twice" if code else "a row of figures has no product code"
            raise MiipError(f"{place(file, name, row + 1)}: {cause}. Give each product one row with its own code.")
        products[code] = texts[row][left + 1] or code
    headers = {j: [row[j] for row in texts[top : rows[0]] if row[j]] for j in range(left + 2, len(grid[0]))}
    columns = [j for j, cells in headers.items() if cells]
    figures = _figures(place(file, name), grid, rows if total_row is None else [*rows, total_row], columns)
    return ProductSheet(
        where=place(file, name),
        titles=[text for row in texts[:top] for text in row if text] + [text for text in texts[top] if "R$" in text],
        products=products,
        headers=[headers[j] for j in columns],
        cells=figures[: len(rows)],
        totals=np.full(len(columns), np.nan) if total_row is None else figures[-1],
    )


def _product_rows(texts: list[list[str]], top: int, left: int) -> tuple[list[int], int | None]:
    """The rows of products, and that of their total. Notes and blank rows are neither."""
    rows: list[int] = []
    for at in range(top + 1, len(texts)):
        code, name, *figures = texts[at][left:]
        if {fold(code), fold(name)} & {"total", "totais", "total geral"}:
            return rows, at
        if (code and name) or ((code or name) and any(figures)):
            rows.append(at)
    return rows, None


def _figures(where: str, grid: Grid, rows: list[int], columns: list[int]) -> Floats:
    readings = {(i, j): _reading(grid[i][j]) for i in rows for j in columns if grid[i][j] != ""}
    marks = list(proven_marks(readings.values()))
    numbers: dict[tuple[int, int], float] = {}
    for (i, j), reading in readings.items():
        if isinstance(reading, TwoWays):
            reading = reading.under(marks[0]) if len(marks) == 1 else None
        if reading is None or not math.isfinite(reading):
            raise MiipError(
                f"{where}, cell {xl_rowcol_to_cell(i, j)}: {cell_text(grid[i][j])[:40]!r} is not a number, or its "
                "decimal mark is unclear. Enter the figure as a number, or leave the cell empty for zero."
            )
        numbers[i, j] = reading
    return np.array([[numbers.get((i, j), np.nan) for j in columns] for i in rows])


def _reading(cell: Cell) -> float | TwoWays | None:
    return cell if isinstance(cell, float) else read_number(cell_text(cell))
