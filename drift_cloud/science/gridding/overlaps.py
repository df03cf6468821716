"""Conservative exchange between triangles and grid cells."""

import math

import numpy as np
from scipy import sparse

from drift_cloud.grids import Grid
from drift_cloud.science.gridding.polygons import POLYGON_ROOM, clip, polygon_area
from drift_cloud.science.kernels import kernel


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
    polygons = np.empty((5, POLYGON_ROOM), np.complex128)
    found = starts[0] = 0
    for triangle in range(len(x)):
        (left, right), (bottom, top) = _span(x, triangle), _span(y, triangle)
        # Working from one corner keeps rounding small.
        origin = complex(x[triangle, 0], y[triangle, 0])
        for corner in range(3):
            polygons[0, corner] = complex(x[triangle, corner], y[triangle, corner]) - origin
        for row in range(max(bottom, 0), min(top, rows)):
            for column in range(max(left, 0), min(right, columns)):
                low, high = complex(column, row) - origin, complex(column + 1, row + 1) - origin
                count: int | np.int64 = np.int64(3)
                part = np.int64(0)
                if column > left:
                    part, count = part + 1, clip(polygons, part, count, part + 1, low, -1j)
                if row > bottom:
                    part, count = part + 1, clip(polygons, part, count, part + 1, low, 1 + 0j)
                if column + 1 < right:
                    part, count = part + 1, clip(polygons, part, count, part + 1, high, 1j)
                if row + 1 < top:
                    part, count = part + 1, clip(polygons, part, count, part + 1, high, -1 + 0j)
                area = polygon_area(polygons, part, count)
                areas[found], cells[found] = area, (rows - 1 - row) * columns + column
                found += area > 0
        starts[triangle + 1] = found
    return areas[:found], cells[:found], starts
