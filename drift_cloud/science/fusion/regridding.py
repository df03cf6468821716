"""A source and its uncertainty on the target grid (section 3.1)."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.lazy import sparse
from drift_cloud.science.gridding.overlaps import overlap_matrix
from drift_cloud.science.gridding.resampling import nearest

# A source is finer if its cells are at most this share of the target's across.
_FINER = 0.85
_LEAST_COVERED_SHARE = 0.5


def regrid(
    values: np.ndarray,
    uncertainty: np.ndarray,
    source: Grid,
    target: Grid,
    average_finer: bool,
    independent: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest cell with its uncertainty unchanged, or for a finer source the means of both by area.

    Neighbouring pixels share their errors, so these do not average out. If they are `independent`, equation 5 holds.
    """
    if not average_finer or source.spacing_km > _FINER * target.spacing_km:
        return nearest(values, source, target, np.nan), nearest(uncertainty, source, target, np.nan)
    cells, shares, squares = _shares(source, target)
    values, uncertainty = values.take(cells), uncertainty.take(cells)
    known = np.isfinite(values)
    covered = shares @ known.astype(np.float32)
    covered[covered < _LEAST_COVERED_SHARE] = np.nan
    # Vectors are complex, and numpy warns when those are divided by NaN.
    with np.errstate(invalid="ignore"):
        mean = shares @ np.where(known, values, 0) / covered
    uncertainty = np.where(known, uncertainty, 0)
    error = (np.sqrt(squares @ uncertainty**2) if independent else shares @ uncertainty) / covered
    return mean.reshape(target.shape), error.reshape(target.shape)


@lru_cache(maxsize=4)
def _shares(source: Grid, target: Grid) -> tuple[np.ndarray, sparse.csr_array, sparse.csr_array]:
    """The source cells that matter; the share of each target cell that each covers; and those shares squared."""
    edges_x, edges_y = (
        np.append(source.x, source.x[-1] + source.x_step),
        np.append(source.y, source.y[-1] - source.y_step),
    )
    x, y = np.meshgrid(edges_x - source.x_step / 2, edges_y + source.y_step / 2)
    if source.crs != target.crs:
        x, y = target.project(*source.unproject(x, np.clip(y, -90, 90) if source.is_geographic else y))
    row, column = target.indices(x, y)
    near = (row > -2) & (row < target.shape[0] + 1) & (column > -2) & (column < target.shape[1] + 1)
    rows, columns = np.nonzero(near[:-1, :-1] & near[1:, 1:] & near[:-1, 1:] & near[1:, :-1])
    a, b, c, d = (
        x[i, j] + 1j * y[i, j]
        for i, j in ((rows, columns), (rows + 1, columns), (rows + 1, columns + 1), (rows, columns + 1))
    )
    halves = [overlap_matrix(np.stack(corners, axis=1), target) for corners in ((a, b, c), (a, c, d))]
    shares = sparse.csr_array((halves[0] + halves[1]).T / (target.x_step * target.y_step), dtype=np.float32)
    return rows * source.shape[1] + columns, shares, shares.power(2)
