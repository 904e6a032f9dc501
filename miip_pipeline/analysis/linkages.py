"""How much the rest of the economy hangs on a sector or a region."""

import numpy as np

from miip_pipeline.analysis.leontief import solve, solve_masked
from miip_pipeline.arrays import Floats, ratio
from miip_pipeline.methods.system import System


def forward_linkages(system: System) -> tuple[Floats, Floats]:
    """Row sums of the Leontief and of the Ghosh inverse, each [region, sector], over the sectors that have output.

    Ghosh's inverse is G = diag(x)^-1 L diag(x), so its row sums are L x / x.
    """
    output = system.accounts.output
    solved = solve(system, np.stack([(output != 0).astype(float), output], axis=-1))
    return solved[..., 0], ratio(solved[..., 1], output)


def extraction_loss(system: System, extracted: Floats) -> Floats:
    """Output lost [region, sector, k] when the cells marked 1 in [region, sector, k] neither buy nor sell.

    Their buyers import instead. The loss d is their own output, and elsewhere d = A d. Final demand does not enter,
    so the answer holds for accounts that do not close too.
    """
    return solve_masked(system.apply, 1 - extracted, extracted * system.accounts.output[..., None])
