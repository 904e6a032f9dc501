# Dagster's settings for this lake. miip writes this file once, and leaves your changes alone.
telemetry:
  enabled: false
nux:
  enabled: false
# Steps report through events and print nothing. Capturing their output would start four processes a run.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
# A lake has one writer at a time, so further runs of a backfill would only hold memory while they wait.
concurrency:
  runs:
    tag_concurrency_limits:
      - key: dagster/backfill
        limit: 2
