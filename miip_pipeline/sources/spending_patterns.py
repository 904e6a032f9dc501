"""What households and investors buy, product by product."""

from pathlib import Path

import pandas as pd
from python_calamine import CalamineWorkbook

from miip_pipeline.classifications import fold, table
from miip_pipeline.sources.households import SURVEY_YEAR, budget_lines
from miip_pipeline.sources.states import YEARS, to_shares

_FOOD_SHEET = 2


def household_products(folder: Path) -> pd.DataFrame:
    """Each state's share of the spending that POF records for each product, and of `all` consumption."""
    food = budget_lines(folder, _FOOD_SHEET)
    spent = pd.DataFrame(
        {
            state: {fold(line): value for line, value in rows + food[state]}
            for state, rows in budget_lines(folder).items()
        }
    )
    # A state's table has a dash for a line on which no family in the sample spent anything.
    spent = spent.fillna(0.0) * spent.loc["numero de familias"]
    lines = dict(table("budget_products").to_numpy()) | {"all": "Despesas de consumo"}
    levels = {code: spent.loc[[fold(line) for line in text.split(" + ")]].sum() for code, text in lines.items()}
    rows = pd.DataFrame(levels).rename_axis("region").reset_index().melt("region", var_name="code")
    return to_shares(rows.assign(year=SURVEY_YEAR))


def investment_absorption(folder: Path) -> pd.DataFrame:
    """Each asset's share of each activity's investment, domestic and imported together."""
    with (folder / "industry/investment_absorption_matrices.xlsx").open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    years = []
    for year in YEARS:
        if (name := f"MAI OT ({year})") in workbook.sheet_names:
            codes, titles, *body = workbook.get_sheet_by_name(name).to_python()
            columns = [
                "housing" if fold(title) == "construcao residencial" else str(code)[:4]
                for code, title in zip(codes, titles, strict=True)
            ]
            cells = pd.DataFrame(body, [row[0] for row in body], columns).loc[
                table("investment_assets")["asset"].unique(), table("investment_activities")["activity"].unique()
            ]
            cells = cells.astype(float).rename_axis(index="asset", columns="activity")
            years.append((cells / cells.sum()).T.stack().rename("share").reset_index().assign(year=year))
    return pd.concat(years).query("share > 0").astype({"share": "float32"})
