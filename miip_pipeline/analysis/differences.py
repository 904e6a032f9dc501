"""What differs between two versions of a table: its totals, and the cells that moved most."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from miip_pipeline.arrays import ratio
from miip_pipeline.classifications import ABROAD
from miip_pipeline.lake.schema import MONEY, Table
from miip_pipeline.lake.tables.national import NATIONAL_USE
from miip_pipeline.lake.tables.regional import REGIONAL_DEMAND, REGIONAL_OUTPUT, TRAVEL_TIME
from miip_pipeline.lake.tables.satellites import SATELLITES
from miip_pipeline.lake.tables.systems import MULTIPLIERS, TRADE

COMPARED = (NATIONAL_USE, REGIONAL_OUTPUT, REGIONAL_DEMAND, TRAVEL_TIME, TRADE, SATELLITES, MULTIPLIERS)


@dataclass(frozen=True)
class Difference:
    measure: str
    before: float  # the total, or the mean of what cannot be added
    after: float
    moved: float  # the sum of the cells' absolute changes, over the sum of their sizes before
    movers: pd.DataFrame  # the keys, then before, after and change


def _measures(table: Table, rows: pd.DataFrame) -> Iterator[tuple[str, pd.Series, bool]]:
    """Each measure's name, its cells, and whether they can be added."""
    keys = [column.name for column in table.columns if column.key]
    cells = rows.astype(dict.fromkeys(keys, str)).set_index(keys)
    if table is NATIONAL_USE:
        yield f"national use of domestic output ({MONEY})", cells["domestic"], True
    elif table is REGIONAL_OUTPUT:
        yield f"output ({MONEY})", cells["output"], True
        yield f"value added ({MONEY})", cells["value_added"], True
    elif table is REGIONAL_DEMAND:
        yield f"exports ({MONEY})", cells["exports"], True
        yield f"demand for domestic output ({MONEY})", cells["domestic_demand"], True
    elif table is TRAVEL_TIME:
        yield "mean travel time (hours)", cells["hours"], False
    elif table is TRADE:
        away = cells.query("origin != destination and origin != @ABROAD", local_dict={"ABROAD": ABROAD})
        yield f"trade between regions ({MONEY})", away["value"].groupby(["origin", "destination"]).sum(), True
    elif table is SATELLITES:
        for (name, unit), part in cells.groupby(["indicator", "unit"], observed=True):
            yield f"{name} ({unit})", part["value"].droplevel("indicator"), True
    elif len(output := cells.query("indicator == 'output'").droplevel("indicator")):
        yield "mean output multiplier", output["total"], False
        yield "mean own-region output multiplier", output["own_region"].dropna(), False


def differences(table: Table, before: pd.DataFrame, after: pd.DataFrame, count: int) -> list[Difference]:
    """One for each measure of a table in `COMPARED`. A cell with no row is zero if cells can be added."""
    sides = [{name: (cells, adds) for name, cells, adds in _measures(table, rows)} for rows in (before, after)]
    found = []
    for name, (cells, adds) in (sides[0] | sides[1]).items():
        old, new = (side.get(name, (cells.iloc[:0], adds))[0] for side in sides)
        pairs = pd.concat({"before": old, "after": new}, axis="columns")
        pairs = pairs.fillna(0.0) if adds else pairs.dropna()
        if pairs.empty:
            continue
        pairs["change"] = pairs["after"] - pairs["before"]
        size = pairs["change"].abs()
        movers = pairs.loc[size[size > 1e-9 * pairs["before"].abs()].nlargest(count).index].reset_index()
        levels = pairs.sum() if adds else pairs.mean()
        moved = float(ratio(size.sum(), pairs["before"].abs().sum()))
        found.append(Difference(name, levels["before"], levels["after"], moved, movers))
    return found
