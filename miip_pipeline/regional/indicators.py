"""The starting shares of each state in each sector and product, from the indicator that serves it."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from miip_pipeline.arrays import Floats, ratio, shares, to_array
from miip_pipeline.classifications import SECTORS, STATES, table
from miip_pipeline.errors import MiipError

# Source name: its rows of region, code and share.
Indicators = Mapping[str, pd.DataFrame]

_TERM = re.compile(r"\s*(\d*\.?\d+)?\s*([a-z_]+)(?::(\w+))?\s*")


def state_shares(indicators: Indicators, source: str, code: str, *, absent: float = 0.0) -> Floats:
    """One code's shares [state]. A source that has the code `all` serves any code."""
    if source not in indicators:
        raise MiipError(f"No indicator is called {source}. Use: {', '.join(indicators)}.")
    rows = indicators[source]
    found = rows[rows["code"].isin([code, "all"])]
    if found.empty:
        codes = ", ".join(map(str, sorted(rows["code"].unique())[:12]))
        raise MiipError(f"The indicator {source} has nothing for {code}. Name a code, as in {source}:CODE: {codes}.")
    return to_array(found.astype({"region": str}), "share", absent=absent, region=STATES)


def blend(indicators: Indicators, formula: str, code: str) -> Floats:
    """The shares [state] that a formula such as `0.7 rais_wages + 0.3 ore:05802` gives."""
    total = np.zeros(len(STATES))
    for term in formula.split("+"):
        if not (match := _TERM.fullmatch(term)):
            raise MiipError(
                f"Cannot read the indicator {formula!r} of {code}. Write it as `0.5 oil:06801 + 0.5 population`."
            )
        total += float(match[1] or 1) * shares(state_shares(indicators, match[2], match[3] or code))
    return shares(total)


def anchor(output: Floats, target: Floats) -> Floats:
    """Rescales each state's row of output [state, sector] to its target share. States with NaN keep theirs."""
    known, totals = ~np.isnan(target), output.sum(axis=1)
    wanted = np.where(known, shares(np.nan_to_num(target)) * totals[known].sum(), totals)
    return output * ratio(wanted, totals)[:, None]


def starting_output(indicators: Indicators, national_output: Floats, overrides: Mapping[str, str]) -> Floats:
    """Output [state, sector] before balancing. A sector whose indicator is overridden loses its anchor."""
    choices = table("sector_indicators").set_index("sector").loc[list(SECTORS)]
    formulas = [overrides.get(sector, formula) for sector, formula in choices["indicator"].items()]
    output = (
        np.column_stack([blend(indicators, *pair) for pair in zip(formulas, SECTORS, strict=True)]) * national_output
    )
    anchors = choices["anchor"].mask(choices.index.isin(list(overrides)), "").to_numpy()
    for name in sorted(set(anchors) - {""}):
        source, code = name.split(":")
        target = state_shares(indicators, source, code, absent=np.nan)
        output[:, anchors == name] = anchor(output[:, anchors == name], target)
    return output


def product_shares(indicators: Indicators) -> dict[str, Floats]:
    """The shares [state] of each product that has an indicator of its own."""
    choices = table("product_indicators")
    return {row.product: blend(indicators, row.indicator, row.product) for row in choices.itertuples()}
