"""SUIT, Supply and Use Interregional Tables (Guilhoto et al. 2019)."""
