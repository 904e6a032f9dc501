"""One state's supply-use tables, in the state's own classification (Cabral et al. 2023, figure 3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from miip_pipeline.arrays import Floats, relative_gap
from miip_pipeline.classifications import CATEGORIES

# The parts of a purchasers' price. Each has a column in the supply table, and a passage table.
ORIGINS = ("local", "other_states", "imports")
MARGINS = ("trade_margin", "transport_margin")
COMPONENTS = (*ORIGINS, *MARGINS, "product_taxes")
LOCAL, OTHER_STATES, IMPORTS, TRADE_MARGIN, TRANSPORT_MARGIN, TAXES = range(len(COMPONENTS))
FINAL_USES = (*CATEGORIES, "interstate_sales")


@dataclass(frozen=True)
class SupplyUse:
    """In R$ million. Each product's supply equals its use, and each margin sums to zero over products."""

    state: str
    products: dict[str, str]  # code: name
    sectors: dict[str, str]  # code: name
    make: Floats  # [product, sector], at basic prices
    supply: Floats  # [component, product]; a margin is negative for the products that provide it
    use: Floats  # [product, user], at purchasers' prices
    known: Floats  # [component, product, user]: cells of the passage tables to hold fixed, NaN elsewhere
    links: Floats  # [product, IBGE's product]: 1 where the two overlap

    @property
    def users(self) -> tuple[str, ...]:
        return (*self.sectors, *FINAL_USES)

    @property
    def passage_axes(self) -> dict[str, Any]:
        return {"component": COMPONENTS, "product": tuple(self.products), "user": self.users}

    @property
    def provides_margin(self) -> NDArray[np.bool_]:
        """[product]: true for trade and freight."""
        return self.supply[[TRADE_MARGIN, TRANSPORT_MARGIN]].min(axis=0) < 0

    @property
    def output(self) -> Floats:
        """x: [sector]."""
        return self.make.sum(axis=0)

    @property
    def value_added(self) -> Floats:
        """Output less intermediate consumption at purchasers' prices: [sector]."""
        return self.output - self.use[:, : len(self.sectors)].sum(axis=0)

    def residuals(self) -> dict[str, float]:
        margins = self.supply[[TRADE_MARGIN, TRANSPORT_MARGIN]]
        return {
            "products": relative_gap(self.supply.sum(axis=0), self.use.sum(axis=1)),
            "margins": relative_gap(np.maximum(-margins, 0.0).sum(axis=1), np.maximum(margins, 0.0).sum(axis=1)),
        }


def final_use(name: str) -> int:
    """A final use's position on the user axis, counted from the end so that it holds for any number of sectors."""
    return FINAL_USES.index(name) - len(FINAL_USES)
