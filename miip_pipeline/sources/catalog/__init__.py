"""Every source: each `Source` in the modules listed here."""

from miip_pipeline.sources.catalog import economy, national, satellites, spending, state_tables, trade
from miip_pipeline.sources.source import Source

_MODULES = (economy, national, satellites, spending, state_tables, trade)

SOURCES: dict[str, Source] = {
    value.name: value for module in _MODULES for value in vars(module).values() if isinstance(value, Source)
}
