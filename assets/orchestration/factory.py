"""Turns a step into a software-defined asset with its checks."""

from collections.abc import Iterator

import dagster as dg

from assets.orchestration.metadata import definition_metadata, materialization_metadata
from assets.orchestration.partitions import Partitions
from miip_pipeline.lake.manifest import Partition
from miip_pipeline.planning.code import code_version
from miip_pipeline.planning.plan import Planner
from miip_pipeline.planning.steps import CHECK_TOLERANCE, Step
from miip_pipeline.settings import load_settings

# A run with this tag computes its assets even if they are fresh.
FORCE_TAG = "miip/force"


def to_asset(step: Step, partitions: Partitions) -> dg.AssetsDefinition:
    @dg.asset(
        name=step.name,
        description=step.description,
        group_name=step.stage,
        deps=[upstream.name for upstream in (*step.inputs, *step.inputs_below_state)],
        partitions_def=partitions.of(step),
        code_version=code_version(step),
        metadata=definition_metadata(step),
        kinds={"parquet"},
        required_resource_keys={"lake", "settings"},
        check_specs=[
            dg.AssetCheckSpec(name, asset=step.name, description=identity, partitions_def=partitions.of(step))
            for name, identity in step.checks.items()
        ],
    )
    def materialize(context: dg.AssetExecutionContext) -> Iterator[dg.Output | dg.AssetCheckResult]:
        lake = context.resources.lake.open()
        planner = Planner(lake, load_settings(lake.settings_path, context.resources.settings))
        draft = planner.draft(
            step,
            Partition.from_key(step.name, context.partition_key),
            force=context.run.tags.get(FORCE_TAG) == "true",
            build=context.resources.lake.build or context.run.run_id,
        )
        metadata = materialization_metadata(step, draft)
        yield dg.Output(draft.without_frames(), data_version=dg.DataVersion(draft.manifest.version), metadata=metadata)
        for name, residual in draft.manifest.checks.items():
            yield dg.AssetCheckResult(
                check_name=name, passed=residual <= CHECK_TOLERANCE, metadata={"residual": residual}
            )

    return materialize
