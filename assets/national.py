"""The national tables."""

from assets.sources import sources
from miip_pipeline.lake.tables.national import NATIONAL_MAKE, NATIONAL_USE, NATIONAL_VALUE_ADDED
from miip_pipeline.lake.tables.sources import SUPPLY_USE
from miip_pipeline.national.absorption import to_basic_prices
from miip_pipeline.national.tables import CHECKS, NationalTables, SupplyUse
from miip_pipeline.planning.steps import Context, Result, step

_TABLES = (NATIONAL_USE, NATIONAL_MAKE, NATIONAL_VALUE_ADDED)


@step(stage="national", tables=_TABLES, inputs=sources("supply_use"), checks=CHECKS)
def national_absorption(context: Context) -> Result:
    """IBGE's supply-use tables at basic prices: domestic use, imports, each tax, each margin and the make table."""
    national = to_basic_prices(SupplyUse.from_cells(context.read(SUPPLY_USE)))
    return Result(dict(zip(_TABLES, national.frames(), strict=True)), national.residuals(), national.totals())


def read_national(context: Context) -> NationalTables:
    return NationalTables.from_frames(*map(context.read, _TABLES))
