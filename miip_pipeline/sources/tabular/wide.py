"""Tables that spread one key across their columns: a column for each year, sector or destination."""

from collections.abc import Sequence
from itertools import islice

import pandas as pd

from miip_pipeline.classifications import fold
from miip_pipeline.sources.tabular import limits
from miip_pipeline.sources.tabular.codes import Codes
from miip_pipeline.sources.tabular.columns import as_year, cell_text
from miip_pipeline.sources.tabular.fields import YEAR, Field
from miip_pipeline.sources.tabular.files import File
from miip_pipeline.sources.tabular.header import HeaderNotFound, field_columns
from miip_pipeline.sources.tabular.sheets import Cell, Sheet, opened_sheets
from miip_pipeline.sources.tabular.table import read_rows, read_table

_SUMS = {"total", "totais", "total geral", "soma", "brasil", "brazil"}
_REMARKS = {"obs", "observacao", "observacoes", "nota", "notas", "fonte", "note", "notes", "remarks", "source"}


def read_long_or_wide(file: File, fields: Sequence[Field]) -> pd.DataFrame:
    """As `read_table`, where the last field is the figure and one of the others may run across the header instead."""
    try:
        return read_table(file, fields)
    except HeaderNotFound:
        with opened_sheets(file) as sheets:
            found = [(sheet, *layout) for sheet in sheets if not sheet.hidden and (layout := _layout(sheet, fields))]
            if not found or (len(found) > 1 and not found[0][0].delimiter):
                raise
            sheet, row, across, down = found[0]
            present = [field for field in fields[:-1] if field.name in down or field.name == across[0]]
            return read_rows(
                file, _melted(file, sheet, row, across, down, present), [*present, fields[-1]], sheet=sheet.name
            )


def _names_one(field: Field, cell: Cell) -> bool:
    text = cell_text(cell)
    if field.kind == YEAR:
        return as_year(text) is not None
    return bool(text and isinstance(field.kind, Codes) and field.kind.find(text))


def _layout(sheet: Sheet, fields: Sequence[Field]) -> tuple[int, tuple[str, dict[int, Cell]], dict[str, int]] | None:
    """The header's row; the field across it, with its labels by column; and the columns of the other fields."""
    keys = fields[:-1]
    for number, cells in islice(sheet.rows(), limits.HEADER_ROWS):
        for field in reversed(keys):
            first = next((at for at, cell in enumerate(cells) if _names_one(field, cell)), None)
            if first is None:
                continue
            others = [other for other in keys if other is not field]
            down = field_columns(cells, {other.name: other.headers for other in others})
            titled = {at: cell for at, cell in enumerate(cells) if at >= first and at not in down.values()}
            labels = {at: cell for at, cell in titled.items() if cell_text(cell) and fold(cell) not in _SUMS | _REMARKS}
            if not labels or sum(_names_one(field, cell) for cell in labels.values()) < 0.75 * len(labels):
                continue
            untitled = [other.name for other in others if other.name not in down and not other.optional]
            # A matrix often leaves its corner blank.
            if (
                len(untitled) == 1
                and first
                and len(labels) > 2
                and _is_corner(cells[first - 1])
                and first - 1 not in down.values()
            ):
                down[untitled.pop()] = first - 1
            if down and not untitled and (len(labels) > 1 or field.kind == YEAR):
                return number, (field.name, labels), down
    return None


def _is_corner(cell: Cell) -> bool:
    return fold(cell) in ("", "uf", "estado", "state", "origem destino", "origin destination", "de para", "from to")


def _melted(
    file: File,
    sheet: Sheet,
    header: int,
    across: tuple[str, dict[int, Cell]],
    down: dict[str, int],
    keys: Sequence[Field],
) -> list[tuple[int, Sequence[Cell]]]:
    """A row for each figure. Rows without any figure are notes, and rows of totals are left out."""
    name, labels = across
    melted: list[tuple[int, Sequence[Cell]]] = []
    for number, row in sheet.rows():
        cells = [*row, *[""] * (max(*labels, *down.values()) + 1 - len(row))]
        stub = {field: cells[at] for field, at in down.items()}
        is_note = not any(cell_text(cells[at]) for at in labels) or fold(cells[0]).startswith(("fonte", "source"))
        if number > header and not is_note and not any(fold(cell) in _SUMS for cell in stub.values()):
            for at, label in labels.items():
                melted.append((number, [*((stub | {name: label})[key.name] for key in keys), cells[at]]))
            limits.require_at_most(file, len(melted), limits.ROWS, "figures")
    return melted
