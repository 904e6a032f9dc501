"""Manufacturing, oil and ore by state."""

from pathlib import Path

import pandas as pd

from miip_pipeline.sources.states import YEARS, state_by_name, to_shares


def manufacturing_revenue(folder: Path) -> pd.DataFrame:
    """IBGE's PIA. Divisions 31 and 32 are one sector of the national accounts, and go under 31."""
    rows = pd.read_csv(folder / "ibge/pia_2019_uf_division.csv", dtype={"cnae_div": str})
    rows = rows.rename(columns={"ano": "year", "uf": "region", "receita": "value"})
    return to_shares(rows.assign(code=rows["cnae_div"].replace("32", "31")))


def oil(folder: Path) -> pd.DataFrame:
    """ANP's monthly production, on land and at sea."""
    rows = pd.read_csv(folder / "industry/anp_oil_uf.csv", sep=";", decimal=",", encoding="utf-8-sig")
    rows = rows[rows["ANO"].isin(YEARS)].rename(columns={"ANO": "year", "PRODUÇÃO": "value"})
    return to_shares(rows.assign(region=rows["UNIDADE DA FEDERAÇÃO"].map(state_by_name), code="06801"))


def ore(folder: Path) -> pd.DataFrame:
    """ANM's processed ore: the value sold, used at the plant and transferred."""
    rows = pd.read_csv(folder / "industry/anm_producao_beneficiada.csv", dtype=str).dropna(subset="Ano base")
    values = rows.filter(like="(R$)").apply(lambda column: pd.to_numeric(column.str.replace(",", ".")))
    product = rows["Classe Substância"].map({"Metálicos": "07921"}).fillna("05802")
    product = rows["Substância Mineral"].map({"Ferro": "07911", "Carvão Mineral": "05801"}).fillna(product)
    year = rows["Ano base"].astype(float)
    return to_shares(pd.DataFrame({"year": year, "region": rows["UF"], "code": product, "value": values.sum(axis=1)}))
