"""Social and environmental accounts, and their sources."""

from miip_pipeline.lake.schema import Table, key, number, text
from miip_pipeline.lake.tables.keys import REGION, STATE

_USER = key("sector", "IBGE's sector code, or `households` for their own use")
_INDICATOR = key("indicator", "What is counted")
_AMOUNT = (number("value", "The amount", "as in `unit`"), text("unit", "Unit of the amount"))
_ORIGIN = key("origin", "SEEG's sector: farming, energy, industry, waste or land_use")

SOURCE_JOBS = Table(
    "source_jobs",
    "year",
    "Where people work, by the farm census, PIA, RAIS and PNAD Contínua",
    (
        STATE,
        key("code", "A group of sectors that one survey covers, or a sector's code in a user's file"),
        number("share", "The state's part of the jobs; a suppressed cell has no row"),
    ),
)
SOURCE_EMISSIONS = Table(
    "source_emissions",
    "year",
    "Gross greenhouse-gas emissions by state, without removals or bunkers",
    (key("region", "State, or `none` for what belongs to no state"), _ORIGIN, number("value", "CO2e, GWP-AR5", "t")),
)
SOURCE_EMITTERS = Table(
    "source_emitters",
    "year",
    "Which sectors emit, outside energy",
    (_ORIGIN, _USER, number("share", "The sector's part of this origin's national emissions")),
)
SOURCE_ENERGY = Table(
    "source_energy",
    "year",
    "The national energy balance, by account and group of fuels",
    (
        key("account", "Who uses it, as EPE classifies them"),
        key("fuel", "Group of fuels"),
        number("value", "Final consumption; 0 for power plants, whose fuel is transformed", "toe"),
        number("co2", "Fossil CO2 from burning it, at default factors", "t"),
    ),
)
SOURCE_WATER = Table(
    "source_water",
    "year",
    "Water withdrawn and not returned, by state and use",
    (
        STATE,
        key("use", "urban, rural, manufacturing, mining, thermal_power, livestock or irrigation"),
        number("share", "The state's part of this use"),
        number("national", "Brazil's consumption for this use", "hm3"),
    ),
)
SOURCE_INDICATORS = Table(
    "source_indicators",
    "year",
    "A user's own indicators by state and sector",
    (key("region", "State, or `BR` for a national figure"), _USER, _INDICATOR, *_AMOUNT),
)


def _by_state(name: str, description: str) -> Table:
    return Table(f"state_{name}", "year", f"{description} by state and sector", (STATE, _USER, _INDICATOR, *_AMOUNT))


STATE_JOBS = _by_state("jobs", "Jobs")
STATE_EMISSIONS = _by_state("emissions", "Greenhouse gases, with land-use change apart,")
STATE_ENERGY = _by_state("energy", "Final energy consumption")
STATE_WATER = _by_state("water", "Water consumed")
STATE_INDICATORS = _by_state("indicators", "A user's own indicators")

UNALLOCATED = Table(
    "satellites_unallocated",
    "year",
    "What a source counts and `satellites` leaves out, since it belongs to no state or to a sector with no output",
    (_INDICATOR, key("item", "Which part of the source"), *_AMOUNT),
)
SATELLITES = Table(
    "satellites",
    "region_set",
    "Jobs, income, emissions, energy and water by region and sector",
    (REGION, _USER, _INDICATOR, *_AMOUNT),
)
