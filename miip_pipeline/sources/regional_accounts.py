"""IBGE's regional accounts (Conta da Produção): a zip with a workbook for each state and a sheet for each activity."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from python_calamine import CalamineWorkbook

from miip_pipeline.classifications import fold, table
from miip_pipeline.sources.states import state_by_name


def read_regional_accounts(path: Path) -> pd.DataFrame:
    """Each state's share of each activity's output and value added, by year."""
    with zipfile.ZipFile(path) as archive:
        books = [archive.read(name) for name in archive.namelist() if name.lower().endswith((".xls", ".xlsx"))]
    cells = pd.DataFrame(
        [cell for book in books for cell in _cells(CalamineWorkbook.from_filelike(io.BytesIO(book)))],
        columns=["year", "region", "activity", "account", "value"],
    )
    levels = cells.pivot(index=["year", "region", "activity"], columns="account", values="value")
    return (levels / levels.groupby(["year", "activity"]).transform("sum")).rename_axis(columns=None).reset_index()


def _cells(book: CalamineWorkbook) -> Iterator[tuple[int, str, str, str, float]]:
    """A sheet stacks three accounts, each under its title, the place and the activity, with a row a year."""
    accounts = {"valor bruto da producao": "output_share", "valor adicionado": "value_added_share"}
    activities = table("activities")
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        account = state = activity = None
        for at, row in enumerate(rows):
            if fold(row[0]) == "ano":
                title, place, heading = (fold(rows[at - back][0]) for back in (3, 2, 1))
                account = next((value for start, value in accounts.items() if title.startswith(start)), None)
                state = state_by_name(place)
                known = activities[[heading.startswith(start) for start in activities["heading_start"]]]
                activity = next(iter(known["activity"]), None)
            elif isinstance(row[0], float) and account and state and activity:
                yield int(row[0]), state, activity, account, float(row[5] or 0)  # type: ignore[arg-type]
