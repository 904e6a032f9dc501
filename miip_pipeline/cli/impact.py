"""`miip impact`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from miip_pipeline.cli.answers import Format, FormatOption, TableOption, open_economy, print_csv, print_table
from miip_pipeline.cli.options import LakeOption, MethodOption, RegionsOption, YearOption, say

if TYPE_CHECKING:
    import pandas as pd

    from miip_pipeline.api.economy import Economy

_LARGEST = 5
_HEADLINE = ("output", "value_added", "jobs", "co2e")


def impact(
    file: Annotated[Path, typer.Argument(help="Columns region, sector and value: R$ million of final demand.")],
    closed: Annotated[bool, typer.Option("--closed", help="Add what households' spending of wages induces.")] = False,
    single_region: Annotated[
        bool, typer.Option("--single-region", help="Use the shocked region alone, and say how much that misses.")
    ] = False,
    indicator: Annotated[list[str] | None, typer.Option(help="Only this indicator. May be repeated.")] = None,
    format: FormatOption = Format.table,
    year: YearOption = 2019,
    regions: RegionsOption = "states",
    method: MethodOption = "iioas",
    table: TableOption = None,
    lake: LakeOption = None,
) -> None:
    """Effects of a change in final demand on output, value added, jobs and every other indicator."""
    from miip_pipeline.api.economy import dataset_of
    from miip_pipeline.api.shocks import shock_cells

    economy = open_economy(lake, year, regions, method, table)
    shock, missed = shock_cells(dataset_of(economy), file), None
    _warn_of_excess(economy, shock)
    if single_region:
        missed = economy.understatement(shock, closed=closed)
        shock = {cell: value for cell, value in shock.items() if value}
        economy = economy.single_region(next(iter(shock))[0])
    effects = economy.impact(shock, indicator, closed=closed)
    names = list(effects.index.unique("indicator"))
    if format == Format.csv:
        print_csv(_rows(effects[effects.to_numpy().any(axis=1)]))
    else:
        _print_summary(economy, effects if closed else effects.drop(columns="induced"))
    if missed is not None and format == Format.table:
        percent = (100 * missed[["missed_in_region", "missed_in_total"]]).add_suffix(" %")
        compared = missed[["single_region", "own_region", "total"]].join(percent).loc[names]
        print_table("Against the interregional model", compared.reset_index())
    elif missed is not None:
        in_region, in_total = missed.loc["output", ["missed_in_region", "missed_in_total"]]
        say(f"Note: the single-region model misses {in_region:.1%} of the output in the region, {in_total:.1%} of all.")
    if "co2e_land_use" in names:
        say("Note: co2e_land_use shares out the year's land-use change, which does not scale with demand.")


def _warn_of_excess(economy: "Economy", shock: dict[tuple[str, str], float]) -> None:
    """A shock larger than the sector is most often a slip of unit, or of region."""
    from miip_pipeline.api.economy import dataset_of

    data = dataset_of(economy)
    for (region, sector), value in shock.items():
        output = data.system.accounts.output[data.regions.position(region), data.sectors.position(sector)]
        if abs(value) > output * (1 + 1e-6):
            say(
                f"Warning: the shock of {value:,.6g} to {region}, {sector} exceeds that sector's whole output, "
                f"{output:,.6g} ({data.money}). Check the unit: the model assumes that the sector keeps its suppliers."
            )
            return


def _rows(effects: "pd.DataFrame") -> "pd.DataFrame":
    """As `reset_index`, but holding each label once. Millions of rows of plain text would take seconds."""
    import pandas as pd

    from miip_pipeline.arrays import labelled

    index = effects.index
    labels = {name: labelled(index.codes[at], index.levels[at]) for at, name in enumerate(index.names)}
    return pd.DataFrame(labels | {name: column.to_numpy() for name, column in effects.items()}, copy=False)


def _print_summary(economy: "Economy", effects: "pd.DataFrame") -> None:
    import pandas as pd

    indicators = effects.index.unique("indicator")
    cells = effects.to_numpy().reshape(len(economy.regions), len(economy.sectors), len(indicators), -1)
    totals = pd.DataFrame(cells.sum(axis=(0, 1)), indicators, effects.columns)
    print_table(f"Effects ({economy})", economy.indicators[indicators].to_frame().join(totals).reset_index())
    shown = [name for name in _HEADLINE if name in indicators] or list(indicators[: len(_HEADLINE)])
    for names, other_axis in ((economy.regions, 1), (economy.sectors, 0)):
        if len(names) == 1:
            continue
        labels = [code if name == code else f"{code} {name}" for code, name in names.items()]
        sums = pd.DataFrame(cells[..., -1].sum(axis=other_axis), labels, indicators)[shown]
        sums = sums.sort_values(shown[0], key=abs, ascending=False, kind="stable")
        if len(rest := sums[_LARGEST:]) > 1:
            sums = pd.concat([sums[:_LARGEST], rest.sum().to_frame(f"{len(rest):,} others").T])
        print_table(f"Total by {names.index.name}", sums.reset_index(names=names.index.name))
