"""The sources of the satellites. No estimate of output or trade reads them."""

from miip_pipeline.lake.tables import satellites as tables
from miip_pipeline.sources import addresses
from miip_pipeline.sources.catalog.economy import OPEN_DATA, YOURS
from miip_pipeline.sources.satellites import emissions, energy, indicators, jobs, seeg, water
from miip_pipeline.sources.source import Source

JOBS = Source(
    tables.SOURCE_JOBS,
    "IBGE, Censo Agropecuário 2017, PIA-Empresa 2019 and PNAD Contínua 2021; Ministério do Trabalho e Emprego, RAIS "
    "2011 and 2014",
    OPEN_DATA,
    read=jobs.read_jobs,
    template=jobs.TIDY.template,
    recompute=jobs.job_shares,
    parts=("code",),
    gap="farm census 2017, PIA 2019, RAIS 2011 or 2014, PNAD 2021",
)
EMISSIONS = Source(
    tables.SOURCE_EMISSIONS,
    "Observatório do Clima, SEEG 2010-2021 (edition 12, inferred)",
    "Free to use with credit to SEEG",
    read=seeg.read_emissions,
    template=seeg.TIDY.template,
    url=addresses.EMISSIONS,
    recompute=emissions.state_emissions,
    parts=("origin",),
    gap="each state's mix of origins is estimated from SEEG's totals",
)
EMITTERS = Source(
    tables.SOURCE_EMITTERS,
    "MCTI, national emission estimates 2010-2020, split into sectors by the package sirene",
    "MIT",
    recompute=emissions.emitter_shares,
)
ENERGY = Source(
    tables.SOURCE_ENERGY,
    "EPE, Balanço Energético Nacional 2023",
    OPEN_DATA,
    read=energy.read_energy_balance,
    recompute=energy.energy_totals,
)
WATER = Source(
    tables.SOURCE_WATER,
    "ANA, Manual de Usos Consuntivos da Água 2010-2021",
    OPEN_DATA,
    read=water.read_water,
    template=water.TIDY.template,
    recompute=water.water_shares,
    parts=("use",),
)
INDICATORS = Source(
    tables.SOURCE_INDICATORS,
    "You",
    YOURS,
    read=indicators.read_indicators,
    template=indicators.template,
    parts=("indicator",),
)
