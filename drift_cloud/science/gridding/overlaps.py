"""Conservative exchange between triangles and grid cells."""

from __future__ import annotations

import math

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.lazy import sparse
from drift_cloud.science.gridding.polygons import CLIPPING_ROOM, clip, polygon_area
from drift_cloud.science.kernels import kernel

# The headings of a cell's sides, anticlockwise.
_DOWN, _RIGHT, _UP, _LEFT = -1j, 1 + 0j, 1j, -1 + 0j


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
    points = np.empty(CLIPPING_ROOM, np.complex128)
    found = starts[0] = 0
    for triangle in range(len(x)):
        (left, right), (bottom, top) = _span(x, triangle), _span(y, triangle)
        # Working from one corner keeps rounding small.
        origin = complex(x[triangle, 0], y[triangle, 0])
        for corner in range(3):
            points[corner] = complex(x[triangle, corner], y[triangle, corner]) - origin
        for row in range(max(bottom, 0), min(top, rows)):
            for column in range(max(left, 0), min(right, columns)):
                lower_left, upper_right = complex(column, row) - origin, complex(column + 1, row + 1) - origin
                part = (0, 3)
                if column > left:
                    part = clip(points, part, lower_left, _DOWN)
                if row > bottom:
                    part = clip(points, part, lower_left, _RIGHT)
                if column + 1 < right:
                    part = clip(points, part, upper_right, _UP)
                if row + 1 < top:
                    part = clip(points, part, upper_right, _LEFT)
                area = polygon_area(points, part)
                areas[found], cells[found] = area, (rows - 1 - row) * columns + column
                found += area > 0
        starts[triangle + 1] = found
    return areas[:found], cells[:found], starts
