"""Greenhouse gases by state from SEEG's extracts, and by sector from MCTI's inventory."""

from pathlib import Path

import numpy as np
import pandas as pd

from miip_pipeline.arrays import to_array, to_long
from miip_pipeline.balancing import Margin, balance
from miip_pipeline.classifications import STATES, fold
from miip_pipeline.sources.states import YEARS, state_by_name, to_shares

NO_STATE = "none"
# How SEEG's names for its five sectors start, and ours.
_ORIGINS = {
    "agropecuaria": "farming",
    "energia": "energy",
    "processos industriais": "industry",
    "residuos": "waste",
    "mudanca de uso da terra": "land_use",
    "mudancas de uso da terra": "land_use",
}
ORIGINS = tuple(dict.fromkeys(_ORIGINS.values()))
# The extract by state and sector adds up four metrics of global warming.
_METRICS_IN_PATTERN = 4
_MCTI = {"agropecuaria": "farming", "ippu": "industry", "residuo": "waste", "lulucf": "land_use"}


def origin_by_name(name: str) -> str | None:
    return next((origin for start, origin in _ORIGINS.items() if fold(name).startswith(start)), None)


def state_emissions(folder: Path) -> pd.DataFrame:
    """The pattern by state and sector, whose levels are wrong, balanced to SEEG's totals by state and by sector.

    The states fall short of the nation, and that gap is a row of its own. Herds, forests and landfills are counted
    where they are, so it starts in energy and industry, by what the pattern lacks of each.
    """
    by_state, by_origin = (
        pd.read_csv(folder / f"environment/seeg_{name}.csv", index_col=0, encoding="utf-8-sig").rename(index=resolve)
        for name, resolve in (("uf_total", state_by_name), ("brazil_5_sectors", origin_by_name))
    )
    pattern = pd.read_csv(folder / "environment/seeg_uf_5_sectors_pattern_only.csv")
    pattern = pattern.assign(region=pattern["Estado"], origin=pattern["Setor"].map(origin_by_name))
    axes = {"region": (*STATES, NO_STATE), "origin": ORIGINS}
    years = []
    for year in YEARS:
        states, national = (
            totals.loc[list(labels), str(year)].to_numpy()
            for totals, labels in ((by_state, STATES), (by_origin, ORIGINS))
        )
        seed = to_array(pattern[pattern["Ano"] == year], "CO2", **axes) / _METRICS_IN_PATTERN
        seed[-1] = np.maximum(national - seed.sum(axis=0), 0.0) * np.isin(ORIGINS, ("energy", "industry"))
        margins = [
            Margin("SEEG's state totals", ("region",), np.append(states, national.sum() - states.sum())),
            Margin("SEEG's sector totals", ("origin",), national),
        ]
        years.append(to_long(balance(seed, axes, margins), **axes).assign(year=year))
    return pd.concat(years).astype({"region": str, "origin": str})


def emitter_shares(folder: Path) -> pd.DataFrame:
    """Each sector's share of an origin. Land use is net there, so forestry's negative figure counts as none.

    Its energy column is left out: it puts households' cars in land transport, and most power plants in refining.
    """
    wide = pd.read_csv(folder / "environment/mcti_emissions_68_sectors.csv")
    wide = wide.rename(columns=lambda title: _MCTI.get(title.split("_")[0], title))
    wide["sector"] = wide["index"].replace("RESIDENCIAL", "households").str.split().str[0]
    rows = wide[wide["year"].isin(YEARS)].melt(["year", "sector"], list(_MCTI.values()), "origin")
    return to_shares(rows[rows["value"] > 0], "sector", "origin")
