"""Structural path analysis: the single supply chains that weigh most in a multiplier."""

import heapq

import numpy as np

from miip_pipeline.analysis.leontief import solve_transposed
from miip_pipeline.arrays import Floats
from miip_pipeline.methods.system import System

# Chains that cannot reach this share of the multiplier are not followed.
_NEGLIGIBLE = 1e-7
_BATCH = 8

Chain = tuple[int, ...]


def strongest_paths(system: System, direct: Floats, start: int, count: int, depth: int) -> list[tuple[Chain, float]]:
    """The `count` largest terms v[k] A[k, j] ... A[i, start] of at most `depth` links, largest in size first.

    Direct coefficients v are [region, sector], and a chain lists flat positions in them, from `start` upstream. The
    search is best first: all that lies upstream of a chain bounds each of its extensions, so few columns of A are read.
    """
    own = direct.ravel()
    upstream = solve_transposed(system, system.apply_transposed(np.abs(direct)[..., None])).ravel()
    floor = _NEGLIGIBLE * (abs(own[start]) + upstream[start])
    found: list[tuple[Chain, float]] = [((start,), float(own[start]))] if own[start] else []
    frontier: list[tuple[float, Chain, float]] = [(-upstream[start], (start,), 1.0)] if depth else []
    while frontier and -frontier[0][0] > floor:
        taken = [heapq.heappop(frontier) for _ in range(min(_BATCH, len(frontier)))]
        units = np.zeros((own.size, len(taken)))
        units[[chain[-1] for _, chain, _ in taken], np.arange(len(taken))] = [weight for _, _, weight in taken]
        columns = system.apply(units.reshape(*system.shape, -1)).reshape(units.shape)
        for (_, chain, _), weights in zip(taken, columns.T, strict=True):
            values = weights * own
            large = np.flatnonzero(np.abs(values) > floor)
            large = large[np.argsort(-np.abs(values[large]), kind="stable")[:count]]
            found += [((*chain, int(cell)), float(values[cell])) for cell in large]
            found = sorted(found, key=lambda path: (-abs(path[1]), path[0]))[:count]
            if len(found) == count:
                floor = max(floor, abs(found[-1][1]))
            if len(chain) < depth:
                bounds = np.abs(weights) * upstream
                for cell in np.flatnonzero(bounds > floor):
                    heapq.heappush(frontier, (-bounds[cell], (*chain, int(cell)), weights[cell]))
    return found
