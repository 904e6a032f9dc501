"""The adjustment to observed trade between states, which the paper makes with CONFAZ's figures."""

from dataclasses import replace
from typing import Any

import numpy as np

from miip_pipeline.arrays import Floats, shares
from miip_pipeline.balancing import BalancingError
from miip_pipeline.methods.suit.trade import MOST_OWN, Purchases, balance_purchases
from miip_pipeline.regional.zones import Zones

# The weight of a route that the estimate does not use, so that a known flow can take it.
_TRACE = 1e-9


def adjusted(purchases: Purchases, at_home: Floats, after: Floats, zones: Zones, **limits: Any) -> Purchases:
    """The purchases nearest the estimate that add up to new flows between states, [product, origin, destination].

    Each zone's sales and each buyer's use stay as they are. What government and non-profits buy at home,
    [product, zone, buyer], moves only where a state is left with less than that for itself.
    """
    sales = purchases.sales()
    short = np.einsum("pss->ps", after) < zones.to_states(at_home.sum(axis=-1), axis=1) * (1 - 1e-9)
    freed = at_home * (1 - MOST_OWN) * short[:, zones.state, None]
    seller = shares(purchases.origins.seller, axis=1) + _TRACE * shares(sales, axis=1)
    pair = np.maximum(purchases.origins.pair, _TRACE)
    origins = replace(purchases.origins, seller=seller, pair=pair, buyer=np.ones_like(seller)).as_shares()
    seed = Purchases(purchases.own - freed, purchases.outside + freed, origins)
    try:
        return balance_purchases(seed, zones.share_out(after.sum(axis=2).T, sales.T).T, zones, after, **limits)
    except BalancingError as error:
        raise BalancingError(
            f"known_trade: the known flows fit the states, but not SUIT's buyers within them. {error} "
            "Leave out the known flows of that product, or use --method iioas."
        ) from None
