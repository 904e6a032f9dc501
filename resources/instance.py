"""Dagster's history, kept inside the lake so that `miip build` and `miip ui` share it."""

import dagster as dg

from miip_pipeline.lake.store import Lake

_CONFIG = b"""\
telemetry:
  enabled: false
"""


def open_instance(lake: Lake) -> dg.DagsterInstance:
    """An operator's own dagster.yaml in that folder is left as it is."""
    config = lake.dagster_home / "dagster.yaml"
    if not config.exists():
        lake.write_file(config, _CONFIG)
    return dg.DagsterInstance.from_config(str(lake.dagster_home))
