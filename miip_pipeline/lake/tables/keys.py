"""Key columns that many tables share."""

from miip_pipeline.lake.schema import key

STATE = key("region", "State, by its two letters")
REGION = key("region", "Region of the region set")
MUNICIPALITY = key("municipality", "IBGE's seven-digit code")
ZONE = key("zone", "Row of `zones`: the part of one region that lies in one state", "INTEGER")
SECTOR = key("sector", "IBGE's four-digit sector code")
PRODUCT = key("product", "IBGE's five-digit product code")
USER = key("user", "A sector's code, or a category of final demand")
CATEGORY = key("category", "households, government, nonprofits, investment, exports or stock_change")
ORIGIN = key("origin", "Region that sells")
DESTINATION = key("destination", "Region that buys")
