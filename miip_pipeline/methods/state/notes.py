"""What a build says about a state's workbook and invoices."""

import numpy as np

from miip_pipeline.arrays import Floats, shares
from miip_pipeline.classifications import PRODUCTS
from miip_pipeline.sources.state.layout import SupplyUse

# A workbook's output is remarked on if it is further than this from the regional accounts'.
_OUTPUT_GAP = 0.01


def _listed(codes: list[str]) -> str:
    return ", ".join(codes[:10]) + (f" and {len(codes) - 10} more" if len(codes) > 10 else "")


def on_workbook(tables: SupplyUse, official_output: float) -> list[str]:
    notes = ["state_tables: jobs, income and the other satellites are miip's estimates, scaled to the workbook."]
    if abs(tables.output.sum() / official_output - 1) > _OUTPUT_GAP:
        notes.append(
            f"state_tables: {tables.state}'s output is {tables.output.sum():,.0f} in the workbook and "
            f"{official_output:,.0f} in the regional accounts. Check that the workbook is in R$ million."
        )
    if unplaced := [code for code, links in zip(tables.products, tables.links, strict=True) if not links.any()]:
        notes.append(
            f"state_tables: products {_listed(unplaced)} match none of IBGE's. They take the state's average "
            "mark-downs, no invoices and no satellites. Place them in a sheet `concordância`."
        )
    return notes


def on_invoices(tables: SupplyUse, by_ibge_product: Floats, purchases: Floats, in_tables: Floats) -> list[str]:
    """The arguments are purchases from other states by product and category of use."""
    notes = []
    if purchases.any():
        invoiced = purchases.max(axis=1) > 0
        totals = in_tables[invoiced].sum(axis=1, keepdims=True)
        moved = np.abs(shares(np.maximum(purchases[invoiced], 0.0), axis=1) * totals - in_tables[invoiced]).sum() / 2
        notes.append(
            f"invoices: they split the purchases of {np.count_nonzero(totals > 0)} products from other states by "
            f"category of use. Totals stay the tables' (R$ {totals.sum():,.1f} million against "
            f"{purchases[invoiced].sum():,.1f} invoiced), and {moved:,.1f} did not fit in its category."
        )
    lost = np.flatnonzero(by_ibge_product.any(axis=1) & (tables.links.sum(axis=0) == 0))
    if len(lost):
        notes.append(
            f"invoices: purchases of IBGE's products {_listed([PRODUCTS[at] for at in lost])} "
            f"(R$ {by_ibge_product[lost].sum():,.1f} million) match no product of the workbook. "
            "Place them in a sheet `concordância`."
        )
    return notes
