"""Region sets: groupings of the municipalities that cover Brazil, built in or a user's own."""

import difflib
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from miip_pipeline.arrays import positions
from miip_pipeline.classifications import STATES, fold, municipalities, table
from miip_pipeline.errors import MiipError
from miip_pipeline.lake.manifest import digest
from miip_pipeline.lake.store import Lake
from miip_pipeline.regional.user_sets import REST, read_members, user_set_files

GENERAL = ("states", "macroregions", "intermediate", "immediate", "municipalities")
URBAN = "urban-"


@dataclass(frozen=True, eq=False)
class RegionSet:
    name: str
    region: pd.Series  # each municipality's region, in the order of `municipalities()`
    region_name: pd.Series  # and that region's full name
    source: str = ""  # the user's file, if it is theirs

    @cached_property
    def members(self) -> pd.DataFrame:
        """The table `region_members`."""
        return municipalities()[["municipality", "state"]].assign(region=self.region)

    @cached_property
    def zones(self) -> pd.DataFrame:
        """The table `zones`."""
        rows = self.members.assign(region_name=self.region_name)[["region", "state", "region_name"]]
        rows = rows.drop_duplicates(["region", "state"])
        rows = rows.assign(order=positions(rows["state"], STATES), rest=rows["region"].str.endswith(REST))
        rows = rows.sort_values(["order", "rest", "region"])[["region", "state", "region_name"]]
        return rows.reset_index(drop=True).reset_index(names="zone")

    @property
    def splits_states(self) -> bool:
        return len(self.zones) > len(STATES)

    @property
    def size(self) -> int:
        return int(self.zones["region"].nunique())

    def hashes(self) -> dict[str, str]:
        return {f"region set {self.name}: {self.source or 'its definition'}": digest(list(self.region))}


def urban_sets() -> dict[str, str]:
    """The set of each urban concentration of the 2022 census, such as `urban-campinas-sp`, and its IBGE code."""
    rows = municipalities().query("concentration != ''").drop_duplicates("concentration")
    names = [URBAN + fold(name).replace(" ", "-") for name in rows["concentration_name"]]
    return dict(sorted(zip(names, rows["concentration"], strict=True)))


def built_in_names() -> list[str]:
    return [*GENERAL, *(f"{state}-{REST}" for state in STATES), *urban_sets()]


def load_region_set(lake: Lake, name: str) -> RegionSet:
    places = municipalities()
    state, states = places["state"], table("states").set_index("state")
    state_name = state.map(states["name"])
    if name == "states":
        return RegionSet(name, state, state_name)
    if name == "macroregions":
        return RegionSet(name, *[state.map(states["macroregion"])] * 2)
    if name == "municipalities":
        return RegionSet(name, places["municipality"], places["name"] + "/" + state)
    if name in ("intermediate", "immediate"):
        return RegionSet(name, places[name], places[f"{name}_name"] + "/" + state)
    if name.endswith(f"-{REST}") and (one := name.removesuffix(f"-{REST}")) in STATES:
        return RegionSet(name, state.where(state == one, REST), state_name.where(state == one, "Rest of Brazil"))
    if name.startswith(URBAN) and (code := urban_sets().get(name)):
        return _urban(name, code, state_name)
    if path := user_set_files(lake).get(name):
        region = read_members(path)
        return RegionSet(name, region, region.replace(REST, "Rest of Brazil"), path.relative_to(lake.root).as_posix())
    own = list(user_set_files(lake))
    close = difflib.get_close_matches(name, [*built_in_names(), *own], n=1, cutoff=0.7)
    raise MiipError(
        f"No region set is called {name!r}.{f' Did you mean {close[0]}?' if close else ''} Use "
        f"{', '.join([*GENERAL, *own])}, a state against the rest such as SP-rest, or an urban concentration such as "
        "urban-campinas-sp. `miip regions list` shows them all."
    )


def _urban(name: str, code: str, state_name: pd.Series) -> RegionSet:
    """The concentration, the rest of each state that it touches, and the rest of Brazil."""
    places = municipalities()
    inside = places["concentration"] == code
    touched = places["state"].isin(places["state"][inside])
    region = (places["state"] + f"-{REST}").where(touched, REST).mask(inside, code)
    region_name = ("Rest of " + state_name).where(touched, "Rest of Brazil").mask(inside, places["concentration_name"])
    return RegionSet(name, region, region_name)
