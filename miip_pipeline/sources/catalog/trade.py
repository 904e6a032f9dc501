"""The source of observed trade."""

from miip_pipeline.lake.tables import known_trade as tables
from miip_pipeline.sources.catalog.economy import YOURS
from miip_pipeline.sources.known_trade import read_known_trade, template
from miip_pipeline.sources.source import Source

KNOWN_TRADE = Source(tables.KNOWN_TRADE, "You", YOURS, read=read_known_trade, template=template)
