"""The ice edge of a fusion store as GeoJSON lines."""

from datetime import date

import contourpy
import numpy as np

from drift_cloud.export.geojson import cut_at_antimeridian, feature_collection, multi_line
from drift_cloud.stores.store import Store


def ice_edge_file(store: Store, day: date) -> tuple[str, bytes]:
    """A day's file name and content. Lines end at coasts, and are cut where they cross 180 degrees."""
    grid, level = store.grid, store.settings["edge_concentration"]
    concentration = np.ma.masked_invalid(store.read("concentration", day.toordinal()))
    lines = []
    # Just under the level, so that cells exactly at it are inside, as in the mask.
    for line in contourpy.contour_generator(grid.x, grid.y, concentration).lines(level - 1e-6):
        lines += cut_at_antimeridian(np.stack(grid.unproject(*np.asarray(line).T), axis=1))
    properties = {
        "date": str(day),
        "concentration": level,
        **({"comment": store.attrs["comment"]} if "comment" in store.attrs else {}),
    }
    content = feature_collection([(multi_line(lines), properties)])
    return f"ice_edge_{store.attrs['hemisphere']}_{day:%Y%m%d}.geojson", content
