"""Readers for the sources of jobs, emissions, energy, water and users' own indicators."""
