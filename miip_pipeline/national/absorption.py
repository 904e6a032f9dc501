"""From purchasers' to basic prices, as Guilhoto and Sesso Filho (2005, 2010) do it."""

from collections.abc import Mapping

import numpy as np

from miip_pipeline.arrays import Floats, shares
from miip_pipeline.classifications import USERS
from miip_pipeline.national.tables import MARGINS, NationalTables, SupplyUse

# Who bears no part of each layer. Stock change is valued at basic prices already, and no export is an import.
_EXEMPT = {
    "imports": ("stock_change", "exports"),
    "import_duty": ("stock_change", "exports"),
    "ipi": ("stock_change",),
    "icms": ("stock_change",),
    "other_taxes": ("stock_change",),
    "trade_margin": ("stock_change",),
    "transport_margin": ("stock_change",),
}


def spread(totals: Floats, use: Floats, exempt: tuple[str, ...]) -> Floats:
    """Each product's total [product], over its users in proportion to their use [product, user]."""
    return totals[:, None] * shares(use * ~np.isin(USERS, exempt), axis=1)


def paid_in_proportion(published: SupplyUse) -> dict[str, Floats]:
    """Imports, each tax and each margin as users pay them, [product, user]. A product that earns a margin pays none."""
    totals = {name: np.maximum(total, 0.0) if name in MARGINS else total for name, total in published.supply.items()}
    return {name: spread(totals[name], published.use, exempt) for name, exempt in _EXEMPT.items()}


def earn_margin(paid: Floats, totals: Floats) -> Floats:
    """A margin's layer [product, user]: what a user pays on goods, it buys from the products with a negative total."""
    return paid - np.outer(shares(np.maximum(-totals, 0.0)), paid.sum(axis=0))


def to_basic_prices(published: SupplyUse) -> NationalTables:
    """Peels imports, taxes and margins off the use table. What is left is the use of domestic output."""
    return with_domestic_use(published, paid_in_proportion(published))


def with_domestic_use(published: SupplyUse, paid: Mapping[str, Floats]) -> NationalTables:
    """The national tables, given the imports, taxes and margins that users pay."""
    layers = {**paid, **{name: earn_margin(paid[name], published.supply[name]) for name in MARGINS}}
    domestic = published.use - sum(layers.values())
    # A cell that is all imports and taxes should be zero, and not what balancing or rounding leaves, of either sign.
    domestic[np.abs(domestic) < 1e-9 * np.abs(published.use)] = 0.0
    return NationalTables({"domestic": domestic, **layers}, published.make, published.value_added_parts)
