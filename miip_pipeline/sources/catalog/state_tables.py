"""The sources of one state's own tables."""

import pandas as pd

from miip_pipeline.lake.tables import state_tables as tables
from miip_pipeline.sources.catalog.economy import YOURS
from miip_pipeline.sources.source import Source
from miip_pipeline.sources.state.cells import from_cells, workbook_rows
from miip_pipeline.sources.state.invoices import FIELDS, interstate_trade, invoice_rows, left_out_notes


def _next_step(rows: pd.DataFrame, state: str) -> str:
    year = f" --year {','.join(map(str, sorted(years)))}" if (years := set(rows["year"].dropna())) else ""
    return f"Run `miip build{year} --regions {state}-rest --method state`."


def _on_workbook(rows: pd.DataFrame) -> list[str]:
    own = from_cells(rows)
    return [
        f"{own.state}: {len(own.products)} products and {len(own.sectors)} activities, whose identities hold. "
        f"Output is R$ {own.output.sum():,.0f} million and value added {own.value_added.sum():,.0f}.",
        _next_step(rows, own.state),
    ]


def _on_invoices(rows: pd.DataFrame) -> list[str]:
    totals = interstate_trade(rows).groupby("state")[["purchases", "sales"]].sum() * 1e6
    return [
        *(
            f"{state}: purchases from other states R$ {bought:,.2f} and sales to them R$ {sold:,.2f}, net of returns."
            for state, bought, sold in totals.itertuples()
        ),
        *left_out_notes(rows.drop(columns="state").drop_duplicates()),
        _next_step(rows, totals.index[0] if len(totals) == 1 else "XX"),
    ]


STATE_TABLES = Source(
    tables.SOURCE_STATE_TABLES, "Your state", YOURS, read=workbook_rows, parts=("region",), remarks=_on_workbook
)
INVOICES = Source(
    tables.SOURCE_INVOICES,
    "Your state's finance department",
    YOURS,
    read=invoice_rows,
    parts=("state", "issuer", "receiver"),
    template=lambda year: pd.DataFrame([{"year": year} | {field.name: "" for field in FIELDS if not field.optional}]),
    remarks=_on_invoices,
)
