"""The rows under the flows in Haddad et al. (2025), table 1, as workbooks and pymrio folders hold them."""

from dataclasses import dataclass

import numpy as np

from miip_pipeline.analysis.closure import HOUSEHOLDS
from miip_pipeline.api.dataset import Dataset
from miip_pipeline.arrays import Floats


@dataclass(frozen=True)
class Row:
    name: str
    unit: str
    sectors: Floats  # [region, sector]
    final: Floats  # [region, category]


def primary_rows(data: Dataset) -> list[Row]:
    accounts = data.system.accounts
    return [
        Row("imports", data.money, accounts.imports, accounts.final_imports),
        Row("product_taxes", data.money, accounts.product_taxes, accounts.final_taxes),
        Row("value_added", data.money, accounts.value_added, np.zeros_like(accounts.final_taxes)),
    ]


def satellite_rows(data: Dataset) -> list[Row]:
    """Households' own use stands under their final demand."""
    rows = []
    for name, satellite in data.satellites.items():
        final = np.zeros_like(data.system.accounts.final_taxes)
        final[:, HOUSEHOLDS] = satellite.households
        rows.append(Row(name, satellite.unit, satellite.values, final))
    return rows
