"""The ice edge of a fusion store as GeoJSON lines."""

import json
from datetime import date

import contourpy
import numpy as np

from drift_cloud.stores.store import Store


def ice_edge_file(store: Store, day: date) -> tuple[str, bytes]:
    """A day's file name and content. Lines end at coasts, and are cut where they cross 180 degrees."""
    grid, level = store.grid, store.settings["edge_concentration"]
    concentration = np.ma.masked_invalid(store.read("concentration", day.toordinal()))
    lines = []
    # Just under the level, so that cells exactly at it are inside, as in the mask.
    for line in contourpy.contour_generator(grid.x, grid.y, concentration).lines(level - 1e-6):
        points = np.stack(grid.unproject(*np.asarray(line).T), axis=1).round(4)
        pieces = np.split(points, np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1)
        lines += [piece.tolist() for piece in pieces if len(piece) > 1]
    properties = {
        "date": str(day),
        "concentration": level,
        **({"comment": store.attrs["comment"]} if "comment" in store.attrs else {}),
    }
    feature = {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "MultiLineString", "coordinates": lines},
    }
    content = json.dumps({"type": "FeatureCollection", "features": [feature]}, separators=(",", ":"))
    return f"ice_edge_{store.attrs['hemisphere']}_{day:%Y%m%d}.geojson", content.encode()
