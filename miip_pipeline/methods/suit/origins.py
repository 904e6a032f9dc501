"""Where a zone buys what it does not supply itself (eq. 15), with no cell for each pair of zones."""

from dataclasses import dataclass, replace

import numpy as np

from miip_pipeline.arrays import Floats, Indices, ratio, shares, sum_groups
from miip_pipeline.classifications import STATES

_ELSEWHERE = 1 - np.eye(len(STATES))


@dataclass(frozen=True)
class Origins:
    """An origin's part of what a destination buys outside is `seller` x `pair` x `buyer`, and 0 if the two are one.

    Distance plays no part and balancing only scales, so the factors are all there is. Zones are in order of state.
    """

    seller: Floats  # [product, origin]
    pair: Floats  # [product, origin's state, destination's state]
    buyer: Floats  # [product, destination]
    state: Indices  # [zone]

    @classmethod
    def by_output(cls, output: Floats, state: Indices) -> "Origins":
        """Eq. 15, from output [product, zone]."""
        pair = np.ones((len(output), len(STATES), len(STATES)))
        return cls(shares(output, axis=1), pair, np.ones_like(output), state).as_shares()

    def as_shares(self) -> "Origins":
        """Scaled to sum to 1 for each destination that has an origin."""
        return replace(self, buyer=ratio(self.buyer, self.totals()))

    def totals(self) -> Floats:
        """The sum over origins: [product, destination]."""
        return self.costs(np.ones((*self.seller.shape, 1)))[..., 0]

    def sales(self, bought: Floats) -> Floats:
        """Purchases outside, [product, destination, k], as [product, origin, k]."""
        return self.seller[..., None] * self._across(self.pair, self.buyer[..., None] * bought)

    def costs(self, weights: Floats) -> Floats:
        """The transpose of `sales`."""
        return self.buyer[..., None] * self._across(self.pair.swapaxes(1, 2), self.seller[..., None] * weights)

    def of_origin(self, origin: int, destinations: Indices) -> Floats:
        """[product, destination]"""
        pair = self.pair[:, self.state[origin], self.state[destinations]]
        return self.seller[:, [origin]] * pair * self.buyer[:, destinations] * np.not_equal(destinations, origin)

    def by_state(self, bought: Floats) -> Floats:
        """Purchases outside, [product, destination], as [product, origin's state, destination's state]."""
        bought = self.buyer * bought
        between = self._in_states(self.seller)[..., None] * self._in_states(bought)[:, None] * _ELSEWHERE
        within = self._in_states(self._neighbours(self.seller) * bought)
        return self.pair * (between + within[..., None] * np.eye(len(STATES)))

    def take(self, products: Indices) -> "Origins":
        return Origins(self.seller[products], self.pair[products], self.buyer[products], self.state)

    def _across(self, pair: Floats, values: Floats) -> Floats:
        between = ((pair * _ELSEWHERE) @ self._in_states(values))[:, self.state]
        return between + pair[:, self.state, self.state, None] * self._neighbours(values)

    def _in_states(self, values: Floats) -> Floats:
        return sum_groups(values, self.state, len(STATES), axis=1)

    def _neighbours(self, values: Floats) -> Floats:
        """The sum over the state's other zones. Taking a zone off its state's total would lose a small remainder."""
        others = np.zeros_like(values)
        counts = np.bincount(self.state)
        for end, count in zip(np.cumsum(counts)[counts > 1], counts[counts > 1], strict=True):
            inside, sums = values[:, end - count : end], others[:, end - count : end]
            sums[:, 1:] += np.cumsum(inside[:, :-1], axis=1)
            sums[:, :-1] += np.cumsum(inside[:, :0:-1], axis=1)[:, ::-1]
        return others
