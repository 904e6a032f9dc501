"""The lake, as Dagster's runs see it."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
import pandas as pd

from miip_pipeline.errors import MiipError
from miip_pipeline.lake.manifest import Partition
from miip_pipeline.lake.store import Lake
from miip_pipeline.lake.tables import all_tables
from miip_pipeline.planning.plan import Draft
from miip_pipeline.planning.prepare import prepare


class LakeResource(dg.ConfigurableResource):
    """The lake that a run writes. The run waits for any other writer."""

    root: str
    # Set by `miip build`, which holds the lock across all its runs and names them as one build.
    build: str = ""

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["LakeResource"]:
        if self.build:
            yield self
            return
        lake = self.open()
        with lake.locked():
            prepare(lake)
            yield self

    def open(self) -> Lake:
        return Lake(self.root)


class LakeIOManager(dg.ConfigurableIOManager):
    """Writes an asset's tables as one partition, and hands them to downstream assets as DataFrames by name."""

    lake: dg.ResourceDependency[LakeResource]

    def handle_output(self, context: dg.OutputContext, obj: Draft) -> None:
        if obj.files is not None:
            self.lake.open().commit(obj.manifest, obj.files)
            # Dagster keeps every output until the run ends.
            obj.files.clear()

    def load_input(self, context: dg.InputContext) -> dict[str, pd.DataFrame]:
        lake, partition = self.lake.open(), Partition.from_key(context.asset_key.path[-1], context.asset_partition_key)
        if (manifest := lake.manifest(partition)) is None:
            raise MiipError(f"{partition} has not been built. Materialize it first.")
        return {name: lake.read(all_tables()[name], manifest) for name in manifest.tables}
