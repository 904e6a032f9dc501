"""What a system says: multipliers, impacts, footprints and its checks."""
