"""Manufacturing, oil and ore by state."""

from pathlib import Path

import pandas as pd

from miip_pipeline.sources.layouts.agencies import read_oil, read_ore
from miip_pipeline.sources.states import YEARS, to_shares


def manufacturing_revenue(folder: Path) -> pd.DataFrame:
    """IBGE's PIA. Divisions 31 and 32 are one sector of the national accounts, and go under 31."""
    rows = pd.read_csv(folder / "ibge/pia_2019_uf_division.csv", dtype={"cnae_div": str})
    rows = rows.rename(columns={"ano": "year", "uf": "region", "receita": "value"})
    return to_shares(rows.assign(code=rows["cnae_div"].replace("32", "31")))


def oil(folder: Path) -> pd.DataFrame:
    rows = read_oil(folder / "industry/anp_oil_uf.csv")
    return to_shares(rows[rows["year"].isin(YEARS)])


def ore(folder: Path) -> pd.DataFrame:
    return to_shares(read_ore(folder / "industry/anm_producao_beneficiada.csv"))
