"""Trade that a user has observed."""

from miip_pipeline.lake.schema import Table, key, money

KNOWN_TRADE = Table(
    "source_known_trade",
    "year",
    "A user's observed trade between states, in Brazilian output",
    (
        key("origin", "State that sells"),
        key("destination", "State that buys"),
        key("product", "IBGE's five-digit product code; `all` for the pair's total; `goods` for that of products 1-88"),
        money("value", "Flow at basic prices"),
    ),
)
