"""The sources of one state's own tables."""

from miip_pipeline.lake.tables import state_tables as tables
from miip_pipeline.sources.catalog.economy import YOURS
from miip_pipeline.sources.source import Source
from miip_pipeline.sources.state.cells import workbook_rows
from miip_pipeline.sources.state.invoices import invoice_rows

STATE_TABLES = Source(tables.SOURCE_STATE_TABLES, "Your state", YOURS, read=workbook_rows, parts=("region",))
INVOICES = Source(
    tables.SOURCE_INVOICES,
    "Your state's finance department",
    YOURS,
    read=invoice_rows,
    parts=("state", "issuer", "receiver"),
)
