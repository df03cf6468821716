"""Reading maps without gaps at moving points, as scipy's `map_coordinates` would, but faster. Points are complex.

For maps with gaps, or positions that are used again, see `resampling.py`.
"""

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.science.kernels import kernel

# The x and y of the first centre and the spacing, in km, and the last row and column.
Frame = tuple[float, float, float, float, float]


def cells_of(points: np.ndarray, grid: Grid) -> np.ndarray:
    """The flat index of the cell that holds each point, or of the nearest."""
    cells = np.empty(len(points), np.int64)
    _find_cells(_frame(grid), points, cells)
    return cells


def nearest_values(field: np.ndarray, grid: Grid, points: np.ndarray) -> np.ndarray:
    """Those of the cells that hold the points, or of the nearest."""
    return np.asarray(field.take(cells_of(points, grid)))


def interpolated(field: np.ndarray, grid: Grid, points: np.ndarray, extends: bool) -> np.ndarray:
    """Bilinear, in the field's own type. Beyond the outer centres it is 0, unless the field `extends` from there."""
    values = np.zeros(len(points), field.dtype)
    _interpolate(field, _frame(grid), points, extends, values)
    return values


def _frame(grid: Grid) -> Frame:
    return float(grid.left), float(grid.top), float(grid.x_step), grid.shape[0] - 1.0, grid.shape[1] - 1.0


@kernel
def _place(frame: Frame, point: complex) -> tuple[float, float, bool]:
    """The fractional row and column, held within the outer centres, and whether the point lies there."""
    left, top, step, last_row, last_column = frame
    row, column = (top - point.imag) / step, (point.real - left) / step
    held_row, held_column = min(max(row, 0.0), last_row), min(max(column, 0.0), last_column)
    return held_row, held_column, held_row == row and held_column == column


@kernel
def _find_cells(frame: Frame, points: np.ndarray, cells: np.ndarray) -> None:
    for index in range(len(points)):
        row, column, _ = _place(frame, points[index])
        cells[index] = np.rint(row) * (frame[4] + 1) + np.rint(column)


@kernel
def _interpolate(field: np.ndarray, frame: Frame, points: np.ndarray, extends: bool, values: np.ndarray) -> None:
    for index in range(len(points)):
        row, column, is_inside = _place(frame, points[index])
        if is_inside or extends:
            top, left = np.uint32(row), np.uint32(column)
            bottom, right = np.uint32(top + (row < frame[3])), np.uint32(left + (column < frame[4]))
            upper, before = 1 - (row - top), 1 - (column - left)
            lower, after = 1 - upper, 1 - before
            values[index] = (
                field[top, left] * upper * before
                + field[top, right] * upper * after
                + field[bottom, left] * lower * before
                + field[bottom, right] * lower * after
            )
