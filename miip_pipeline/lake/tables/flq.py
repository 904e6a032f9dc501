"""What FLQ leaves unclosed, and its results for every urban concentration."""

from miip_pipeline.lake.schema import Table, key, money, number
from miip_pipeline.lake.tables.keys import DESTINATION, ORIGIN, REGION

_SECTOR = key("sector", "IBGE's sector code, or one of the 12 groups")
_SET = key("region_set", "The concentration's region set, such as urban-campinas-sp")
_GAPS = (
    money("output", "Gross output at basic prices"),
    money("sales_gap", "Output less the sales that the coefficients and final demand give"),
    money("costs_gap", "Output less the inputs that the coefficients give, imports, taxes and value added"),
)

GAPS = Table("flq_gaps", "method", "How far FLQ's accounts are from closing", (REGION, _SECTOR, *_GAPS))
URBAN_COEFFICIENTS = Table(
    "flq_urban_coefficients",
    "year",
    "FLQ's coefficients (A) for each urban concentration, by its IBGE code, and for `elsewhere` in Brazil",
    (
        _SET,
        ORIGIN,
        key("seller", "Sector that sells"),
        DESTINATION,
        key("buyer", "Sector that buys"),
        number("value", "Input per real of the buyer's output"),
    ),
)
URBAN_SECTORS = Table(
    "flq_urban_sectors",
    "year",
    "Each urban concentration's sectors under FLQ, and those of `elsewhere`. No output, no row",
    (
        _SET,
        REGION,
        _SECTOR,
        *_GAPS,
        number("multiplier", "Output multiplier"),
        number("own_region", "The part of it in the same region"),
        money("labour_income", "Wages and social contributions"),
        number("co2e", "Emissions, land-use change aside", "t"),
        number("eco_efficiency", "labour_income over co2e; null where nothing is emitted", "R$ per t", nullable=True),
    ),
)
