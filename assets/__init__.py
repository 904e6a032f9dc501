"""The asset graph. A module per stage declares its assets; `orchestration` hands them to Dagster."""
