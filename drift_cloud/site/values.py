"""What the page needs to give the value at a place: each day's rounded maps, and where on Earth each cell lies.

A page that is opened from a disk may not read its own images' pixels, so these are scripts. static/place.js reads them.
"""

import base64
import zlib
from typing import Any

import numpy as np

from drift_cloud.grids import Grid, pole_sign
from drift_cloud.pictures.regions import REGIONS
from drift_cloud.site.painting import extent_of

# Between so many nodes along each side, a place is interpolated to within 0.3 km on a whole hemisphere's grid.
_NODES = 65
_LEAST_WIDTH_KM = 600
_WHOLE_SEAS = ("arctic", "antarctic")


def packed(values: np.ndarray, decimals: int | None) -> str:
    """Deflated counts of one or two bytes, as base64. Flags are as they are; a number is (count - 1) / 10^decimals."""
    if decimals is not None:
        values = np.rint(values * np.float32(10**decimals)) + 1
    # fmax makes 0 of NaN.
    counts = np.fmin(np.fmax(values, 0, dtype=np.float32), 2**16 - 1)
    return base64.b64encode(zlib.compress(counts.astype("u1" if counts.max() < 2**8 else "<u2").data, 1)).decode()


def places(grid: Grid, hemisphere: str) -> dict[str, Any]:
    """Nodes over the grid, row by row from its top, as millionths of tan(colatitude / 2) exp(i longitude).

    That is smooth at the pole and at 180°, so the page can interpolate it under any projection.
    """
    left, right, bottom, top = extent_of(grid)
    longitude, latitude = grid.unproject(
        *np.meshgrid(np.linspace(left, right, _NODES), np.linspace(top, bottom, _NODES))
    )
    plane = np.tan(np.radians(90 - pole_sign(hemisphere) * latitude) / 2) * np.exp(1j * np.radians(longitude))
    real, imaginary = (
        np.nan_to_num(1e6 * part).round().astype(int).ravel().tolist() for part in (plane.real, plane.imag)
    )
    return {"nodes": _NODES, "extent": extent_of(grid), "pole": pole_sign(hemisphere), "u": real, "v": imaginary}


def regions(grid: Grid, hemisphere: str) -> dict[str, dict[str, float]]:
    """The middle and the width of a square round each named sea whose middle lies on the grid."""
    left, right, bottom, top = extent_of(grid)
    found = {}
    for name, (west, south, east, north) in REGIONS.items():
        if name in _WHOLE_SEAS or south * pole_sign(hemisphere) < 0:
            continue
        x, y = grid.project(*np.meshgrid(west + np.linspace(0, (east - west) % 360 or 360, 91), [south, north]))
        middle = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
        if left < middle[0] < right and bottom < middle[1] < top:
            longitude, latitude = (round(float(degrees), 3) for degrees in grid.unproject(*middle))
            found[name] = {"lat": latitude, "lon": longitude, "km": round(max(np.ptp(x), np.ptp(y), _LEAST_WIDTH_KM))}
    return found
