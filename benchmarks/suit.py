"""SUIT for 2011 beside tables 3 and 4 of Guilhoto et al. (2019)."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import miip, print_table
from miip_pipeline import Economy, open_system
from miip_pipeline.classifications import ABROAD, STATES

# Percent, in the order of the states. Table 3: the own state's share of the multiplier, with and without the
# initial unit. Table 4: the share of output owed to the state's own final demand, and to exports.
_PUBLISHED = {
    "total": "71 74 75 75 73 71 70 77 72 79 75 73 81 76 74 78 78 81 85 88 78 80 79 75 72 75 77",
    "net": "31 30 37 27 36 26 29 36 31 48 41 32 48 38 39 50 50 42 63 72 49 45 53 39 38 39 41",
    "own demand": "55.6 73.9 32.9 82.3 54.0 74.3 61.5 62.6 70.5 67.8 65.5 70.9 66.5 58.9 63.5 63.2 57.0 39.6 56.9 "
    "56.4 49.1 49.1 57.2 48.4 38.0 52.2 81.0",
    "exports": "6.1 3.2 10.6 2.3 28.2 11.0 7.1 14.9 5.1 5.0 5.0 3.7 5.8 13.6 6.5 13.2 17.0 26.4 14.6 11.5 12.3 10.7 "
    "12.2 14.2 23.8 10.2 2.1",
}
PAPER = pd.DataFrame({name: text.split() for name, text in _PUBLISHED.items()}, list(STATES)).astype(float)


def tables_3_and_4(economy: Economy) -> pd.DataFrame:
    """The columns of `PAPER`. Table 3 is the simple mean of the sectors' shares, over those that have one."""
    parts, owed = economy.spillovers(), economy.demand_origins()
    columns = {
        "total": parts["own_share"].groupby("region").mean(),
        "net": parts.loc[parts["net"] > 0, "net_own_share"].groupby("region").mean(),
        "own demand": pd.Series(np.diag(owed), owed.index),
        "exports": owed[ABROAD],
    }
    return 100 * pd.DataFrame(columns).loc[list(STATES)]


def run(work: Path) -> None:
    miip("build", "--year", 2011, "--method", "suit", "--lake", work)
    ours = tables_3_and_4(open_system(work, year=2011, method="suit"))
    rows = [
        [state, *(cell for name in PAPER for cell in (f"{ours.loc[state, name]:.1f}", f"{PAPER.loc[state, name]:g}"))]
        for state in STATES
    ]
    rows.append(["Mean gap", *(cell for gap in (ours - PAPER).abs().mean() for cell in (f"{gap:.1f}", ""))])
    print_table(["State", *(title for name in PAPER for title in (name.capitalize(), "Paper"))], rows)
