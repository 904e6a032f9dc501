"""The single-region model: one region alone, with all that it buys elsewhere leaking out."""

import numpy as np

from miip_pipeline.analysis.footprints import AT_HOME, EXPORTS
from miip_pipeline.analysis.trade import sales_to
from miip_pipeline.arrays import Floats, ratio
from miip_pipeline.errors import MiipError
from miip_pipeline.methods.system import Accounts, AggregatedSystem, DenseSystem, Grouping, System


def own_coefficients(system: System, region: int) -> Floats:
    """A's block of a region's purchases from itself: [seller, buyer]."""
    here = np.array([region])
    return system.block(here, here)[0, :, 0]


def national_coefficients(system: System) -> Floats:
    """The domestic input coefficients of all regions together: [seller, buyer]."""
    nation = Grouping(("all",), np.zeros(system.shape[0], dtype=np.intp))
    return own_coefficients(AggregatedSystem(system, nation), 0)


def supply_shares(system: System, region: int) -> Floats:
    """p = (X - E) / (X - E + M): the share of its use of each sector's goods that a region makes itself, [sector].

    M is what it buys from other regions. Imports from abroad stay out, since the coefficients already exclude them.
    """
    bought = sales_to(system, np.array([region]))[..., 0]
    return np.clip(ratio(bought[region], bought.sum(axis=0)), 0.0, 1.0)


def single_region(system: System, region: int, supply: Floats | None = None) -> DenseSystem:
    """A region by its own block of A or, given supply shares p [sector], by diag(p) times the national coefficients.

    Purchases from other regions count as imports, and sales to them as exports.
    """
    if supply is None and system.shape[0] == 1:
        raise MiipError(
            "This system already has one region, so it cannot say what a single-region model misses. Use it as it is, "
            "or start from an interregional system, such as that of --method iioas."
        )
    whole, here = system.accounts, slice(region, region + 1)
    output = whole.output[region]
    bought = system.final_block(np.arange(system.shape[0]), np.array([region]))[:, :, 0]
    if supply is None:
        coefficients, final = own_coefficients(system, region), bought[region].copy()
    else:
        coefficients = supply[:, None] * national_coefficients(system) * (output != 0)
        final = np.where(AT_HOME, supply[:, None] * bought.sum(axis=0), bought[region])
    final_imports = whole.final_imports[region] + bought.sum(axis=(0, 1)) - final.sum(axis=0)

    others = (np.arange(system.shape[0]) != region).astype(float)[:, None, None]
    sold = system.apply_both(others * whole.output[..., None], others * np.ones((len(AT_HOME), 1)))
    final[:, EXPORTS] += sold[region, :, 0]
    inputs = system.apply_transposed(np.ones((*system.shape, 1)))[region, :, 0]
    accounts = Accounts(
        regions=whole.regions[here],
        sectors=whole.sectors,
        output=whole.output[here],
        imports=whole.imports[here] + (inputs - coefficients.sum(axis=0)) * output,
        product_taxes=whole.product_taxes[here],
        value_added=whole.value_added[here],
        final_imports=final_imports[None],
        final_taxes=whole.final_taxes[here],
    )
    return DenseSystem(accounts, coefficients, final)
