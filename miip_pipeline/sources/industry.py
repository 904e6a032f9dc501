"""Manufacturing, oil, ore, sugar and ethanol by state."""

from pathlib import Path

import pandas as pd

from miip_pipeline.sources.layouts.agencies import read_oil, read_ore
from miip_pipeline.sources.layouts.rais import read_rais
from miip_pipeline.sources.states import YEARS, state_by_name, to_shares

PIA_YEAR = 2019


def manufacturing_revenue(folder: Path) -> pd.DataFrame:
    """IBGE's PIA, and for 2011 its revenue per person times that year's jobs in RAIS.

    Divisions 31 and 32 are one sector of the national accounts, and go under 31.
    """
    rows = pd.read_csv(folder / f"ibge/pia_{PIA_YEAR}_uf_division.csv", dtype={"cnae_div": str})
    rows = rows.rename(columns={"ano": "year", "uf": "region", "cnae_div": "cnae"})
    jobs = read_rais(folder / "rais/jobs_2011_mesoregion_division.xls")
    early = jobs.merge(rows[rows["po"] > 0].drop(columns="year"), on=["region", "cnae"])
    levels = pd.concat([rows.assign(value=rows["receita"]), early.eval("value = value * receita / po")])
    return to_shares(levels.assign(code=levels["cnae"].replace("32", "31")))


def oil(folder: Path) -> pd.DataFrame:
    rows = read_oil(folder / "industry/anp_oil_uf.csv")
    return to_shares(rows[rows["year"].isin(YEARS)])


def ore(folder: Path) -> pd.DataFrame:
    return to_shares(read_ore(folder / "industry/anm_producao_beneficiada.csv"))


def sugar_ethanol(folder: Path) -> pd.DataFrame:
    """Conab's sugar in each crop year's closing survey, under the year that it starts in; and ANP's ethanol."""
    cane = pd.read_csv(folder / "industry/conab_cane_sugar_ethanol_uf.csv", sep=";", encoding="latin-1")
    cane = cane[cane["id_levantamento"] == cane.groupby("ano_agricola")["id_levantamento"].transform("max")]
    sugar = {
        "year": cane["ano_agricola"].str[:4].astype(int),
        "region": cane["uf"],
        "value": cane["producao_acucar_mil_t"],
    }
    ethanol = pd.read_csv(folder / "industry/anp_ethanol_uf.csv", sep=";", decimal=",", encoding="utf-16")
    ethanol = ethanol.set_axis(["macroregion", "region", "value", "year"], axis="columns")
    rows = pd.concat([pd.DataFrame(sugar).assign(code="10921"), ethanol.assign(code="19921")])
    return to_shares(rows[rows["year"].isin(YEARS)].assign(region=lambda rows: rows["region"].map(state_by_name)))
