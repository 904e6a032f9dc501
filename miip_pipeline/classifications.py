"""States, sectors, products and the other fixed lists, in the order that every array follows."""

import unicodedata
from functools import cache
from pathlib import Path

import pandas as pd

TABLES = Path(__file__).parent / "tables"
SHIPPED = Path(__file__).parent / "shipped"


@cache
def table(name: str) -> pd.DataFrame:
    """One of the package's small tables, every column as text. Callers share the frame and must not change it."""
    return pd.read_csv(TABLES / f"{name}.csv", dtype=str, keep_default_na=False, comment="#")


@cache
def municipalities() -> pd.DataFrame:
    """The 5,570 municipalities of 2013-2024 in order of code, with name, state, IBGE's regions and position."""
    return pd.read_parquet(SHIPPED / "municipalities.parquet")


def capitals() -> pd.DataFrame:
    """The states' capitals, in the order of the states."""
    return municipalities()[municipalities()["is_capital"]]


def fold(text: object) -> str:
    """Text as names are compared: lower case, no accents, and one space for each run of anything else."""
    letters = (char for char in unicodedata.normalize("NFKD", str(text)).casefold() if not unicodedata.combining(char))
    return " ".join("".join(char if char.isalnum() else " " for char in letters).split())


STATES: tuple[str, ...] = tuple(table("states")["state"])
SECTORS: tuple[str, ...] = tuple(table("sectors")["sector"])
PRODUCTS: tuple[str, ...] = tuple(table("products")["product"])
# Farming, mining, manufacturing, repair and electricity: the products that travel well.
GOODS = PRODUCTS[: PRODUCTS.index("35001") + 1]

# Final demand that is bought from every region; exports and stock change stay with the region that sells.
DOMESTIC_CATEGORIES = ("households", "government", "nonprofits", "investment")
CATEGORIES = (*DOMESTIC_CATEGORIES, "exports", "stock_change")
USERS = (*SECTORS, *CATEGORIES)
ABROAD = "ROW"
