"""What each source gives for one year: a user's rows where there are any, or else the shipped figures."""

from miip_pipeline.lake.schema import Table, key, money, number
from miip_pipeline.lake.tables.keys import CATEGORY, DESTINATION, MUNICIPALITY, ORIGIN, PRODUCT, SECTOR, STATE

_SHARE = number("share", "The place's part of the national total for this code")
_CODE = key("code", "What is shared out: a sector, a product, a CNAE division, or `all`")


def indicator(name: str, description: str) -> Table:
    """A source that says how something is spread over the states."""
    return Table(f"source_{name}", "year", description, (STATE, _CODE, _SHARE))


def municipal_indicator(name: str, description: str) -> Table:
    """A source that says how something is spread over the municipalities."""
    return Table(f"source_{name}", "year", description, (MUNICIPALITY, _CODE, _SHARE))


SUPPLY_USE = Table(
    "source_supply_use",
    "year",
    "IBGE's national supply and use tables at purchasers' prices, cell by cell",
    (
        key("workbook", "supply (IBGE's table 1) or use (table 2)"),
        key("block", "supply, make, use or value_added"),
        key("item", "A product, or for value_added a component"),
        key("account", "A sector, a category of final demand, or for supply a margin, a tax or imports"),
        number("value", "The published cell", "R$ million; jobs in persons"),
    ),
)
REGIONAL_ACCOUNTS = Table(
    "source_regional_accounts",
    "year",
    "Each state's part of each activity in IBGE's regional accounts",
    (
        STATE,
        key("activity", "Activity of the 18- or the 12-activity edition"),
        number("output_share", "The state's part of the activity's output"),
        number("value_added_share", "The state's part of the activity's value added"),
    ),
)
RAIS_WAGES = indicator("rais_wages", "Formal wages by sector, and by product where a sector has several")
EARNINGS = indicator("earnings", "Earnings from formal and informal work, by sector")
PIA = indicator("pia", "Manufacturing revenue by CNAE division; a suppressed cell has no row")
CROPS = indicator("crops", "Tonnes harvested, by product")
HERDS = indicator("herds", "Cattle, pigs and poultry, by the product that they give")
OIL = indicator("oil", "Crude oil produced")
ORE = indicator("ore", "Value of processed ore, by product")
REFINING = indicator("refining", "Output of oil refining")
SUGAR_ETHANOL = indicator("sugar_ethanol", "Sugar and ethanol produced, by product")
POPULATION = indicator("population", "Residents")
HOUSEHOLD_INCOME = Table(
    "source_household_income",
    "year",
    "Household income per person",
    (STATE, number("relative_income", "Income per person over the simple mean of the states")),
)
HOUSEHOLD_BUDGETS = Table(
    "source_household_budgets",
    "year",
    "How much households consume for their income",
    (STATE, number("propensity", "The state's share of consumption over its share of income, in the survey's year")),
)
EXPORTS = Table(
    "source_exports",
    "year",
    "Where each product's exports come from; a product with no row follows output",
    (STATE, PRODUCT, number("share", "The state's part of the product's exports")),
)
ROAD_MODEL = Table(
    "source_road_model",
    "year",
    "The fitted model: log hours = slope x log km + the origin state's term + the destination state's term",
    (STATE, number("term", "The state's term"), number("slope", "Elasticity of time to great-circle distance")),
)
TRAVEL_TIME = Table(
    "source_travel_time",
    "year",
    "A user's travel times between states",
    (ORIGIN, DESTINATION, number("hours", "Travel time", "hours")),
)
REGIONAL_OUTPUT = Table(
    "source_regional_output", "year", "A user's output by state and sector", (STATE, SECTOR, money("value", "Output"))
)
VALUE_ADDED = Table(
    "source_value_added",
    "year",
    "A user's value added by state and sector",
    (STATE, SECTOR, money("value", "Value added")),
)
FINAL_DEMAND = Table(
    "source_final_demand",
    "year",
    "A user's totals of final demand by state",
    (STATE, CATEGORY, money("value", "Spending at purchasers' prices")),
)
MUNICIPAL_GDP = municipal_indicator("municipal_gdp", "Value added in agriculture, industry, services and public")
MUNICIPAL_WAGES = municipal_indicator("municipal_wages", "Formal wages in 12 groups of sectors")
LOCAL_JOBS = Table(
    "source_local_jobs",
    "year",
    "Formal jobs by sector below the state",
    (key("area", "IBGE's code of a mesoregion, a microregion or a municipality"), _CODE, _SHARE),
)
MUNICIPAL_FARMS = municipal_indicator("municipal_farms", "Harvests and herds, by product")
