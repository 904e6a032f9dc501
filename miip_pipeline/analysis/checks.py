"""The accounting identities of a system, by name. Each gives its largest residual, relative to output."""

import numpy as np

from miip_pipeline.analysis.leontief import solve
from miip_pipeline.arrays import ratio, relative_gap
from miip_pipeline.methods.system import System
from miip_pipeline.national.tables import NationalTables

IDENTITIES = {
    "rows": "each region-sector's sales equal its output",
    "columns": "each region-sector's inputs, taxes and value added equal its output",
    "leontief": "L f = x",
    "productive": "the system is productive: meeting a positive demand takes at least that much output",
    "gdp": "GDP by expenditure equals GDP by production",
}
AGAINST_NATIONAL = {
    "national_totals": "the regions add up to the national output, imports, taxes, value added and final demand",
    "national_flows": "the regions add up to the national sales and purchases of each sector",
}


def gdp_by_production(system: System) -> float:
    accounts = system.accounts
    return float(accounts.value_added.sum() + accounts.product_taxes.sum() + accounts.final_taxes.sum())


def identities(system: System) -> dict[str, float]:
    """The residuals of `IDENTITIES`."""
    accounts, final = system.accounts, system.final_sales()
    output = accounts.output
    inputs = system.apply_transposed(np.ones((*system.shape, 1)))[..., 0] * output
    costs = inputs + accounts.imports + accounts.product_taxes + accounts.value_added
    # A system is productive if some positive demand has a positive solution. Column sums below 1 are no test of
    # that, since value added can be negative.
    solved = solve(system, np.stack([final, output], axis=-1))
    expenditure = final.sum() + accounts.final_taxes.sum() - accounts.imports.sum()
    return {
        "rows": relative_gap(system.apply(output[..., None])[..., 0] + final, output),
        "columns": relative_gap(costs, output),
        "leontief": relative_gap(solved[..., 0], output),
        "productive": relative_gap(np.minimum(solved[..., 1], output), output),
        "gdp": relative_gap(expenditure, gdp_by_production(system)),
    }


def against_national(system: System, national: NationalTables) -> dict[str, float]:
    """The residuals of `AGAINST_NATIONAL`."""
    accounts, sectors = system.accounts, system.shape[1]
    everyone = np.ones((*system.shape, 1))
    bought = system.apply_transposed(everyone)[..., 0] * accounts.output
    domestic = np.hstack([bought, system.apply_final_transposed(everyone)[..., 0]])
    pairs = [
        (accounts.output, national.output),
        (accounts.value_added, national.value_added),
        (np.hstack([accounts.imports, accounts.final_imports]), national.imports.sum(axis=0)),
        (np.hstack([accounts.product_taxes, accounts.final_taxes]), national.taxes.sum(axis=0)),
    ]
    # Stock change nets to almost nothing in some years, so a category is measured against the size of its cells.
    final = national.domestic[:, sectors:]
    final_gap = ratio(domestic[:, sectors:].sum(axis=0) - final.sum(axis=0), np.abs(final).sum(axis=0))
    pairs.append((final_gap[None], np.zeros_like(final_gap)))
    sold = system.apply(accounts.output[..., None])[..., 0] + system.final_sales()
    flows = [(bought, national.domestic[:, :sectors].sum(axis=0)), (sold, national.output)]
    return {
        "national_totals": max(relative_gap(ours.sum(axis=0), theirs) for ours, theirs in pairs),
        "national_flows": max(relative_gap(ours.sum(axis=0), theirs) for ours, theirs in flows),
    }
