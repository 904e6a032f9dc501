"""Shares each state's production out among its municipalities."""

from typing import Any

import numpy as np

from miip_pipeline.arrays import Floats, positions, ratio, shares, sum_groups
from miip_pipeline.balancing import Margin, balance
from miip_pipeline.classifications import SECTORS, STATES, municipalities
from miip_pipeline.national.tables import NationalTables
from miip_pipeline.regional.municipal_start import ACTIVITIES, ACTIVITY_OF_SECTOR, MunicipalEvidence, starting_shares
from miip_pipeline.regional.output import balance_make, split_output
from miip_pipeline.regional.production import Production


def share_out_state(
    state: Production, evidence: MunicipalEvidence, wage_rate: Floats, codes: list[str], **limits: Any
) -> Production:
    """One state's municipalities. They add up to the state's sectors and to their own published value added.

    Within a state a sector has one ratio of value added to output, except where a municipality's published value
    added is negative. Output then follows the size of that figure, and value added is balanced apart.
    """
    start = starting_shares(state, evidence, wage_rate)
    output, value_added = np.zeros_like(start), np.zeros_like(start)
    for at, activity in enumerate(ACTIVITIES):
        inside = (at == ACTIVITY_OF_SECTOR) & (state.output[0] > 0)
        by_sector = state.value_added[0, inside]
        axes = {"municipality": codes, "sector": np.array(SECTORS)[inside].tolist()}
        size = np.abs(by_sector)
        margins = [
            Margin(
                f"value added in {activity}",
                ("municipality",),
                shares(np.abs(evidence.value_added[:, at])) * size.sum(),
            ),
            Margin("the state's value added", ("sector",), size),
        ]
        share = shares(np.where(size > 0, balance(start[:, inside] * size, axes, margins, **limits), start[:, inside]))
        output[:, inside] = share * state.output[0, inside]
        by_place = evidence.value_added[:, at] * by_sector.sum()
        if (by_place < 0).any() or (by_sector < 0).any():
            value_added[:, inside] = split_output(output[:, inside], by_place, by_sector, axes, **limits)[1]
        else:
            value_added[:, inside] = share * by_sector
    make = balance_make(output, state, evidence.farming, {"municipality": codes}, **limits)
    return Production(output, value_added, make, state.cell_sector, state.cell_product)


def municipal_production(
    states: Production, evidence: MunicipalEvidence, national: NationalTables, **limits: Any
) -> Production:
    """All municipalities, in order of code, which is also the order of their states."""
    parts, wage_rate = [], ratio(national.value_added_parts["wages"], national.output)
    for at, name in enumerate(STATES):
        inside = (municipalities()["state"] == name).to_numpy()
        codes = list(municipalities()["municipality"][inside])
        parts.append(share_out_state(states.only(at), evidence.within(inside), wage_rate, codes, **limits))
    output, value_added, make = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("output", "value_added", "make")
    )
    return Production(output, value_added, make, states.cell_sector, states.cell_product)


def published_residual(production: Production, evidence: MunicipalEvidence) -> float:
    """How far a municipality's share of its state's value added in an activity is from the published share."""
    state = positions(municipalities()["state"], STATES)
    ours = sum_groups(production.value_added, ACTIVITY_OF_SECTOR, len(ACTIVITIES), axis=1)
    scale = ratio(sum_groups(ours, state, len(STATES)), sum_groups(evidence.value_added, state, len(STATES)))
    output = sum_groups(production.output, ACTIVITY_OF_SECTOR, len(ACTIVITIES), axis=1)
    return float(np.max(np.abs(ours - evidence.value_added * scale[state]) / np.maximum(output, 1.0)))
