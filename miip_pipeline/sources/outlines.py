"""The states' outlines, coarse enough to ship for the report's maps."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

# About 10 km, or one pixel of a map.
_DECIMALS = 1


def state_outlines(folder: Path) -> pd.DataFrame:
    """Each outer ring's corners. Neighbours round a shared border alike, so no gap opens between them."""
    features = json.loads((folder / "geography/states.geojson").read_text(encoding="utf-8"))["features"]
    rings = []
    for feature in features:
        geometry = feature["geometry"]
        polygons = geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]
        for number, (outer, *_) in enumerate(polygons):
            points = np.round(np.array(outer)[:, :2], _DECIMALS)
            corners = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
            # Islets vanish at this scale.
            if len(corners) > 5:
                ring = pd.DataFrame(corners, columns=["longitude", "latitude"])
                rings.append(ring.assign(state=feature["properties"]["UF"], ring=number))
    return pd.concat(rings)
