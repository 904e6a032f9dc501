"""From the passage tables to the one-region model (Cabral et al. 2023, section 4)."""

from typing import NamedTuple

import numpy as np

from miip_pipeline.arrays import Floats, ratio, shares
from miip_pipeline.classifications import CATEGORIES, STATES
from miip_pipeline.errors import MiipError
from miip_pipeline.methods.system import Accounts, DenseSystem
from miip_pipeline.sources.state.layout import IMPORTS, LOCAL, ORIGINS, OTHER_STATES, TAXES, SupplyUse


def state_of(region_set: str) -> str:
    """The state that a region set such as RJ-rest names."""
    state = region_set.removesuffix("-rest")
    if state == region_set or state not in STATES:
        raise MiipError(
            f"--method state models one state from its own tables, and the region set {region_set!r} does not name "
            "one. Use a state against the rest of Brazil, as in --regions RJ-rest."
        )
    return state


def market_shares(make: Floats) -> Floats:
    """D [sector, product], from output [product, sector] (eq. 6)."""
    return shares(make.T)


def input_coefficients(passage: Floats, output: Floats) -> Floats:
    """B for each origin: [origin, product, sector] (section 4.1)."""
    return ratio(passage[: len(ORIGINS), :, : len(output)], output)


class Matrix(NamedTuple):
    rows: dict[str, str]  # code: name
    columns: dict[str, str]
    cells: Floats


def matrices(tables: SupplyUse, passage: Floats) -> dict[str, Matrix]:
    """D, the B of each origin, A = D B (eq. 8) and L (eq. 11)."""
    products, sectors = tables.products, tables.sectors
    market, inputs = market_shares(tables.make), input_coefficients(passage, tables.output)
    coefficients = market @ inputs[LOCAL]
    return {
        "D": Matrix(sectors, products, market),
        **{f"B_{origin}": Matrix(products, sectors, cells) for origin, cells in zip(ORIGINS, inputs, strict=True)},
        "A": Matrix(sectors, sectors, coefficients),
        "L": Matrix(sectors, sectors, np.linalg.inv(np.eye(len(sectors)) - coefficients)),
    }


def state_system(tables: SupplyUse, passage: Floats) -> DenseSystem:
    """A = D B and f = D e (eqs. 8 and 9).

    To a model of one region the rest of Brazil is abroad: purchases from it are imports, and sales to it exports.
    """
    sectors, market = len(tables.sectors), market_shares(tables.make)

    def by_category(values: Floats) -> Floats:
        final = values[..., sectors:-1].copy()
        final[..., CATEGORIES.index("exports")] += values[..., -1]
        return final

    imports, taxes = (passage[OTHER_STATES] + passage[IMPORTS]).sum(axis=0), passage[TAXES].sum(axis=0)
    accounts = Accounts(
        regions=(tables.state,),
        sectors=tuple(tables.sectors),
        output=tables.output[np.newaxis],
        imports=imports[np.newaxis, :sectors],
        product_taxes=taxes[np.newaxis, :sectors],
        value_added=tables.value_added[np.newaxis],
        final_imports=by_category(imports)[np.newaxis],
        final_taxes=by_category(taxes)[np.newaxis],
    )
    coefficients = market @ input_coefficients(passage, tables.output)[LOCAL]
    return DenseSystem(accounts, coefficients, market @ by_category(passage[LOCAL]))
