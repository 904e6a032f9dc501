"""Zones: the parts into which state borders cut a set's regions.

Official totals are by state, so everything is estimated by zone and then summed to regions. That is what makes
every region set agree with the states. Zones are in order of state.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from miip_pipeline.arrays import Floats, Indices, positions, ratio, sum_groups
from miip_pipeline.classifications import STATES


@dataclass(frozen=True)
class Zones:
    regions: tuple[str, ...]
    region: Indices  # [zone]: its place in `regions`
    state: Indices  # [zone]: its place in STATES

    @classmethod
    def from_frame(cls, rows: pd.DataFrame) -> "Zones":
        regions = tuple(dict.fromkeys(map(str, rows["region"])))
        return cls(regions, positions(rows["region"], regions), positions(rows["state"], STATES))

    def __len__(self) -> int:
        return len(self.region)

    @cached_property
    def numbers(self) -> range:
        """The labels of the `zone` column."""
        return range(len(self))

    @property
    def labels(self) -> list[str]:
        """Names for messages."""
        return [
            f"{self.regions[region]} ({STATES[state]})" for region, state in zip(self.region, self.state, strict=True)
        ]

    @property
    def splits_states(self) -> bool:
        return len(self) > len(STATES)

    def of_municipalities(self, members: pd.DataFrame) -> Indices:
        """The zone of each row of `region_members`."""
        pairs = positions(members["state"], STATES) * len(self.regions) + positions(members["region"], self.regions)
        return positions(pairs, list(self.state * len(self.regions) + self.region))

    def to_regions(self, values: Floats, axis: int = 0) -> Floats:
        return sum_groups(values, self.region, len(self.regions), axis)

    def to_states(self, values: Floats, axis: int = 0) -> Floats:
        return sum_groups(values, self.state, len(STATES), axis)

    def share_out(self, by_state: Floats, weights: Floats, *fallbacks: Floats) -> Floats:
        """State totals [state, ...] over zones by weights [zone, ...], or by the first fallback that a state has."""
        for fallback in fallbacks:
            weights = np.where(self.to_states(weights)[self.state] != 0, weights, fallback)
        return by_state[self.state] * ratio(weights, self.to_states(weights)[self.state])
