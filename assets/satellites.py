"""Social and environmental accounts."""

import numpy as np

from assets.national import national_absorption, read_national
from assets.regional import read_zones, region_set, regional_output
from miip_pipeline.arrays import relative_gap, shares, to_array
from miip_pipeline.classifications import SECTORS
from miip_pipeline.lake.schema import MONEY
from miip_pipeline.lake.tables.regional import REGIONAL_OUTPUT
from miip_pipeline.lake.tables.satellites import SATELLITES
from miip_pipeline.planning.steps import Context, Result, step
from miip_pipeline.satellites.accounts import Satellite, satellites_frame


@step(
    stage="satellites",
    tables=(SATELLITES,),
    inputs=(region_set, regional_output, national_absorption),
    checks={"totals": "the regions add up to each indicator's national total"},
)
def satellites(context: Context) -> Result:
    """Labour income by region and sector."""
    regions, parts = read_zones(context).regions, read_national(context).value_added_parts
    total = parts["wages"] + parts["social_contributions"]
    income = shares(to_array(context.read(REGIONAL_OUTPUT), "output", region=regions, sector=SECTORS)) * total
    accounts = {"labour_income": Satellite(MONEY, income, np.zeros(len(regions)))}
    return Result(
        {SATELLITES: satellites_frame(accounts, regions, SECTORS)}, {"totals": relative_gap(income.sum(axis=0), total)}
    )
