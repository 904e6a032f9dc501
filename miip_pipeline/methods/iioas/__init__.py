"""IIOAS (Haddad et al. 2025): trade shares from supply, demand and travel time, the same for every buyer."""
