"""Whose final demand an indicator serves."""

import numpy as np

from miip_pipeline.analysis.leontief import solve, solve_transposed
from miip_pipeline.analysis.limits import batches
from miip_pipeline.arrays import Floats, Indices
from miip_pipeline.classifications import CATEGORIES
from miip_pipeline.methods.system import System

EXPORTS = CATEGORIES.index("exports")
# Every category but exports is the demand of the region itself.
AT_HOME = np.arange(len(CATEGORIES)) != EXPORTS


def demand_gap(system: System) -> Floats:
    """x - A x - f: output that no buyer in the table takes, [region, sector]. Zero where the accounts close."""
    output = system.accounts.output
    return output - system.apply_both(output[..., None], np.ones((len(output), len(CATEGORIES), 1)))[..., 0]


def unattributed(system: System, values: Floats, multipliers: Floats) -> Floats:
    """What no final demand accounts for, [region, k], given values and their multipliers as [region, sector, k].

    That is what the accounts' gap embodies, and whatever is recorded against a sector that has no output.
    """
    idle = system.accounts.output == 0
    return np.einsum("rsk,rs->rk", multipliers, demand_gap(system)) + np.einsum("rsk,rs->rk", values, idle)


def embodied_by_destination(system: System, direct: Floats, destinations: Indices) -> Floats:
    """v L Y: what arises in every region for some regions' demand, [origin, destination + 1].

    Direct coefficients are [region, sector]. The last column is for all exports. One case for each destination.
    """
    regions = system.shape[0]
    scale = np.zeros((regions, len(CATEGORIES), len(destinations) + 1))
    scale[destinations, :, np.arange(len(destinations))] = AT_HOME
    scale[:, EXPORTS, -1] = 1.0
    parts = [
        np.einsum("rs,rsk->rk", direct, solve(system, system.apply_final(scale[..., batch])))
        for batch in batches(system, scale.shape[-1])
    ]
    return np.concatenate(parts, axis=1)


def embodied_by_origin(system: System, direct: Floats, origins: Indices) -> Floats:
    """The same cells for some origins and every destination, [origin, destination + 1]. One case for each origin."""
    parts = [
        by_destination(system.apply_final_transposed(solve_transposed(system, only_in(direct, origins[batch]))))
        for batch in batches(system, len(origins))
    ]
    return np.concatenate(parts, axis=0)


def only_in(values: Floats, regions: Indices) -> Floats:
    """A case for each of some regions, holding its values and zero elsewhere: [region, sector] to [.., k]."""
    cases = np.zeros((*values.shape, len(regions)))
    cases[regions, :, np.arange(len(regions))] = values[regions]
    return cases


def by_destination(final: Floats) -> Floats:
    """[destination, category, k] to [k, destination + 1], with every region's exports in the last column."""
    return np.column_stack([final[:, AT_HOME].sum(axis=1).T, final[:, EXPORTS].sum(axis=0)])
