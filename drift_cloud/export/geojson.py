"""Lines as GeoJSON, by RFC 7946."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

# About 10 m.
_DECIMALS = 4

Geometry = dict[str, Any]


def cut_at_antimeridian(rows: np.ndarray) -> list[np.ndarray]:
    """A line's pieces, which meet at 180 degrees. Rows are longitude, latitude, and whatever else to interpolate."""
    rows = rows.astype(float)
    rows[:, 0] -= 360 * np.round(rows[:, 0] / 360)
    pieces = np.split(rows, np.flatnonzero(np.abs(np.diff(rows[:, 0])) > 180) + 1)
    for index in range(1, len(pieces)):
        before, after = pieces[index - 1][-1], pieces[index][0]
        meridian = np.copysign(180, before[0])
        to_go, beyond = abs(meridian - before[0]), abs(meridian + after[0])
        crossing = before + (after - before) * (to_go / (to_go + beyond) if to_go else 0)
        pieces[index - 1] = np.vstack([pieces[index - 1], [meridian, *crossing[1:]]])
        pieces[index] = np.vstack([[-meridian, *crossing[1:]], pieces[index]])
    return [piece for piece in pieces if len(piece) > 1]


def multi_line(pieces: Iterable[np.ndarray]) -> Geometry:
    return {"type": "MultiLineString", "coordinates": [piece[:, :2].round(_DECIMALS).tolist() for piece in pieces]}


def point(longitude: float, latitude: float) -> Geometry:
    return {"type": "Point", "coordinates": np.round([(longitude + 180) % 360 - 180, latitude], _DECIMALS).tolist()}


def feature_collection(features: Iterable[tuple[Geometry | None, Mapping[str, Any]]]) -> bytes:
    """From each feature's geometry and properties."""
    listed = [{"type": "Feature", "properties": properties, "geometry": geometry} for geometry, properties in features]
    collection = {"type": "FeatureCollection", "features": listed}
    return json.dumps(collection, separators=(",", ":"), allow_nan=False).encode()
