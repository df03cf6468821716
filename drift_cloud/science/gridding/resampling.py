"""Sampling one regular grid at other positions, with the weights worked out once."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.lazy import sparse


@dataclass(frozen=True)
class Bilinear:
    """Flat source indices and weights of the four corners round each position; weights are 0 off the grid."""

    corners: np.ndarray
    weights: np.ndarray

    @classmethod
    def at(cls, source: Grid, x: np.ndarray, y: np.ndarray) -> "Bilinear":
        """Weights for positions in the source's own coordinates."""
        height, width = source.shape
        row, column = (np.nan_to_num(index, nan=-9, posinf=-9, neginf=-9) for index in source.indices(x, y))
        corners, weights = [], []
        for corner_row in (np.floor(row), np.floor(row) + 1):
            for corner_column in (np.floor(column), np.floor(column) + 1):
                weight = (1 - np.abs(row - corner_row)) * (1 - np.abs(column - corner_column))
                if source.wraps:
                    corner_column = corner_column % width
                inside = (corner_row >= 0) & (corner_row < height) & (corner_column >= 0) & (corner_column < width)
                corners.append(np.where(inside, corner_row * width + corner_column, 0).astype(np.int32))
                weights.append(np.where(inside, weight, 0).astype(np.float32))
        return cls(np.stack(corners), np.stack(weights))

    def __call__(self, field: np.ndarray, least_weight: float = 0.75) -> np.ndarray:
        """Interpolate over the corners that have a value. NaN where they hold under `least_weight` of the weight."""
        values = field.ravel()[self.corners]
        known = np.isfinite(values)
        weight = (self.weights * known).sum(axis=0)
        total = (self.weights * np.where(known, values, 0)).sum(axis=0)
        return np.asarray(total * (1 / np.where(weight >= least_weight, weight, np.nan)))


@lru_cache(maxsize=4)
def rows_covering(source: Grid, target: Grid) -> tuple[slice, Grid]:
    """The rows of a latitude-longitude grid that a target needs, and the grid of those rows alone."""
    row = source.indices(0, target.longitudes_latitudes()[1])[0]
    first = int(np.clip(np.floor(row.min()), 0, source.shape[0] - 1))
    stop = int(np.clip(np.ceil(row.max()) + 1, first + 1, source.shape[0]))
    return slice(first, stop), replace(source, top=float(source.y[first]), shape=(stop - first, source.shape[1]))


def _centres_in(source: Grid, target: Grid) -> tuple[np.ndarray, np.ndarray]:
    return target.centres() if source.crs == target.crs else source.project(*target.longitudes_latitudes())


@lru_cache(maxsize=4)
def bilinear(source: Grid, target: Grid) -> Bilinear:
    """Interpolation from one grid to the cell centres of another."""
    return Bilinear.at(source, *_centres_in(source, target))


@lru_cache(maxsize=4)
def bilinear_matrix(source: Grid, target: Grid) -> "sparse.csc_array":
    """The same as (target cell, source cell) weights, for flattened fields that have no gaps and are 0 off the grid."""
    sample = Bilinear.at(source, *_centres_in(source, target))
    weights, corners = sample.weights.reshape(4, -1).T, sample.corners.reshape(4, -1).T
    starts = np.append(0, np.count_nonzero(weights, axis=1).cumsum()).astype(np.int32)
    shape = len(weights), source.shape[0] * source.shape[1]
    return sparse.csr_array((weights[weights != 0], corners[weights != 0], starts), shape).tocsc()


def nearest(field: np.ndarray, source: Grid, target: Grid, outside: float) -> np.ndarray:
    """The value of the source cell that holds each target centre."""
    return np.append(field.ravel(), np.array(outside, field.dtype)).take(_holding_cells(source, target))


@lru_cache(maxsize=8)
def _holding_cells(source: Grid, target: Grid) -> np.ndarray:
    row, column = (np.floor(index + 0.5) for index in source.indices(*_centres_in(source, target)))
    height, width = source.shape
    inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
    return np.where(inside, np.where(inside, row, 0) * width + column, height * width).astype(np.intp)
