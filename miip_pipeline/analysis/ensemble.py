"""Balanced IIOAS systems under drawn values of what the method has to assume, and the range of any figure in them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from scipy.special import expit, logit

from miip_pipeline.arrays import Floats
from miip_pipeline.balancing import BalancingError
from miip_pipeline.errors import MiipError
from miip_pipeline.methods.iioas.conflicts import PATIENCE, evident_conflicts
from miip_pipeline.methods.iioas.known_flows import KnownFlows, approach, hold
from miip_pipeline.methods.iioas.parameters import TradeParameters, product_groups
from miip_pipeline.methods.iioas.state_model import StateModel
from miip_pipeline.methods.system import System
from miip_pipeline.regional.output import ActivityTotals
from miip_pipeline.regional.resharing import reshared

# Standard deviations, chosen and not estimated. Nine draws in ten put an F of 0.5 between 0.31 and 0.69, an F of 0.9
# between 0.80 and 0.95, and an exponent of 1 between 0.61 and 1.64.
POTENTIAL_DEVIATION = 0.5  # of logit F
EXPONENT_DEVIATION = 0.3  # of the exponent's logarithm
QUANTILES = (0.05, 0.95)

_TOLERANCE = 1e-9
_SWEEPS = 3_000
_KNOWN_ROUNDS = 8
_ATTEMPTS = 10


@dataclass(frozen=True)
class Ensemble:
    """A built system's ingredients."""

    model: StateModel
    totals: ActivityTotals
    parameters: TradeParameters
    share_errors: Floats  # [state, sector]: standard deviations of log output
    known: KnownFlows

    def systems(self, seed: int) -> Iterator[System]:
        """One system of the states after another. Each has a generator of its own, so more draws only add to fewer."""
        for number in count():
            yield self._balanced_draw(np.random.default_rng([seed, number]))

    def _balanced_draw(self, random: np.random.Generator) -> System:
        for _ in range(_ATTEMPTS):
            try:
                return self.system(*self._draw(random))
            except BalancingError as error:
                cause = error
        raise MiipError(f"No range: {_ATTEMPTS} draws in a row could not be balanced. {cause} Ask without draws.")

    def _draw(self, random: np.random.Generator) -> tuple[TradeParameters, Floats]:
        """Products of one group move together, and each cell of output by itself."""
        names, group = product_groups()
        potential, exponent = random.standard_normal((2, len(names)))[:, group]
        parameters = TradeParameters(
            expit(logit(self.parameters.potential) + POTENTIAL_DEVIATION * potential),
            self.parameters.exponent * np.exp(EXPONENT_DEVIATION * exponent),
        )
        return parameters, np.exp(self.share_errors * random.standard_normal(self.share_errors.shape))

    def system(self, parameters: TradeParameters, output_factor: Floats) -> System:
        """The system under these parameters, with output [state, sector] scaled and then balanced."""
        limits: dict[str, Any] = {"tolerance": _TOLERANCE, "max_iterations": _SWEEPS}
        model = self.model.with_production(reshared(self.model.production, output_factor, self.totals, **limits))
        trade = model.trade(parameters, **limits)
        if not len(self.known):
            return model.system(trade)
        if not evident_conflicts(*model.margins, self.known):
            with suppress(BalancingError):
                held = hold(trade, *model.margins, self.known, tolerance=_TOLERANCE, max_iterations=PATIENCE)
                return model.system(held)
        return model.system(approach(trade, *model.margins, self.known, _KNOWN_ROUNDS, **limits))


def ranges(results: Iterable[Floats], draws: int) -> Floats:
    """Each cell's `QUANTILES` over so many results of one shape, as [(low, high), ...]."""
    for at, result in zip(range(draws), results, strict=True):
        if not at:
            stack = np.empty((*result.shape, draws))
        stack[..., at] = result
    return np.quantile(stack, QUANTILES, axis=-1, overwrite_input=True) + 0.0
