"""Distances on the globe."""

import numpy as np

from miip_pipeline.arrays import Floats

EARTH_RADIUS_KM = 6371.0


def unit_vectors(latitude: Floats, longitude: Floats) -> Floats:
    """Points in degrees as [point, 3] on the unit sphere."""
    north, east = np.radians(latitude), np.radians(longitude)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def great_circle(origins: Floats, destinations: Floats) -> Floats:
    """Kilometres between unit vectors, as [origin, destination]."""
    # Not a matrix product, whose threads would compete with the caller's.
    km = np.einsum("ik,kj->ij", origins, np.ascontiguousarray(destinations.T))
    np.arccos(np.clip(km, -1.0, 1.0, out=km), out=km)
    km *= EARTH_RADIUS_KM
    return km
