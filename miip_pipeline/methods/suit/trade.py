"""SUIT's interregional use table: the quotients' estimate, balanced until stock change is within its tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from miip_pipeline.arrays import Floats, Indices, ratio, relative_gap, shares, sum_groups
from miip_pipeline.balancing import Margin, find_factors
from miip_pipeline.classifications import PRODUCTS, SECTORS, STATES
from miip_pipeline.methods.suit import quotients
from miip_pipeline.regional.demand import BUYERS, ProductBalance
from miip_pipeline.regional.production import Production
from miip_pipeline.regional.zones import Zones

# The paper lets no purchase of these cross a border.
_BUY_AT_HOME = np.isin(BUYERS, ("government", "nonprofits"))
# Balancing keeps a zero at zero. A buyer that starts with nothing from outside could never be made to buy there.
MOST_OWN = 0.99


@dataclass(frozen=True)
class Purchases:
    """Who buys Brazilian output where. All buyers of a zone share one mix of origins for what they buy outside it."""

    own: Floats  # [product, zone, buyer]
    outside: Floats  # [product, zone, buyer]
    origins: Floats  # [product, origin, destination]: shares of `outside`, 0 on the diagonal

    def flows(self) -> Floats:
        """[product, origin, destination]"""
        between = self.origins * self.outside.sum(axis=-1)[:, None, :]
        return between + self.own.sum(axis=-1)[..., None] * np.eye(between.shape[1])

    def sales(self) -> Floats:
        """[product, origin]"""
        return self.flows().sum(axis=2)


def served_at_home(use: Floats, supply: Floats) -> Floats:
    """Government and non-profits are served first, by their own zone, as far as it can: [product, zone, buyer]."""
    wanted = use * _BUY_AT_HOME
    return wanted * quotients.within_supply(wanted, supply)


def first_estimate(use: Floats, supply: Floats, own_share: Floats, output: Floats) -> Purchases:
    """Eqs. 13-16 and 19, with own supply held to what the zone has. Supply and output are [product, zone].

    Final demand comes before the sectors, since the paper takes a shortfall out of intermediate consumption.
    """
    own_share = np.where(_BUY_AT_HOME, MOST_OWN, np.minimum(own_share, MOST_OWN))
    origins = quotients.origin_shares(np.where(supply > 0, output, 0.0))
    inputs, final = np.split(use * own_share, [len(SECTORS)], axis=-1)
    final = final * quotients.within_supply(final, supply)
    left = np.maximum(supply - final.sum(axis=-1), (1 - MOST_OWN) * supply)
    own = np.concatenate([inputs * quotients.within_supply(inputs, left), final], axis=-1)
    own = np.where(origins.sum(axis=1)[..., None] > 0, own, use)
    return Purchases(own, use - own, origins)


def by_state(flows: Floats, state: Indices) -> Floats:
    """Flows between zones, summed to [product, origin state, destination state]."""
    return sum_groups(sum_groups(flows, state, len(STATES), axis=1), state, len(STATES), axis=2)


@dataclass(frozen=True)
class _Scalable:
    """Purchases under factors for each origin, for each buyer and, if there is a third, for each pair of states."""

    seed: Purchases
    state: Indices

    def scaled(self, factors: Sequence[Floats]) -> Purchases:
        """Its `origins` are weights that do not sum to 1."""
        seller, buyer, *pairs = factors
        own, origins = seller, self.seed.origins * seller[..., None]
        for pair in pairs:
            own = own * pair[:, self.state, self.state]
            origins = origins * pair[:, self.state[:, None], self.state]
        return Purchases(self.seed.own * own[..., None] * buyer, self.seed.outside * buyer, origins)

    def sums(self, margin: int, factors: Sequence[Floats]) -> tuple[Floats, None]:
        cells = self.scaled([np.ones_like(each) if at == margin else each for at, each in enumerate(factors)])
        if margin == 1:
            return cells.own + cells.outside * cells.origins.sum(axis=1)[..., None], None
        return (cells.sales() if margin == 0 else by_state(cells.flows(), self.state)), None

    def take(self, kept: Indices) -> "_Scalable":
        return replace(self, seed=Purchases(self.seed.own[kept], self.seed.outside[kept], self.seed.origins[kept]))


def balance_purchases(
    seed: Purchases, supply: Floats, zones: Zones, between_states: Floats | None = None, **limits: Any
) -> Purchases:
    """Spreads each origin's surplus or deficit along its row, and keeps every buyer's total.

    With `between_states`, [product, origin state, destination state], the flows also add up to those.
    """
    axes = {"product": PRODUCTS, "zone": zones.labels, "buyer": BUYERS, "origin": STATES, "destination": STATES}
    margins = [
        Margin("supply", ("product", "zone"), supply),
        Margin("use", ("product", "zone", "buyer"), seed.own + seed.outside),
    ]
    if between_states is not None:
        margins.append(Margin("trade between states", ("product", "origin", "destination"), between_states))
    table = _Scalable(seed, zones.state)
    cells = table.scaled(find_factors(table, axes, margins, **limits))
    return Purchases(cells.own, cells.outside * cells.origins.sum(axis=1)[..., None], shares(cells.origins, axis=1))


@dataclass(frozen=True)
class Market:
    """What the estimate starts from. All but the first two are [product, zone]."""

    use: Floats  # [product, zone, buyer], of Brazilian output
    sector_output: Floats  # [zone, sector]
    output: Floats
    exports: Floats
    stock_share: Floats  # the zone's share of the national stock change
    supply: Floats  # output less those two

    @classmethod
    def of(cls, use: Floats, production: Production, balance: ProductBalance) -> "Market":
        by_zone = (production.product_output, balance.exports, balance.stock_change, balance.supply)
        return cls(use, production.output, *(values.T for values in by_zone))

    def stock_change(self, purchases: Purchases, national: Floats) -> Floats:
        """The residual, [product, zone], without the balancer's rounding: it adds up to `national` [product]."""
        left = np.where(self.stock_share != 0, self.output - self.exports - purchases.sales(), 0.0)
        return left - (left.sum(axis=1) - national)[:, None] * shares(np.abs(self.stock_share), axis=1)

    def residuals(self, purchases: Purchases, tolerance: float) -> dict[str, float]:
        """The residuals of `CHECKS`."""
        away = np.abs(self.supply - purchases.sales()) - tolerance * np.abs(self.stock_share)
        return {
            "use": relative_gap(purchases.own + purchases.outside * purchases.origins.sum(axis=1)[..., None], self.use),
            "stock_change": float(ratio(away, np.maximum(np.abs(self.output), 1.0)).max(initial=0.0)),
            "no_negative_flow": max(0.0, -float(purchases.flows().min())),
        }


