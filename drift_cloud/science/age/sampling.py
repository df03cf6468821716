"""Reading maps at the mesh's nodes, as scipy's `map_coordinates` would, in a fifth of its time."""

from typing import NamedTuple

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.science.kernels import kernel


class Frame(NamedTuple):
    """What a kernel must know of a grid with square cells: the first centre and the spacing, in km."""

    left: float
    top: float
    step: float

    @classmethod
    def of(cls, grid: Grid) -> "Frame":
        return cls(float(grid.left), float(grid.top), float(grid.x_step))


@kernel
def nearest_values(field: np.ndarray, frame: Frame, points: np.ndarray) -> np.ndarray:
    """Those of the cells that hold these complex positions, or of the nearest."""
    values = np.empty(len(points), field.dtype)
    for index in range(len(points)):
        row, column = (frame.top - points[index].imag) / frame.step, (points[index].real - frame.left) / frame.step
        row, column = min(max(row, 0), field.shape[0] - 1), min(max(column, 0), field.shape[1] - 1)
        values[index] = field[np.uint32(np.rint(row)), np.uint32(np.rint(column))]
    return values


@kernel
def interpolated(field: np.ndarray, frame: Frame, points: np.ndarray, extends: bool) -> np.ndarray:
    """Bilinear, in the field's own type. Beyond the outer centres it is 0, unless the field `extends` from there."""
    values = np.zeros(len(points), field.dtype)
    last_row, last_column = field.shape[0] - 1, field.shape[1] - 1
    for index in range(len(points)):
        row, column = (frame.top - points[index].imag) / frame.step, (points[index].real - frame.left) / frame.step
        if not (0 <= row <= last_row and 0 <= column <= last_column):
            if not extends:
                continue
            row, column = min(max(row, 0), last_row), min(max(column, 0), last_column)
        top, left = np.uint32(row), np.uint32(column)
        bottom, right = np.uint32(min(top + 1, last_row)), np.uint32(min(left + 1, last_column))
        upper, before = 1 - (row - top), 1 - (column - left)
        lower, after = 1 - upper, 1 - before
        values[index] = (
            field[top, left] * upper * before
            + field[top, right] * upper * after
            + field[bottom, left] * lower * before
            + field[bottom, right] * lower * after
        )
    return values
