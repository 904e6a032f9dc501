"""How much a zone supplies itself: quotients, caps and stock change (eqs. 12-13 and 18-19)."""

from collections.abc import Mapping

import numpy as np

from miip_pipeline.arrays import Floats, ratio, shares
from miip_pipeline.classifications import PRODUCTS, SECTORS, table

_GOODS = ("agriculture", "mining", "manufacturing")
# Public administration, associations and personal services, and domestic service.
_LOCAL = ("8400", "9480", "9700")


def caps(by_product: Mapping[str, float]) -> Floats:
    """X of eq. 13, the most of a purchase that a region supplies itself at first: [product]."""
    sector = table("products")["sector"]
    activity = sector.map(table("sectors").set_index("sector")["activity_12"])
    paper = np.select([sector.isin(_LOCAL), activity.isin(_GOODS)], [1.0, 0.95], 0.9)
    return np.array([by_product.get(product, cap) for product, cap in zip(PRODUCTS, paper, strict=True)])


def quotients(product_output: Floats, sector_output: Floats, use: Floats) -> Floats:
    """[product, zone, buyer], from output [product, zone] and [zone, sector], and use of that first shape.

    Sectors get the cross-industry quotient (eq. 12), and final demand the simple quotient of its purchases (eq. 18).
    """
    cross_industry = ratio(shares(product_output, axis=1)[..., None], shares(sector_output))
    final = use[..., len(SECTORS) :]
    return np.concatenate([cross_industry, ratio(shares(final, axis=1), shares(final.sum(axis=0)))], axis=-1)


def within_supply(wanted: Floats, supply: Floats) -> Floats:
    """The fraction [product, zone, 1] of what a zone's buyers want from it [product, zone, buyer] that it can sell."""
    return np.minimum(ratio(supply, wanted.sum(axis=-1)), 1.0)[..., None]


def stock_deviation(residual: Floats, band: Floats, supply: Floats) -> Floats:
    """How far each zone's stock change may stay from its share of the national one. All are [product, zone].

    The residual is cut to the band, and then the larger of surpluses and deficits is cut to the smaller, so that the
    zones still add up to the nation.
    """
    kept = np.clip(residual, -band, np.minimum(band, supply))
    above, below = np.maximum(kept, 0.0), np.maximum(-kept, 0.0)
    matched = np.minimum(above.sum(axis=1), below.sum(axis=1))[:, None]
    return matched * (shares(above, axis=1) - shares(below, axis=1))
