"""What a change in final demand, or in costs, brings about."""

import numpy as np

from miip_pipeline.analysis.closure import HOUSEHOLDS, ClosedSystem, household_spending, solve_closed
from miip_pipeline.analysis.leontief import solve, solve_transposed
from miip_pipeline.arrays import Floats, ratio
from miip_pipeline.methods.system import System


def output_effects(system: System, shock: Floats, closed: ClosedSystem | None = None) -> Floats:
    """Output owed to a shock [region, sector], as [region, sector, (direct, indirect, induced)].

    Direct is the shock itself, indirect its suppliers' output (L - I) f, and induced what the closed model adds.
    """
    demand = shock[..., None]
    indirect = solve(system, system.apply(demand))
    induced = np.zeros_like(demand) if closed is None else solve_closed(closed, demand) - demand - indirect
    return np.concatenate([demand, indirect, induced], axis=-1)


def rounds(system: System, shock: Floats, count: int) -> Floats:
    """f, A f, A^2 f and so on, `count` in all, then the sum of all later rounds: [region, sector, count + 1]."""
    terms = [shock[..., None]]
    for _ in range(count):
        terms.append(system.apply(terms[-1]))
    return np.concatenate([*terms[:-1], solve(system, terms[-1])], axis=-1)


def price_changes(system: System, cost: Floats) -> Floats:
    """dp = L' dc: relative price changes [region, sector] when costs per real of output [region, sector] pass on."""
    return solve_transposed(system, cost[..., None])[..., 0]


def consumer_price_changes(system: System, prices: Floats) -> Floats:
    """The change in the cost of each region's household basket [region], with imports and taxes held fixed."""
    return ratio(system.apply_final_transposed(prices[..., None])[:, HOUSEHOLDS, 0], household_spending(system))
