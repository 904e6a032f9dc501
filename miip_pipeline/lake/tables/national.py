"""The national tables at basic prices."""

from miip_pipeline.lake.schema import Table, key, money, number
from miip_pipeline.lake.tables.keys import PRODUCT, SECTOR, USER

NATIONAL_USE = Table(
    "national_use",
    "year",
    "The absorption matrix: what each user pays for each product, layer by layer",
    (
        PRODUCT,
        USER,
        money("domestic", "Domestic output used, at basic prices"),
        money("imports", "Imports used"),
        money("import_duty", "Import duty"),
        money("ipi", "Tax on industrial products"),
        money("icms", "State sales tax"),
        money("other_taxes", "Other product taxes less subsidies"),
        money("trade_margin", "Trade margin; negative on the products that earn it"),
        money("transport_margin", "Transport margin; negative on the products that earn it"),
    ),
)
NATIONAL_MAKE = Table(
    "national_make", "year", "What each sector makes", (SECTOR, PRODUCT, money("value", "Output at basic prices"))
)
NATIONAL_VALUE_ADDED = Table(
    "national_value_added",
    "year",
    "Value added, its components and jobs, by sector",
    (
        key(
            "component",
            "value_added; its parts wages, social_contributions, mixed_income, operating_surplus and "
            "production_taxes (less subsidies); or jobs",
        ),
        SECTOR,
        number("value", "The amount", "R$ million; jobs in persons"),
    ),
)
OFFICIAL_MATRIX = Table(
    "source_official_matrix",
    "year",
    "IBGE's official input-output matrices at level 67, if you added any; the mark-down method takes their structure",
    (
        key("matrix_year", "The year of the matrix", "INTEGER"),
        key("product", "IBGE's product, with trade as the one product 45801"),
        key("user", "A sector, with trade as the one sector 4580, or a category of final demand"),
        money("domestic", "Domestic output used, at basic prices"),
        money("imports", "Imports used"),
        money("product_taxes", "Product taxes less subsidies"),
        money("trade_margin", "Trade margin; negative on the product that earns it"),
        money("transport_margin", "Transport margin; negative on the products that earn it"),
    ),
)
