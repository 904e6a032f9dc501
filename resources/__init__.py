"""Dagster resources: the lake with its IO manager, and the settings."""
