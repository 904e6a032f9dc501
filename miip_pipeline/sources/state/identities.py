"""The identities of a state's supply-use tables (Cabral et al. 2023, figure 2), checked to within their rounding."""

from dataclasses import dataclass, replace

import numpy as np

from miip_pipeline.arrays import Floats, Labels
from miip_pipeline.errors import MiipError
from miip_pipeline.sources.state.layout import COMPONENTS, TRADE_MARGIN, TRANSPORT_MARGIN, SupplyUse, final_use


@dataclass(frozen=True)
class Rounding:
    """`unit` is the last digit that the workbook's figures keep."""

    unit: float

    @classmethod
    def of(cls, cells: Floats) -> "Rounding":
        digits = next((d for d in range(7) if np.allclose(cells, cells.round(d), rtol=0, atol=1e-9)), 7)
        return cls(10.0**-digits)

    def require(self, parts: Floats, totals: Floats, names: Labels, problem: str) -> None:
        """Raises unless each row of `parts` sums to its total, where it has one. `problem` has a {} for the name.

        A total may itself be given as a row of rounded parts.
        """
        other = totals.reshape(len(parts), -1)
        sums, totals = parts.sum(axis=1), other.sum(axis=1)
        terms = np.count_nonzero(parts, axis=1) + np.maximum(np.count_nonzero(other, axis=1), 1)
        # Rounding errors add up like a random walk. This is over three of its standard deviations.
        allowed = self.unit * np.sqrt(terms) + 1e-9 * np.abs(parts).sum(axis=1)
        gaps = np.where(np.abs(sums - totals) > allowed, np.abs(sums - totals), 0.0)
        if gaps.any():
            at, others = int(gaps.argmax()), np.count_nonzero(gaps) - 1
            raise MiipError(
                f"{problem.format(names[at])}: {sums[at]:,.3f} against {totals[at]:,.3f}, a gap of {gaps[at]:,.6g}"
                f"{f' (and {others} more)' if others else ''}. Correct the figures; save formulas with values."
            )


def escaped(where: object) -> str:
    """A place's name, safe to put in a `problem`."""
    return str(where).replace("{", "{{").replace("}", "}}")


def closed(file: object, tables: SupplyUse, rounding: Rounding) -> SupplyUse:
    """The tables with their identities met exactly. Rounding goes to stock change, and a larger gap is refused."""
    at = escaped(file)
    names = [f"{code} ({name})" for code, name in tables.products.items()]
    if not tables.make.any():
        raise MiipError(f"{file}: no activity has any output. Fill in the sheets, and save formulas with their values.")
    supply, use = tables.supply.copy(), tables.use.copy()
    for margin in (TRADE_MARGIN, TRANSPORT_MARGIN):
        problem = f"{at}: the {{}} must sum to zero, with a negative entry for the products that provide it"
        rounding.require(supply[margin][None], np.zeros(1), [COMPONENTS[margin].replace("_", " ")], problem)
    cells = np.hstack([tables.make, supply[1:].T])
    problem = f"{at}: supply at purchasers' prices differs from use for product {{}}"
    rounding.require(cells, use, names, problem)
    for margin in (TRADE_MARGIN, TRANSPORT_MARGIN):
        supply[margin, supply[margin].argmin()] -= supply[margin].sum()
    gap = supply.sum(axis=0) - use.sum(axis=1)
    # Floating-point dust goes to the largest use, where it makes no new cell.
    dust = np.abs(gap) <= 1e-9 * np.abs(supply).sum(axis=0)
    use[np.arange(len(use)), np.where(dust, np.abs(use).argmax(axis=1), final_use("stock_change"))] += gap
    spending = use[:, : len(tables.sectors)].sum(axis=0)
    for (code, name), output, spent in zip(tables.sectors.items(), tables.output, spending, strict=True):
        if output < 0 or (output == 0 and spent != 0):
            raise MiipError(
                f"{file}: activity {code} ({name}) has output of {output:,.6g} and inputs of {spent:,.6g}. "
                "Give it its output, or merge it with another activity."
            )
    return replace(tables, supply=supply, use=use)
