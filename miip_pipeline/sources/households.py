"""Population, income and budgets of the states' households."""

import io
import zipfile
from pathlib import Path

import pandas as pd
from python_calamine import CalamineWorkbook

from miip_pipeline.classifications import fold, table
from miip_pipeline.sources.states import YEARS, state_by_name, to_shares

# POF 2017-2018 is priced at January 2018.
SURVEY_YEAR = 2018


def population(folder: Path) -> pd.DataFrame:
    rows = pd.read_csv(folder / "ibge/population_uf.csv").set_axis(["year", "region", "value"], axis="columns")
    return to_shares(rows[rows["year"].isin(YEARS)].assign(code="all"))


def household_income(folder: Path) -> pd.DataFrame:
    """PNAD Contínua's household income per person."""
    income = pd.read_csv(folder / "ibge/household_income_per_capita_uf.csv", index_col=0).drop("Brasil")
    relative = (income / income.mean()).rename(index=state_by_name, columns=int)
    return relative.rename_axis(index="region", columns="year").stack().rename("relative_income").reset_index()


def earnings(folder: Path) -> pd.DataFrame:
    """PNAD Contínua's earnings by class of activity, whose first two digits of five are its division."""
    rows = pd.read_excel(folder / "ibge/pnadc_2021q4_uf_activity.xlsx", engine="calamine", header=1)
    sectors = {
        int(each): row.sector for row in table("earnings_divisions").itertuples() for each in row.divisions.split()
    }
    code = (rows["CNAE"].astype(int) // 1000).map(sectors)
    levels = {
        "year": 2021,
        "region": rows["UF"].map(state_by_name),
        "code": code,
        "value": rows["MASSA DE RENDIMENTOS"],
    }
    return to_shares(pd.DataFrame(levels))


def budget_lines(folder: Path, sheet: int = 0) -> dict[str, list[tuple[str, float]]]:
    """By state, each line of POF's table of spending with its figure for all families. Indents show the hierarchy."""
    lines = {}
    with zipfile.ZipFile(folder / "ibge/pof2017_unidades_da_federacao_xls.zip") as archive:
        for name in archive.namelist():
            if state := state_by_name(Path(name).name[:2]):
                rows = (
                    CalamineWorkbook.from_filelike(io.BytesIO(archive.read(name))).get_sheet_by_index(sheet).to_python()
                )
                lines[state] = [(str(row[0]), float(row[1])) for row in rows if isinstance(row[1], float | int)]
    return lines


def household_budgets(folder: Path) -> pd.DataFrame:
    """POF's consumption against the income that the yearly series give for the same year."""
    totals = {state: {fold(line): value for line, value in lines} for state, lines in budget_lines(folder).items()}
    spent = pd.Series(
        {state: line["despesas de consumo"] * line["numero de familias"] for state, line in totals.items()}
    )
    people, per_person = (
        rows[rows["year"] == SURVEY_YEAR].set_index("region") for rows in (population(folder), household_income(folder))
    )
    earned = people["share"] * per_person["relative_income"]
    propensity = (spent / spent.sum()) / (earned / earned.sum())
    return propensity.rename("propensity").rename_axis("region").reset_index().assign(year=SURVEY_YEAR)
