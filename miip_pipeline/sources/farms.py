"""IBGE's surveys of harvests (PAM) and herds (PPM), as quantities of the product that each gives."""

import csv
from pathlib import Path

import pandas as pd

from miip_pipeline.classifications import municipalities, table
from miip_pipeline.sources.states import YEARS, to_shares

# PPM's codes for hens, pigs and other chickens.
_HERD_PRODUCTS = {"32793": "01924", "32794": "01923", "327930": "01924"}
_CATTLE_PRODUCT = "01921"


def _municipal(path: Path, column: str, products: dict[str, str]) -> pd.DataFrame:
    rows = pd.read_parquet(path).reset_index()
    rows = rows[rows["ano"].isin(YEARS)]
    return pd.DataFrame(
        {
            "year": rows["ano"],
            "municipality": rows["municipio"].astype(str),
            "code": rows["cultura"].astype(str).map(products),
            "value": rows[column].astype(float),
        }
    )


def harvests(folder: Path) -> pd.DataFrame:
    """Tonnes by year, municipality and product. PAM's values are not at hand, so crops are added by weight."""
    crops = table("crop_products")
    products = dict(zip(crops["crop"], crops["product"], strict=True))
    return _municipal(folder / "ibge/pam_quantity_municipality.parquet", "producao_t", products)


def herds(folder: Path) -> pd.DataFrame:
    """Head by year, municipality and product."""
    with (folder / "ibge/ppm_cattle_sidra3939.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file, delimiter=";"))
    years = next(row[3:] for row in rows if len(row) > 3 and row[3].isdigit())
    cattle = pd.DataFrame(
        [
            (int(year), row[1], _CATTLE_PRODUCT, float(head))
            for row in rows
            if row[:1] == ["MU"]
            for year, head in zip(years, row[3:], strict=True)
            if head.isdigit()
        ],
        columns=["year", "municipality", "code", "value"],
    )
    others = _municipal(folder / "ibge/ppm_pigs_poultry_municipality.parquet", "kg_cabeca", _HERD_PRODUCTS)
    return pd.concat([cattle, others])


def _by_state(levels: pd.DataFrame) -> pd.DataFrame:
    return to_shares(
        levels.assign(region=levels["municipality"].map(municipalities().set_index("municipality")["state"]))
    )


def state_crops(folder: Path) -> pd.DataFrame:
    return _by_state(harvests(folder))


def state_herds(folder: Path) -> pd.DataFrame:
    return _by_state(herds(folder))
