"""From a model's curvilinear grid, given as each cell's longitude and latitude, to a part of an EASE2 grid."""

import numpy as np
import pyproj

from drift_cloud.grids import Grid, ease2, pole_sign
from drift_cloud.lazy import spatial
from drift_cloud.science.gridding.resampling import Bilinear

LEAST_LATITUDE = 40.0
_SPACINGS_KM = (25.0, 12.5, 6.25, 3.125)
_MOST_CELLS = 1_000_000
# A triangle whose side is longer than so many of its corners' own cells spans a hole in the grid.
_LONGEST_SIDE_CELLS = 2.5
_EARTH = pyproj.Geod(ellps="WGS84")


def on_the_plane(longitude: np.ndarray, latitude: np.ndarray, hemisphere: str) -> np.ndarray:
    """x + iy in EASE2's km, and NaN outside the polar region."""
    polar = latitude * pole_sign(hemisphere) > LEAST_LATITUDE
    x, y = ease2(hemisphere, 25).project(longitude[polar], latitude[polar])
    points = np.full(latitude.shape, complex(np.nan, np.nan))
    points[polar] = x + 1j * y
    return points


def covering_grid(points: np.ndarray, hemisphere: str) -> Grid:
    """Round the points, and twice as fine as they are where the size allows."""
    known, own_km = points[np.isfinite(points)], np.nanmedian(_cell_sizes_km(points))
    area = np.ptp(known.real) * np.ptp(known.imag)
    allowed = [spacing for spacing in _SPACINGS_KM if area / spacing**2 <= _MOST_CELLS]
    whole = ease2(hemisphere, next((spacing for spacing in allowed if spacing <= own_km / 2), allowed[-1]))
    rows, columns = (np.clip(index, 0, whole.shape[0] - 1) for index in whole.indices(known.real, known.imag))
    top, left = int(rows.min()), int(columns.min())
    shape = int(np.ceil(rows.max())) - top + 1, int(np.ceil(columns.max())) - left + 1
    return Grid(whole.crs, float(whole.x[left]), float(whole.y[top]), whole.x_step, whole.y_step, shape)


def triangle_weights(points: np.ndarray, grid: Grid) -> Bilinear:
    """Linear interpolation at the grid's centres, between the three points round each."""
    known = np.flatnonzero(np.isfinite(points))
    # Meridians crowd at the pole, and would make needles by the thousand.
    bin_km = grid.x_step / 2
    known = known[np.unique(np.round(points.ravel()[known] / bin_km), return_index=True)[1]]
    kept, sizes = points.ravel()[known], np.fmax(_cell_sizes_km(points).ravel()[known], bin_km)
    triangles, centres = spatial.Delaunay(np.column_stack([kept.real, kept.imag])), grid.positions()
    holding = triangles.find_simplex(np.stack([centres.real, centres.imag], axis=-1))
    corners = np.moveaxis(triangles.simplices[holding], -1, 0)
    offsets = kept[corners] - centres
    ahead, behind = np.roll(offsets, -1, axis=0), np.roll(offsets, 1, axis=0)
    is_inside = (holding >= 0) & (
        np.abs(ahead - behind).max(axis=0) <= _LONGEST_SIDE_CELLS * sizes[corners].max(axis=0)
    )
    # Each corner weighs as the area of the triangle that the centre makes with the other two.
    areas = np.abs((ahead.conj() * behind).imag) * is_inside
    weights = areas / np.maximum(areas.sum(axis=0), 1e-12)
    return Bilinear(known[corners].astype(np.int32), weights.astype(np.float32))


def ground_steps(longitude: np.ndarray, latitude: np.ndarray, heading: np.ndarray, grid: Grid) -> np.ndarray:
    """What 1 km over the ground is on the grid's plane, as x + iy. `heading` is east + i north."""
    known = np.isfinite(latitude * heading)
    starts, bearing = (longitude[known], latitude[known]), 90 - np.angle(heading[known], deg=True)
    ends = _EARTH.fwd(*starts, bearing, np.full(len(bearing), 1000.0))[:2]
    with np.errstate(invalid="ignore"):
        x, y = np.subtract(grid.project(*ends), grid.project(*starts))
    steps = np.full(latitude.shape, complex(np.nan, np.nan), np.complex64)
    steps[known] = np.where(np.isfinite(x + y), x + 1j * np.nan_to_num(y, posinf=0, neginf=0), np.nan)
    return steps


def index_headings(longitude: np.ndarray, latitude: np.ndarray, axis: int) -> np.ndarray:
    """Which way an index grows at each cell, as east + i north of any length."""
    east, north = np.radians(longitude, dtype=float), np.radians(latitude, dtype=float)
    in_space = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    x, y, z = (np.gradient(part, axis=axis, edge_order=min(part.shape[axis] - 1, 2)) for part in in_space)
    outward = x * np.cos(east) + y * np.sin(east)
    return np.asarray(y * np.cos(east) - x * np.sin(east) + 1j * (z * np.cos(north) - outward * np.sin(north)))


def _cell_sizes_km(points: np.ndarray) -> np.ndarray:
    """Each cell's longer side. Along an axis the nearer neighbour counts, since the other may lie across a seam."""
    sides = []
    for axis in (0, 1):
        gaps = np.abs(np.diff(points, axis=axis, prepend=np.nan, append=np.nan))
        sides.append(np.fmin(np.delete(gaps, 0, axis), np.delete(gaps, -1, axis)))
    return np.asarray(np.fmax(*sides))
