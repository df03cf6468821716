"""Conservative exchange between triangles and grid cells."""

import math

import numpy as np
from scipy import sparse

from drift_cloud.grids import Grid
from drift_cloud.science.gridding.polygons import overlap_area
from drift_cloud.science.kernels import kernel


def overlap_matrix(triangles: np.ndarray, grid: Grid) -> sparse.csr_array:
    """(triangle, flattened cell) areas in km². Each row of `triangles` is three complex corners, anticlockwise."""
    # In cells from the grid's lower left corner.
    points = (triangles.real - grid.left) / grid.x_step + 0.5 + 1j * ((triangles.imag - grid.y[-1]) / grid.y_step + 0.5)
    # A triangle's box is no wider or taller than half its perimeter.
    a, b, c = points.T
    most = int((((np.abs(a - b) + np.abs(b - c) + np.abs(c - a)) / 2 + 2) ** 2).sum())
    areas, cells, starts = np.empty(most), np.empty(most, np.int32), np.zeros(len(points) + 1, np.int32)
    _intersect(points, *grid.shape, areas, cells, starts)
    shape = (len(points), grid.shape[0] * grid.shape[1])
    return sparse.csr_array((areas[: starts[-1]] * (grid.x_step * grid.y_step), cells[: starts[-1]], starts), shape)


@kernel
def _intersect(
    points: np.ndarray, rows: int, columns: int, areas: np.ndarray, cells: np.ndarray, starts: np.ndarray
) -> None:
    window, scratch = np.empty(4, np.complex128), np.empty((2, 12), np.complex128)
    count = 0
    for triangle in range(len(points)):
        a, b, c = points[triangle, 0], points[triangle, 1], points[triangle, 2]
        left, right = math.floor(min(a.real, b.real, c.real)), math.ceil(max(a.real, b.real, c.real))
        bottom, top = math.floor(min(a.imag, b.imag, c.imag)), math.ceil(max(a.imag, b.imag, c.imag))
        for y in range(max(bottom, 0), min(top, rows)):
            for x in range(max(left, 0), min(right, columns)):
                corner = complex(x, y)
                window[0], window[1], window[2], window[3] = corner, corner + 1, corner + 1 + 1j, corner + 1j
                area = overlap_area((a, b, c), window, np.int64(4), scratch)
                if area > 0:
                    areas[count], cells[count] = area, (rows - 1 - y) * columns + x
                    count += 1
        starts[triangle + 1] = count
