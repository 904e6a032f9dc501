"""Travel times from the fitted model: log hours = slope x log km + a term for the state at each end."""

from dataclasses import dataclass

import numpy as np

from miip_pipeline.arrays import Floats, Indices, ratio, sum_groups
from miip_pipeline.classifications import capitals, municipalities
from miip_pipeline.distances import EARTH_RADIUS_KM, great_circle, unit_vectors

# A municipality is no point. Without this, twin towns across a street would trade with nobody else.
_MUNICIPAL_RADIUS_KM = 5.0


@dataclass(frozen=True)
class Positions:
    """Each field is [place]. See the table `zone_positions`."""

    latitude: Floats
    longitude: Floats
    radius: Floats
    term: Floats
    slope: Floats

    def hours(self) -> Floats:
        """[origin, destination], infinite on the diagonal. Distance is the root mean square between two places."""
        cells = great_circle(self.latitude, self.longitude)
        np.square(cells, out=cells)
        cells += self.radius[:, None] ** 2
        cells += self.radius**2
        np.fill_diagonal(cells, np.inf)
        np.power(cells, self.slope[0] / 2, out=cells)
        cells *= np.exp(self.term)[:, None]
        cells *= np.exp(self.term)
        return cells

    def closeness(self) -> Floats:
        """1 / hours, which is 0 on the diagonal: the kernel of trade between places."""
        hours = self.hours()
        return np.reciprocal(hours, out=hours)


def capital_positions(term: Floats, slope: Floats) -> Positions:
    """The states, at their capitals, as the model was fitted."""
    seats = capitals()
    return Positions(seats["latitude"].to_numpy(), seats["longitude"].to_numpy(), np.zeros(len(seats)), term, slope)


def zone_positions(zone: Indices, weight: Floats, term: Floats, slope: Floats) -> Positions:
    """Zones at the centre of their municipalities' weights. `zone` and `weight` are by municipality."""
    seats = unit_vectors(municipalities()["latitude"].to_numpy(), municipalities()["longitude"].to_numpy())
    weight = np.abs(weight) + 1e-9
    share = ratio(weight, sum_groups(weight, zone, len(term))[zone])
    centre = sum_groups(seats * share[:, None], zone, len(term))
    centre /= np.linalg.norm(centre, axis=1, keepdims=True)
    spread = sum_groups(share * ((seats - centre[zone]) ** 2).sum(axis=1), zone, len(term)) * EARTH_RADIUS_KM**2
    latitude, longitude = np.degrees(np.arcsin(centre[:, 2])), np.degrees(np.arctan2(centre[:, 1], centre[:, 0]))
    return Positions(latitude, longitude, np.sqrt(spread + _MUNICIPAL_RADIUS_KM**2), term, slope)
