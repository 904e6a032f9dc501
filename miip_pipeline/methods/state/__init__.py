"""One state's own tables: passage tables and the one-region model of Cabral et al. (2023)."""
