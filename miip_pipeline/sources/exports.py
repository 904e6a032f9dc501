"""Comex Stat's exports by state, through IBGE's translator from NCM codes to products."""

from pathlib import Path

import pandas as pd

from miip_pipeline.classifications import GOODS
from miip_pipeline.sources.layouts.comex import NO_STATE, read_comex
from miip_pipeline.sources.states import to_shares


def products_of_subheadings(folder: Path) -> pd.DataFrame:
    """Each six-digit subheading's products, weighted by how many of its eight-digit codes go to each."""
    rows = pd.read_excel(folder / "ibge/tradutor_ncm.xls", dtype=str, engine="calamine")
    pairs = pd.DataFrame({"subheading": rows["Código NCM"].str[:6], "product": rows["Código Produto"]})
    return pairs.groupby("subheading")["product"].value_counts(normalize=True).rename("weight").reset_index()


def product_shares(dollars: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """Goods only: the few customs lines that the translator sends to services say little about those."""
    rows = dollars[dollars["region"] != NO_STATE].merge(weights, on="subheading")
    rows = rows[rows["product"].isin(GOODS)]
    return to_shares(rows.assign(value=rows["value"] * rows["weight"]), code="product")


def state_exports(folder: Path) -> pd.DataFrame:
    return product_shares(read_comex(folder / "trade/comex_exports_2024_uf_sh6.xlsx"), products_of_subheadings(folder))
