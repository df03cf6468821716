"""Conservative exchange between triangles and grid cells."""

from __future__ import annotations

import math

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.lazy import sparse
from drift_cloud.science.kernels import kernel

# A polygon is a run of x, y pairs in a flat array. Unsigned indices spare the inner loops the test for a negative one.
_X, _Y, _PAIR, _POLYGON = np.uint64(0), np.uint64(1), np.uint64(2), np.uint64(32)

# Where a polygon starts and stops.
Run = tuple[np.uint64, np.uint64]


def overlap_matrix(triangles: np.ndarray, grid: Grid) -> sparse.csr_array:
    """(triangle, flattened cell) areas in km². Each row of `triangles` is three complex corners, anticlockwise."""
    # In cells from the grid's lower left corner.
    x, y = (triangles.real - grid.left) / grid.x_step + 0.5, (triangles.imag - grid.y[-1]) / grid.y_step + 0.5
    areas, cells, starts = _intersect(x, y, *grid.shape)
    shape = (len(triangles), grid.shape[0] * grid.shape[1])
    return sparse.csr_array((areas * (grid.x_step * grid.y_step), cells, starts), shape)


@kernel
def _span(corners: np.ndarray, triangle: int) -> tuple[int, int]:
    """The range of cells that a triangle reaches along one axis."""
    a, b, c = corners[triangle, 0], corners[triangle, 1], corners[triangle, 2]
    return math.floor(min(a, b, c)), math.ceil(max(a, b, c))


@kernel
def _intersect(x: np.ndarray, y: np.ndarray, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A triangle is clipped only at the lines that cross its box."""
    most = 0
    for triangle in range(len(x)):
        (left, right), (bottom, top) = _span(x, triangle), _span(y, triangle)
        most += max(min(right, columns) - max(left, 0), 0) * max(min(top, rows) - max(bottom, 0), 0)
    areas, cells, starts = np.empty(most), np.empty(most, np.int32), np.empty(len(x) + 1, np.int32)
    points = np.empty(5 * np.int64(_POLYGON))
    found = starts[0] = 0
    for triangle in range(len(x)):
        (left, right), (bottom, top) = _span(x, triangle), _span(y, triangle)
        # Working from one corner keeps rounding small.
        first_x, first_y = x[triangle, 0], y[triangle, 0]
        for corner in range(3):
            points[2 * corner], points[2 * corner + 1] = x[triangle, corner] - first_x, y[triangle, corner] - first_y
        for row in range(max(bottom, 0), min(top, rows)):
            for column in range(max(left, 0), min(right, columns)):
                part = np.uint64(0), np.uint64(6)
                if column > left:
                    part = _clipped(points, part, _X, column - first_x, 1.0)
                if row > bottom:
                    part = _clipped(points, part, _Y, row - first_y, 1.0)
                if column + 1 < right:
                    part = _clipped(points, part, _X, column + 1 - first_x, -1.0)
                if row + 1 < top:
                    part = _clipped(points, part, _Y, row + 1 - first_y, -1.0)
                area = _area(points, part)
                areas[found], cells[found] = area, (rows - 1 - row) * columns + column
                found += area > 0
        starts[triangle + 1] = found
    return areas[:found], cells[:found], starts


@kernel
def _clipped(points: np.ndarray, polygon: Run, axis: np.uint64, bound: float, side: float) -> Run:
    """Write behind a convex polygon its part above (`side` 1) or below (-1) a bound along one axis."""
    start, stop = polygon
    if start == stop:
        return polygon
    end, last = start + _POLYGON, stop - _PAIR
    last_x, last_y, last_depth = points[last], points[last + _Y], (points[last + axis] - bound) * side
    at = start
    while at < stop:
        x, y, depth = points[at], points[at + _Y], (points[at + axis] - bound) * side
        # Both points are written, and counted only if they belong: a branch here could not be predicted.
        share = last_depth / (last_depth - depth)
        points[end], points[end + _Y] = last_x + (x - last_x) * share, last_y + (y - last_y) * share
        end += _PAIR * np.uint64(depth * last_depth < 0)
        points[end], points[end + _Y] = x, y
        end += _PAIR * np.uint64(depth >= 0)
        last_x, last_y, last_depth, at = x, y, depth, at + _PAIR
    return start + _POLYGON, end


@kernel
def _area(points: np.ndarray, polygon: Run) -> float:
    start, stop = polygon
    x, y, at, area = points[start], points[start + _Y], start + _PAIR, 0.0
    while at + _PAIR < stop:
        onward = at + _PAIR
        area += 0.5 * ((points[at] - x) * (points[onward + _Y] - y) - (points[at + _Y] - y) * (points[onward] - x))
        at = onward
    return area
