"""What to build and why, from content hashes. Free of Dagster, so that asking costs no start-up."""
