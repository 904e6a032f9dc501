"""Shares each state's production out among its municipalities."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from miip_pipeline.arrays import Floats, positions, ratio, shares, sum_groups, to_array
from miip_pipeline.balancing import Margin, balance
from miip_pipeline.classifications import PRODUCTS, SECTORS, STATES, municipalities, table
from miip_pipeline.regional.output import balance_make, split_output
from miip_pipeline.regional.production import Production

ACTIVITIES = ("agriculture", "industry", "services", "public")

# The part of every start that follows the municipality's value added and not the sector's indicator. Indicators
# miss informal work, cells of under three firms and new municipalities, and this keeps all of those in play.
_BACKGROUND = 0.05
# RAIS says nothing of these: imputed rent and domestic service have no payroll in it.
_UNSEEN = ("6800", "9700")


@dataclass(frozen=True)
class MunicipalEvidence:
    """Each municipality's share of the national total of each of these."""

    value_added: Floats  # [municipality, activity of ACTIVITIES]
    wages: Floats  # [municipality, sector]: those of the sector's group
    farming: Mapping[str, Floats]  # product: [municipality]

    @classmethod
    def from_frames(cls, gdp: pd.DataFrame, wages: pd.DataFrame, farms: pd.DataFrame) -> "MunicipalEvidence":
        def by_code(rows: pd.DataFrame, codes: tuple[str, ...]) -> Floats:
            return to_array(rows, "share", municipality=municipalities()["municipality"], code=codes)

        groups = tuple(dict.fromkeys(table("sectors")["isic_12"]))
        farmed = tuple(map(str, sorted(farms["code"].unique())))
        return cls(
            by_code(gdp, ACTIVITIES),
            by_code(wages, groups)[:, positions(table("sectors")["isic_12"], groups)],
            dict(zip(farmed, by_code(farms, farmed).T, strict=True)),
        )

    def within(self, inside: Any) -> "MunicipalEvidence":
        """The same for one state's municipalities, as shares of the state."""
        farming = {product: shares(values[inside]) for product, values in self.farming.items() if values[inside].any()}
        return MunicipalEvidence(shares(self.value_added[inside]), shares(self.wages[inside]), farming)


def _activity_of_sector() -> Any:
    return positions(table("sectors")["activity_4"], ACTIVITIES)


def starting_shares(state: Production, evidence: MunicipalEvidence) -> Floats:
    """[municipality, sector]: harvests and herds for crops and livestock, and wages for the rest."""
    background = shares(np.abs(evidence.value_added))[:, _activity_of_sector()]
    indicator = np.where(np.isin(SECTORS, _UNSEEN), background, evidence.wages)
    farmed = np.zeros_like(indicator)
    product_output = state.product_output[0]
    for product, share in evidence.farming.items():
        farmed[:, SECTORS.index(product[:4])] += share * product_output[PRODUCTS.index(product)]
    indicator = np.where(farmed.any(axis=0), shares(farmed), indicator)
    return shares((1 - _BACKGROUND) * indicator + _BACKGROUND * background)


def share_out_state(state: Production, evidence: MunicipalEvidence, codes: list[str], **limits: Any) -> Production:
    """One state's municipalities. They add up to the state's sectors and to their own published value added.

    Within a state a sector has one ratio of value added to output, except where a municipality's published value
    added is negative. Output then follows the size of that figure, and value added is balanced apart.
    """
    start = starting_shares(state, evidence)
    output, value_added = np.zeros_like(start), np.zeros_like(start)
    for at, activity in enumerate(ACTIVITIES):
        inside = (_activity_of_sector() == at) & (state.output[0] > 0)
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
        share = np.where(size > 0, shares(balance(start[:, inside] * size, axes, margins, **limits)), start[:, inside])
        output[:, inside] = share * state.output[0, inside]
        by_place = evidence.value_added[:, at] * by_sector.sum()
        if (by_place < 0).any() or (by_sector < 0).any():
            value_added[:, inside] = split_output(output[:, inside], by_place, by_sector, axes, **limits)[1]
        else:
            value_added[:, inside] = share * by_sector
    make = balance_make(output, state, evidence.farming, {"municipality": codes}, **limits)
    return Production(output, value_added, make, state.cell_sector, state.cell_product)


def municipal_production(states: Production, evidence: MunicipalEvidence, **limits: Any) -> Production:
    """All municipalities, in order of code, which is also the order of their states."""
    parts = []
    for at, name in enumerate(STATES):
        inside = (municipalities()["state"] == name).to_numpy()
        one = states.only(at)
        parts.append(
            share_out_state(one, evidence.within(inside), list(municipalities()["municipality"][inside]), **limits)
        )
    output, value_added, make = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("output", "value_added", "make")
    )
    return Production(output, value_added, make, states.cell_sector, states.cell_product)


def published_residual(production: Production, evidence: MunicipalEvidence) -> float:
    """How far a municipality's share of its state's value added in an activity is from the published share."""
    state = positions(municipalities()["state"], STATES)
    ours = sum_groups(production.value_added, _activity_of_sector(), len(ACTIVITIES), axis=1)
    scale = ratio(sum_groups(ours, state, len(STATES)), sum_groups(evidence.value_added, state, len(STATES)))
    output = sum_groups(production.output, _activity_of_sector(), len(ACTIVITIES), axis=1)
    return float(np.max(np.abs(ours - evidence.value_added * scale[state]) / np.maximum(output, 1.0)))
