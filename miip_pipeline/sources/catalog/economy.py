"""The sources of output, demand and trade."""

from miip_pipeline.lake.tables import sources as tables
from miip_pipeline.sources import (
    addresses,
    exports,
    farms,
    households,
    industry,
    local_jobs,
    municipal,
    rais,
    refining,
    roads,
)
from miip_pipeline.sources.regional_accounts import account_levels, account_shares
from miip_pipeline.sources.source import Source
from miip_pipeline.sources.supply_use import mirrored_workbooks, read_supply_use
from miip_pipeline.sources.yours import accounts, indicators, levels, municipalities, trade, travel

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
    check=accounts.check_supply_use,
    url=addresses.SUPPLY_USE,
)
REGIONAL_ACCOUNTS = Source(
    tables.REGIONAL_ACCOUNTS,
    "IBGE, Contas Regionais 2021",
    OPEN_DATA,
    recompute=lambda folder: account_shares(account_levels(folder / "ibge/Conta_da_Producao_2010_2021_xls.zip")),
    read=accounts.read_regional_accounts,
    template=accounts.REGIONAL_ACCOUNTS.template,
    url=addresses.REGIONAL_ACCOUNTS,
    zips_files=True,
)
RAIS_WAGES = Source(
    tables.RAIS_WAGES,
    "Ministério do Trabalho e Emprego, RAIS 2022",
    OPEN_DATA,
    recompute=rais.state_wages,
    parts=_BY_CODE,
    gap="cells that the extract lacks are filled in from its margins",
    read=indicators.read_rais_wages,
    template=indicators.RAIS_WAGES.layout.template,
)
EARNINGS = Source(
    tables.EARNINGS,
    "IBGE, PNAD Contínua, fourth quarter of 2021",
    OPEN_DATA,
    recompute=households.earnings,
    parts=_BY_CODE,
    read=indicators.EARNINGS.read,
    template=indicators.EARNINGS.layout.template,
)
PIA = Source(
    tables.PIA,
    "IBGE, PIA-Empresa 2019; for 2011, its revenue per person times the jobs in RAIS 2011",
    OPEN_DATA,
    recompute=industry.manufacturing_revenue,
    parts=_BY_CODE,
    read=indicators.read_pia,
    template=indicators.PIA.layout.template,
    url=addresses.PIA,
)
CROPS = Source(
    tables.CROPS,
    "IBGE, PAM 2010-2021",
    OPEN_DATA,
    recompute=farms.state_crops,
    parts=_BY_CODE,
    read=indicators.CROPS.read,
    template=indicators.CROPS.layout.template,
    url=addresses.CROPS,
)
HERDS = Source(
    tables.HERDS,
    "IBGE, PPM 2010-2021",
    OPEN_DATA,
    recompute=farms.state_herds,
    parts=_BY_CODE,
    read=indicators.HERDS.read,
    template=indicators.HERDS.layout.template,
    url=addresses.HERDS,
)
OIL = Source(
    tables.OIL,
    "ANP, oil production 2010-2021",
    OPEN_DATA,
    recompute=industry.oil,
    read=indicators.OIL.read,
    template=indicators.OIL.layout.template,
)
ORE = Source(
    tables.ORE,
    "ANM, Anuário Mineral 2010-2021",
    OPEN_DATA,
    recompute=industry.ore,
    parts=_BY_CODE,
    read=indicators.ORE.read,
    template=indicators.ORE.layout.template,
)
REFINING = Source(
    tables.REFINING,
    "miip, from IBGE's Contas Regionais 2021 and PIA-Empresa 2019",
    OPEN_DATA,
    recompute=refining.refining,
    gap="estimated as what other industries leave of each state's manufacturing in 2019",
    read=indicators.REFINING.read,
    template=indicators.REFINING.layout.template,
)
SUGAR_ETHANOL = Source(
    tables.SUGAR_ETHANOL,
    "Conab, sugar 2017-2021; ANP, ethanol 2013-2021",
    OPEN_DATA,
    recompute=industry.sugar_ethanol,
    parts=_BY_CODE,
    read=indicators.SUGAR_ETHANOL.read,
    template=indicators.SUGAR_ETHANOL.layout.template,
)
POPULATION = Source(
    tables.POPULATION,
    "IBGE, population 2010-2021",
    OPEN_DATA,
    recompute=households.population,
    read=indicators.read_population,
    template=indicators.POPULATION.layout.template,
    url=addresses.POPULATION,
)
HOUSEHOLD_INCOME = Source(
    tables.HOUSEHOLD_INCOME,
    "IBGE, PNAD Contínua 2014-2021",
    OPEN_DATA,
    recompute=households.household_income,
    read=indicators.read_household_income,
    template=indicators.HOUSEHOLD_INCOME.layout.template,
)
HOUSEHOLD_BUDGETS = Source(
    tables.HOUSEHOLD_BUDGETS,
    "IBGE, POF 2017-2018",
    OPEN_DATA,
    recompute=households.household_budgets,
    read=indicators.read_household_budgets,
    template=indicators.HOUSEHOLD_BUDGETS.layout.template,
)
EXPORTS = Source(
    tables.EXPORTS,
    "MDIC, Comex Stat 2024, through IBGE's NCM translator",
    OPEN_DATA,
    recompute=exports.state_exports,
    gap="services follow output",
    read=trade.read_exports,
    template=trade.EXPORTS.template,
    url=addresses.EXPORTS,
)
ROAD_MODEL = Source(
    tables.ROAD_MODEL,
    "miip, fitted to road times between the capitals (Google Maps, 2024)",
    "MIT: only the fitted parameters ship",
    recompute=roads.road_model,
)
TRAVEL_TIME = Source(
    tables.TRAVEL_TIME,
    "You",
    YOURS,
    read=travel.read_travel_time,
    template=travel.template,
)
REGIONAL_OUTPUT = Source(
    tables.REGIONAL_OUTPUT,
    "You",
    YOURS,
    read=levels.read_regional_output,
    template=levels.OUTPUT.template,
)
VALUE_ADDED = Source(
    tables.VALUE_ADDED,
    "You",
    YOURS,
    read=levels.read_value_added,
    template=levels.VALUE_ADDED.template,
)
FINAL_DEMAND = Source(
    tables.FINAL_DEMAND,
    "You",
    YOURS,
    parts=("category",),
    read=levels.read_final_demand,
    template=levels.FINAL_DEMAND.template,
)
MUNICIPAL_GDP = Source(
    tables.MUNICIPAL_GDP,
    "IBGE, PIB dos Municípios 2010-2021",
    OPEN_DATA,
    recompute=municipal.value_added,
    read=municipalities.read_municipal_gdp,
    template=municipalities.GDP.template,
    url=addresses.MUNICIPAL_GDP,
    parts=_BY_CODE,
)
MUNICIPAL_WAGES = Source(
    tables.MUNICIPAL_WAGES,
    "Ministério do Trabalho e Emprego, RAIS 2010, tabulated by Furtado, Lima and Lopes (Ipea)",
    OPEN_DATA,
    recompute=municipal.wages,
    read=municipalities.WAGES.read,
    template=municipalities.WAGES.template,
    parts=_BY_CODE,
)
LOCAL_JOBS = Source(
    tables.LOCAL_JOBS,
    "Ministério do Trabalho e Emprego, RAIS 2011 and 2014",
    OPEN_DATA,
    recompute=local_jobs.mesoregion_jobs,
    gap="a municipality has its mesoregion's mix of industries and of services",
    read=local_jobs.read_local_jobs,
    template=local_jobs.template,
    parts=_BY_CODE,
)
MUNICIPAL_FARMS = Source(
    tables.MUNICIPAL_FARMS,
    "IBGE, PAM and PPM 2010-2021",
    OPEN_DATA,
    recompute=municipal.farming,
    parts=_BY_CODE,
    read=municipalities.FARMS.read,
    template=municipalities.FARMS.template,
)
