"""Value added, wages and farming by municipality."""

from pathlib import Path

import numpy as np
import pandas as pd

from miip_pipeline.classifications import municipalities
from miip_pipeline.sources import farms
from miip_pipeline.sources.states import YEARS, to_shares

_GDP_COLUMNS = {
    "va_agropecuaria": "agriculture",
    "va_industria": "industry",
    "va_servicos": "services",
    "va_adespss": "public",
}
_WAGES_YEAR = 2010


def _compact(shares: pd.DataFrame, bits: int) -> pd.DataFrame:
    """Shares cut to so many significant bits, which keeps the package small, in an order that compresses well."""
    fraction, exponent = np.frexp(shares["share"].to_numpy())
    rounded = np.ldexp(np.round(fraction * 2**bits), exponent - bits).astype(np.float32)
    return shares.assign(share=rounded).sort_values(["code", "municipality", "year"])


def value_added(folder: Path) -> pd.DataFrame:
    """IBGE's municipal GDP. Single precision keeps seven digits."""
    rows = pd.read_csv(folder / "ibge/pib_municipios.csv.gz", dtype={"id_municipio": str})
    rows = rows[rows["ano"].isin(YEARS)].rename(columns={"ano": "year", "id_municipio": "municipality"} | _GDP_COLUMNS)
    levels = rows.melt(["year", "municipality"], list(_GDP_COLUMNS.values()), "code")
    return _compact(to_shares(levels, "municipality"), 24)


def wage_levels(folder: Path) -> pd.DataFrame:
    """RAIS as Furtado, Lima and Lopes tabulated it. Cells with fewer than three firms are left out."""
    rows = pd.read_csv(folder / "rais/wages_2010_municipality_isic12.csv", dtype={"codemun": str})
    codes = municipalities()["municipality"]
    return pd.DataFrame(
        {
            "year": _WAGES_YEAR,
            "municipality": rows["codemun"].map(dict(zip(codes.str[:6], codes, strict=True))),
            "code": rows["isic_r4"],
            "value": rows["massa_salarial_sum"],
        }
    )


def wages(folder: Path) -> pd.DataFrame:
    return _compact(to_shares(wage_levels(folder), "municipality"), 12)


def farming(folder: Path) -> pd.DataFrame:
    return _compact(to_shares(pd.concat([farms.harvests(folder), farms.herds(folder)]), "municipality"), 6)
