"""Runs what `miip build` has planned, in this process."""

from collections.abc import Sequence

import dagster as dg

from assets.orchestration.definitions import NATIONAL_JOB, REGIONAL_JOB, make_definitions
from assets.orchestration.factory import FORCE_TAG
from assets.orchestration.partitions import REGION_SETS
from miip_pipeline.lake.manifest import Partition
from miip_pipeline.lake.store import Lake
from resources.instance import open_instance

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def launch(lake: Lake, partitions: Sequence[Partition], build: str, *, force: bool) -> None:
    """One run for each partition key, in the order given. The caller holds the lake's lock."""
    runs: dict[str, list[Partition]] = {}
    for partition in partitions:
        runs.setdefault(partition.key, []).append(partition)
    definitions = make_definitions(lake, build)
    with open_instance(lake) as instance:
        instance.add_dynamic_partitions(REGION_SETS, sorted({"states", *(p.region_set for p in partitions)} - {""}))
        for key, run in runs.items():
            definitions.resolve_job_def(REGIONAL_JOB if run[0].region_set else NATIONAL_JOB).execute_in_process(
                run_config=_QUIET,
                instance=instance,
                partition_key=key,
                asset_selection=[dg.AssetKey(partition.asset) for partition in run],
                tags={FORCE_TAG: str(force).lower()},
            )