CHECKS = {
    "use": "each buyer's purchases from all origins equal its use of the product",
    "stock_change": "what a zone neither sells nor exports is within the tolerance of its share of the stock change",
    "no_negative_flow": "no flow is negative",
}


@dataclass(frozen=True)
class Estimate:
    """The use table before it is balanced, and the sales to which it must be."""

    at_home: Floats  # [product, zone, buyer]: held fixed
    traded: Purchases  # all other purchases
    supply: Floats  # [product, zone]: what is left to sell to those

    def balanced(self, zones: Zones, **limits: Any) -> Purchases:
        traded = balance_purchases(self.traded, self.supply, zones, **limits)
        return replace(traded, own=traded.own + self.at_home)


def estimate(market: Market, caps: Floats, tolerance: float) -> Estimate:
    """Caps are [product]. The tolerance is a fraction of each zone's share of the national stock change."""
    output = np.maximum(market.output, 0.0)
    own_share = np.minimum(quotients.quotients(output, market.sector_output, market.use), caps[:, None, None])
    at_home = served_at_home(market.use, market.supply)
    use, supply = _left(market.use, at_home), _left(market.supply, at_home.sum(axis=-1))
    traded = first_estimate(use, supply, own_share, output)
    band = tolerance * np.abs(market.stock_share) * (supply > 0)
    supply = supply - quotients.stock_deviation(supply - traded.sales(), band, supply)
    # Where nearly all is served at home, rounding errors are no longer small beside what is left.
    return Estimate(at_home, traded, shares(supply, axis=1) * use.sum(axis=(1, 2))[:, None])


def _left(total: Floats, taken: Floats) -> Floats:
    return np.where(np.isclose(total, taken, rtol=1e-12, atol=0), 0.0, total - taken)
