"""Social and environmental accounts."""

from miip_pipeline.lake.schema import Table, key, number, text
from miip_pipeline.lake.tables.keys import REGION

SATELLITES = Table(
    "satellites",
    "region_set",
    "Jobs, income, emissions, energy and water by region and sector",
    (
        REGION,
        key("sector", "IBGE's sector code, or `households` for their own use"),
        key("indicator", "What is counted"),
        number("value", "The amount", "as in `unit`"),
        text("unit", "Unit of the amount"),
    ),
)
