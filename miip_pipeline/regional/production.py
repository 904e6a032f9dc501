"""What a set of places produces."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from miip_pipeline.arrays import (
    Floats,
    Indices,
    Labels,
    labelled,
    positions,
    relative_gap,
    sum_groups,
    to_array,
    to_long,
)
from miip_pipeline.classifications import PRODUCTS, SECTORS


@dataclass(frozen=True)
class Production:
    """Output, value added and the make table of some places, in R$ million.

    Only about one cell in eight of the make table is ever used, so it is kept as a list of those cells.
    """

    output: Floats  # [place, sector]
    value_added: Floats  # [place, sector]
    make: Floats  # [place, cell]
    cell_sector: Indices  # [cell]
    cell_product: Indices  # [cell]

    @property
    def product_output(self) -> Floats:
        """[place, product]"""
        return sum_groups(self.make, self.cell_product, len(PRODUCTS), axis=1)

    @property
    def make_table(self) -> Floats:
        """[place, sector, product], for a few places."""
        cells = np.zeros((len(self.make), len(SECTORS), len(PRODUCTS)))
        cells[:, self.cell_sector, self.cell_product] = self.make
        return cells

    def grouped(self, group: Indices, count: int) -> "Production":
        """The places summed into groups."""
        output, value_added, make = (
            sum_groups(part, group, count) for part in (self.output, self.value_added, self.make)
        )
        return Production(output, value_added, make, self.cell_sector, self.cell_product)

    def only(self, place: int) -> "Production":
        output, value_added, make = (part[[place]] for part in (self.output, self.value_added, self.make))
        return Production(output, value_added, make, self.cell_sector, self.cell_product)

    def make_residual(self) -> float:
        """How far a sector's products are from its output."""
        return relative_gap(sum_groups(self.make, self.cell_sector, len(SECTORS), axis=1), self.output)

    def gap_to(self, other: "Production") -> float:
        """The largest relative difference in output, value added or output by product."""
        return max(
            relative_gap(self.output, other.output),
            float(np.max(np.abs(self.value_added - other.value_added) / np.maximum(other.output, 1.0))),
            relative_gap(self.product_output, other.product_output),
        )

    def output_frame(self, **place: Labels) -> pd.DataFrame:
        return to_long(
            {"output": self.output, "value_added": self.value_added}, keep_zeros=True, **place, sector=SECTORS
        )

    def make_frame(self, **place: Labels) -> pd.DataFrame:
        ((name, labels),) = place.items()
        at, cell = np.nonzero(self.make)
        return pd.DataFrame(
            {
                name: labelled(at, labels),
                "sector": labelled(self.cell_sector.astype(np.int8)[cell], SECTORS),
                "product": labelled(self.cell_product.astype(np.int16)[cell], PRODUCTS),
                "value": self.make[at, cell],
            },
            copy=False,
        )

    @classmethod
    def from_frames(cls, output: pd.DataFrame, make: pd.DataFrame, **place: Labels) -> "Production":
        ((name, labels),) = place.items()
        flat = positions(make["sector"], SECTORS) * len(PRODUCTS) + positions(make["product"], PRODUCTS)
        used = np.bincount(flat, minlength=len(SECTORS) * len(PRODUCTS)) > 0
        cells = np.zeros((len(labels), int(used.sum())))
        cells[positions(make[name], labels), (np.cumsum(used) - 1)[flat]] = make["value"].to_numpy()
        return cls(
            to_array(output, "output", **place, sector=SECTORS),
            to_array(output, "value_added", **place, sector=SECTORS),
            cells,
            *np.divmod(np.flatnonzero(used), len(PRODUCTS)),
        )
