"""Brazil's interregional input-output system, rebuilt from public data."""
