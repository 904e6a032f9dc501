"""Eco-efficiency, the wages paid for each tonne emitted, and the emissions that it projects (the paper's section 4)."""

import numpy as np

from miip_pipeline.arrays import Floats, ratio

_REAIS = 1e6  # in R$ 1 million


def eco_efficiency(wages: Floats, emissions: Floats) -> Floats:
    """R$ per tonne, from R$ million and tonnes. NaN where nothing is emitted."""
    return np.where(emissions > 0, _REAIS * ratio(wages, emissions), np.nan)


def projected_emissions(wages: Floats, emissions: Floats, wage_change: Floats, efficiency_gain: Floats) -> Floats:
    """The new wage bill over the new eco-efficiency, in tonnes. The gain is a fraction of today's eco-efficiency."""
    return emissions * (1 + ratio(wage_change, wages)) / (1 + efficiency_gain)
