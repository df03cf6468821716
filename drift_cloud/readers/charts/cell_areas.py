"""How much of each cell of a grid each polygon covers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from drift_cloud.grids import Grid, Hemisphere
from drift_cloud.lazy import shapely, sparse
from drift_cloud.readers.polar_plane import STEP_KM, moved, plane

_MARGIN_KM, _SLIT_KM = 200.0, 1e-3
# In cells. GEOS's quick clipping can go wrong where a corner lies exactly on the line.
_OFF_THE_LINES = 1e-7 * np.sqrt([2, 3])


def covered_shares(polygons: np.ndarray, hemisphere: Hemisphere, grid: Grid) -> tuple[np.ndarray, sparse.csr_array]:
    """The flat indices of the cells that polygons on the polar plane touch, and the exact (cell, polygon) shares.

    Polygons are cut into rows, and those into cells, so that each cut handles few corners.
    """
    height, width = grid.shape
    by_row = [
        (pieces, owners, np.full(len(owners), row))
        for row, pieces, owners in _strips(_in_cells(polygons, hemisphere, grid), 1, height)
    ]
    strips, owners, rows = map(np.concatenate, zip(*by_row, strict=True))
    by_column = [
        (shapely.area(pieces), owners[cut], rows[cut] * width + column)
        for column, pieces, cut in _strips(strips, 0, width)
    ]
    shares, owners, cells = map(np.concatenate, zip(*by_column, strict=True))
    touched, places = np.unique(cells, return_inverse=True)
    return touched, sparse.csr_array((shares, (places, owners)), (len(touched), len(polygons)))


def _strips(polygons: np.ndarray, axis: int, count: int) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each strip's number along an axis, the pieces in it, and the polygon that each was cut from."""
    parts, owners = shapely.get_parts(polygons, return_index=True)
    low, high = shapely.bounds(parts).T[[axis, axis + 2]]
    for number in range(count):
        crossing = np.flatnonzero((low < number + 1) & (high > number))
        window = (number, -1e9, number + 1, 1e9) if axis == 0 else (-1e9, number, 1e9, number + 1)
        yield number, shapely.clip_by_rect(parts[crossing], *window), owners[crossing]


def _in_cells(polygons: np.ndarray, hemisphere: Hemisphere, grid: Grid) -> np.ndarray:
    """With the grid's columns as x and its rows as y, from its corner."""
    polar = plane(hemisphere)
    if not grid.reaches(hemisphere):
        return polygons[:0]
    if grid.crs != polar.crs:
        polygons = moved(
            _without_breaks(polygons, polar, grid), lambda x, y: grid.project(*polar.unproject(x, y)), STEP_KM
        )
    return shapely.transform(
        polygons, lambda points: np.column_stack(grid.indices(*points.T)[::-1]) + 0.5 + _OFF_THE_LINES
    )


def _without_breaks(polygons: np.ndarray, polar: Grid, grid: Grid) -> np.ndarray:
    """Less the places where the grid's coordinates may leap: far outside it, or where its longitudes begin."""
    if grid.is_geographic:
        pole_to_tropics = np.column_stack([(0, 0), polar.project(grid.left - grid.x_step / 2, 0)]).T
        return shapely.difference(polygons, shapely.LineString(pole_to_tropics).buffer(_SLIT_KM))
    samples = np.meshgrid(*(np.linspace(axis[0], axis[-1], 33) for axis in (grid.x, grid.y)))
    places = np.reshape(polar.project(*grid.unproject(*samples)), (2, -1)).T
    near = shapely.multipoints(places[np.isfinite(places).all(axis=1)]).convex_hull.buffer(_MARGIN_KM + grid.spacing_km)
    return shapely.intersection(polygons, near)
