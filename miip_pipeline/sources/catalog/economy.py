"""The sources of output, demand and trade."""

from miip_pipeline.lake.tables import sources as tables
from miip_pipeline.sources import exports, farms, households, industry, municipal, rais, roads
from miip_pipeline.sources.regional_accounts import read_regional_accounts
from miip_pipeline.sources.source import Source
from miip_pipeline.sources.supply_use import mirrored_workbooks, read_supply_use

OPEN_DATA = "Brazilian federal open data (Decree 8,777 of 2016): free to use with credit"
YOURS = "Yours: nothing ships"
_BY_CODE = ("code",)

SUPPLY_USE = Source(
    tables.SUPPLY_USE,
    "IBGE, Tabelas de Recursos e Usos 2010-2021",
    OPEN_DATA,
    read=read_supply_use,
    mirror=mirrored_workbooks,
    parts=("workbook",),
)
REGIONAL_ACCOUNTS = Source(
    tables.REGIONAL_ACCOUNTS,
    "IBGE, Contas Regionais 2021",
    OPEN_DATA,
    recompute=lambda folder: read_regional_accounts(folder / "ibge/Conta_da_Producao_2010_2021_xls.zip"),
)
RAIS_WAGES = Source(
    tables.RAIS_WAGES,
    "Ministério do Trabalho e Emprego, RAIS 2022",
    OPEN_DATA,
    recompute=rais.state_wages,
    parts=_BY_CODE,
    gap="cells that the extract lacks are filled in from its margins",
)
PIA = Source(tables.PIA, "IBGE, PIA-Empresa 2019", OPEN_DATA, recompute=industry.manufacturing_revenue, parts=_BY_CODE)
CROPS = Source(tables.CROPS, "IBGE, PAM 2010-2021", OPEN_DATA, recompute=farms.state_crops, parts=_BY_CODE)
HERDS = Source(tables.HERDS, "IBGE, PPM 2010-2021", OPEN_DATA, recompute=farms.state_herds, parts=_BY_CODE)
OIL = Source(tables.OIL, "ANP, oil production 2010-2021", OPEN_DATA, recompute=industry.oil)
ORE = Source(tables.ORE, "ANM, Anuário Mineral 2010-2021", OPEN_DATA, recompute=industry.ore, parts=_BY_CODE)
POPULATION = Source(tables.POPULATION, "IBGE, population 2010-2021", OPEN_DATA, recompute=households.population)
HOUSEHOLD_INCOME = Source(
    tables.HOUSEHOLD_INCOME, "IBGE, PNAD Contínua 2014-2021", OPEN_DATA, recompute=households.household_income
)
HOUSEHOLD_BUDGETS = Source(
    tables.HOUSEHOLD_BUDGETS, "IBGE, POF 2017-2018", OPEN_DATA, recompute=households.household_budgets
)
EXPORTS = Source(
    tables.EXPORTS,
    "MDIC, Comex Stat 2024, through IBGE's NCM translator",
    OPEN_DATA,
    recompute=exports.state_exports,
    gap="services follow output",
)
ROAD_MODEL = Source(
    tables.ROAD_MODEL,
    "miip, fitted to road times between the capitals (Google Maps, 2024)",
    "MIT: only the fitted parameters ship",
    recompute=roads.road_model,
)
TRAVEL_TIME = Source(tables.TRAVEL_TIME, "You", YOURS)
REGIONAL_OUTPUT = Source(tables.REGIONAL_OUTPUT, "You", YOURS)
VALUE_ADDED = Source(tables.VALUE_ADDED, "You", YOURS)
FINAL_DEMAND = Source(tables.FINAL_DEMAND, "You", YOURS, parts=("category",))
MUNICIPAL_GDP = Source(
    tables.MUNICIPAL_GDP,
    "IBGE, PIB dos Municípios 2010-2021",
    OPEN_DATA,
    recompute=municipal.value_added,
    parts=_BY_CODE,
)
MUNICIPAL_WAGES = Source(
    tables.MUNICIPAL_WAGES,
    "Ministério do Trabalho e Emprego, RAIS 2010, tabulated by Furtado, Lima and Lopes (Ipea)",
    OPEN_DATA,
    recompute=municipal.wages,
    parts=_BY_CODE,
)
MUNICIPAL_FARMS = Source(
    tables.MUNICIPAL_FARMS, "IBGE, PAM and PPM 2010-2021", OPEN_DATA, recompute=municipal.farming, parts=_BY_CODE
)
