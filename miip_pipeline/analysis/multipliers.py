"""Open (type I) multipliers, and the part of each that stays in the region of the demand."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from miip_pipeline.analysis.leontief import inverse, solve_transposed
from miip_pipeline.arrays import Floats, ratio, to_long
from miip_pipeline.lake.tables.systems import BILATERAL_LIMIT
from miip_pipeline.methods.system import System


def direct_coefficients(system: System, amounts: Mapping[str, Floats]) -> Floats:
    """Each amount [region, sector] per unit of output, as [region, sector, indicator]. No output gives 0."""
    return ratio(np.stack(list(amounts.values()), axis=-1), system.accounts.output[..., None])


def own_region_multipliers(system: System, direct: Floats) -> Floats:
    """The effect within the region that the demand goes to, [region, sector, indicator]. Forms L."""
    return np.einsum("rik,rirj->rjk", direct, inverse(system))


def multiplier_table(system: System, satellites: Mapping[str, Floats]) -> tuple[pd.DataFrame, Floats]:
    """The table `multipliers`, and the totals [region, sector, indicator] with output and value added first."""
    accounts = system.accounts
    amounts = {"output": accounts.output, "value_added": accounts.value_added, **satellites}
    direct = direct_coefficients(system, amounts)
    total = solve_transposed(system, direct)
    own = own_region_multipliers(system, direct) if system.shape[0] <= BILATERAL_LIMIT else np.full_like(total, np.nan)
    axes = {"region": accounts.regions, "sector": accounts.sectors, "indicator": list(amounts)}
    rows = to_long({"total": total, "own_region": own}, keep_zeros=True, **axes)
    return rows[np.repeat(accounts.output.ravel() != 0, len(amounts))], total
