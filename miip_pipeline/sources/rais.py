"""RAIS, the labour ministry's register of formal jobs."""

from pathlib import Path

import pandas as pd

from miip_pipeline.sources.states import state_by_name, to_shares


def sectors_of_classes(folder: Path) -> pd.DataFrame:
    """IBGE's translator from four-digit CNAE classes to sectors. Education and health classes have two sectors."""
    rows = pd.read_csv(folder / "ibge/tradutor_atividade_cnae.csv", sep=";", dtype=str, encoding="utf-8-sig")
    return pd.DataFrame({"cnae": rows["Cod_CNAE"], "code": rows["Cod_atv"]})


def wages_by_class(folder: Path) -> pd.DataFrame:
    """The wage bill of each state and CNAE class, with the cells that the extract lacks filled in.

    A cell's wages over its location quotient are the state's share of all wages times the class's national total.
    So the extract tells how much of each class is missing, and that goes to the absent states by their size.
    """
    rows = pd.read_csv(folder / "rais/wages_2022_uf_class.csv", usecols=["tempo", "lugar", "setor", "valor_x", "QL_x"])
    # The extract was joined with credit data, which repeats a few of its rows.
    rows = (
        rows[rows["QL_x"] > 0]
        .drop_duplicates()
        .assign(region=rows["lugar"].map(state_by_name), cnae=rows["setor"].map(lambda code: f"{code:05d}"))
    )
    wages = rows.pivot(index="region", columns="cnae", values="valor_x")
    expected = wages / rows.pivot(index="region", columns="cnae", values="QL_x")
    everywhere = expected.dropna(axis="columns").sum(axis="columns")
    size = everywhere / everywhere.sum()
    missing = (expected.div(size, axis="index").median() - wages.sum()).clip(lower=0)
    absent = wages.isna().mul(size, axis="index")
    filled = wages.fillna(absent / absent.sum() * missing)
    cells = filled.stack().rename("value").reset_index()
    # The fifth digit of a class is a check digit.
    return cells.assign(year=int(rows["tempo"].iloc[0]), cnae=cells["cnae"].str[:4])


def state_wages(folder: Path) -> pd.DataFrame:
    return to_shares(wages_by_class(folder).merge(sectors_of_classes(folder), on="cnae"))
