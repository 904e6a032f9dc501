"""Dagster's definitions for one lake."""

import dagster as dg

from assets.graph import GRAPH
from assets.orchestration.factory import to_asset
from assets.orchestration.partitions import Partitions
from miip_pipeline.lake.store import Lake
from miip_pipeline.planning.years import available_years
from resources.lake import LakeIOManager, LakeResource
from resources.settings import setting_overrides

NATIONAL_JOB, REGIONAL_JOB = "by_year", "by_year_and_region_set"


def make_definitions(lake: Lake, build: str = "") -> dg.Definitions:
    """`build` names the `miip build` that launches the runs and holds the lake's lock, if one does."""
    partitions = Partitions.of_years(available_years(lake))
    steps = GRAPH.steps.values()
    resource = LakeResource(root=str(lake.root), build=build)
    return dg.Definitions(
        assets=[to_asset(step, partitions) for step in steps],
        jobs=[
            dg.define_asset_job(NATIONAL_JOB, [step.name for step in steps if not step.is_regional]),
            dg.define_asset_job(REGIONAL_JOB, [step.name for step in steps if step.is_regional]),
        ],
        resources={"lake": resource, "io_manager": LakeIOManager(lake=resource), "settings": setting_overrides},
        executor=dg.in_process_executor,
    )
