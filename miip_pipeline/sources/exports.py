"""Comex Stat's exports by state, through IBGE's translator from NCM codes to products."""

from pathlib import Path

import pandas as pd

from miip_pipeline.classifications import GOODS
from miip_pipeline.sources.states import state_by_name, to_shares


def products_of_subheadings(folder: Path) -> pd.DataFrame:
    """Each six-digit subheading's products, weighted by how many of its eight-digit codes go to each."""
    rows = pd.read_excel(folder / "ibge/tradutor_ncm.xls", dtype=str, engine="calamine")
    pairs = pd.DataFrame({"subheading": rows["Código NCM"].str[:6], "product": rows["Código Produto"]})
    return pairs.groupby("subheading")["product"].value_counts(normalize=True).rename("weight").reset_index()


def state_exports(folder: Path) -> pd.DataFrame:
    """Goods only: the few customs lines that the translator sends to services say little about those."""
    rows = pd.read_excel(folder / "trade/comex_exports_2024_uf_sh6.xlsx", engine="calamine")
    dollars = next(column for column in rows if "US$" in column)
    rows = rows.assign(
        year=int(dollars[:4]),
        region=rows["UF do Produto"].map(state_by_name),
        subheading=rows["Código SH6"].map(lambda code: f"{int(code):06d}"),
    ).merge(products_of_subheadings(folder), on="subheading")
    rows = rows[rows["product"].isin(GOODS)]
    return to_shares(rows.assign(value=rows[dollars] * rows["weight"]), code="product")
