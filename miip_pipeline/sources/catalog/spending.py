"""The sources of final demand by product."""

from miip_pipeline.lake.tables import suit as tables
from miip_pipeline.sources import spending_patterns
from miip_pipeline.sources.catalog.economy import OPEN_DATA
from miip_pipeline.sources.source import Source

HOUSEHOLD_PRODUCTS = Source(
    tables.HOUSEHOLD_PRODUCTS, "IBGE, POF 2017-2018", OPEN_DATA, recompute=spending_patterns.household_products
)
INVESTMENT_ABSORPTION = Source(
    tables.INVESTMENT_ABSORPTION,
    "Miguez and Freitas (UFRJ), Matrizes de Absorção de Investimento 2010-2020",
    "None stated: only shares computed from it ship",
    recompute=spending_patterns.investment_absorption,
    gap="the mix of assets is in volume units",
)
