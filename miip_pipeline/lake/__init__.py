"""The lake: its tables, their Parquet partitions with the hashes of what made them, and the DuckDB views."""
