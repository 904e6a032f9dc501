"""A state's supply-use tables as rows of the lake, and back."""

from pathlib import Path

import numpy as np
import pandas as pd

from miip_pipeline.arrays import Floats, Labels, to_array, to_long
from miip_pipeline.classifications import PRODUCTS
from miip_pipeline.sources.state.layout import COMPONENTS, FINAL_USES, SupplyUse
from miip_pipeline.sources.state.workbook import read_workbook


def workbook_rows(file: Path) -> pd.DataFrame:
    """The rows of the source `state_tables`."""
    year, tables = read_workbook(file)
    return to_cells(tables).assign(year=year)


def to_cells(tables: SupplyUse) -> pd.DataFrame:
    products = list(tables.products)

    def block(name: str, cells: Floats, accounts: Labels, *, keep_zeros: bool = False) -> pd.DataFrame:
        rows = to_long(cells, keep_zeros=keep_zeros, item=products, account=accounts).dropna()
        return rows.astype({"item": str, "account": str}).assign(block=name, name="")

    def listing(name: str, names: dict[str, str]) -> pd.DataFrame:
        places = np.arange(1.0, len(names) + 1)
        return pd.DataFrame(
            {"block": name, "item": list(names), "account": "", "name": list(names.values()), "value": places}
        )

    blocks = [
        listing("products", tables.products),
        listing("sectors", tables.sectors),
        block("make", tables.make, list(tables.sectors)),
        block("supply", tables.supply.T, COMPONENTS),
        block("use", tables.use, tables.users),
        block("concordance", tables.links, PRODUCTS),
        *(
            block(f"known_{component}", cells, tables.users, keep_zeros=True)
            for component, cells in zip(COMPONENTS, tables.known, strict=True)
        ),
    ]
    return pd.concat(blocks, ignore_index=True).assign(region=tables.state)


def from_cells(cells: pd.DataFrame) -> SupplyUse:
    """From the rows of one state."""

    def listing(name: str) -> dict[str, str]:
        rows = cells[cells["block"] == name].sort_values("value")
        return dict(zip(rows["item"], rows["name"], strict=True))

    products, sectors = listing("products"), listing("sectors")
    users = (*sectors, *FINAL_USES)

    def block(name: str, accounts: Labels, absent: float = 0.0) -> Floats:
        return to_array(cells[cells["block"] == name], absent=absent, item=list(products), account=accounts)

    return SupplyUse(
        state=str(cells["region"].iloc[0]),
        products=products,
        sectors=sectors,
        make=block("make", list(sectors)),
        supply=block("supply", COMPONENTS).T,
        use=block("use", users),
        known=np.array([block(f"known_{component}", users, np.nan) for component in COMPONENTS]),
        links=block("concordance", PRODUCTS),
    )
