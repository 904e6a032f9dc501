"""What the report takes from the lake besides the system: where its regions are, and the other methods."""

from dataclasses import dataclass

import pandas as pd

from miip_pipeline.lake.manifest import Partition
from miip_pipeline.lake.store import Lake
from miip_pipeline.lake.tables.regional import REGION_MEMBERS


@dataclass(frozen=True)
class Setting:
    members: pd.DataFrame | None = None  # the table `region_members`


def lake_setting(lake: Lake, year: int, regions: str, method: str) -> Setting:
    manifest = lake.manifest(Partition("region_set", year, regions))
    return Setting(lake.read(REGION_MEMBERS, manifest) if manifest and lake.is_whole(manifest) else None)
