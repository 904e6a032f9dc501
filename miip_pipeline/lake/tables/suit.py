"""SUIT's sources, and what it estimates besides the system."""

from miip_pipeline.lake.schema import Table, key, money, number
from miip_pipeline.lake.tables.keys import CATEGORY, PRODUCT, REGION, USER, ZONE
from miip_pipeline.lake.tables.sources import indicator

HOUSEHOLD_PRODUCTS = indicator("household_products", "Households' spending, by product")
INVESTMENT_ABSORPTION = Table(
    "source_investment_absorption",
    "year",
    "The mix of assets in which each activity invests",
    (
        key("activity", "Column of the investment absorption matrix"),
        key("asset", "Its row"),
        number("share", "The asset's part of the activity's investment"),
    ),
)

TAXES_PAID = Table(
    "taxes_paid",
    "method",
    "Each tax on what a region's sectors and final demand buy",
    (REGION, USER, key("tax", "import_duty, ipi, icms or other_taxes"), money("value", "Tax less subsidies")),
)
FINAL_PURCHASES = Table(
    "final_purchases",
    "method",
    "What each region's households, government, non-profits and investors buy",
    (PRODUCT, REGION, CATEGORY, money("value", "Domestic and imported, with taxes; margins are products of their own")),
)
ZONE_FINAL_SHARES = Table(
    "zone_final_shares",
    "method",
    "Each zone's part of national final demand, by product",
    (PRODUCT, ZONE, CATEGORY, number("share", "Sums to 1 over zones")),
)
