"""The nearest vectors over water, for points that have none of their own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.land import land_mask
from drift_cloud.science.gridding.filters import widened
from drift_cloud.science.gridding.resampling import Bilinear
from drift_cloud.science.waters import open_way, waters_between

# The variance of one component of the daily drift between two places, in km² for each km between them. From 60 to
# 300 km off the rim of OSI-405's fields, it is 0.06 to 0.08 in the north and 0.10 to 0.14 in the south.
_VARIANCE_A_KM = 0.1
_SHORE_STEP_KM = 12.5
_LEAST_WEIGHT = 0.1


class Reach:
    """Land is what the product flags as such, and what the packaged shoreline shows."""

    def __init__(self, grid: Grid, flagged_land: np.ndarray, limit_km: float) -> None:
        # Waters leaves out a grid's rim, where a cropped product has vectors.
        rows, columns = grid.shape
        grid = replace(grid, left=grid.left - grid.x_step, top=grid.top + grid.y_step, shape=(rows + 2, columns + 2))
        flagged_land = np.pad(flagged_land, 1)
        parts = max(round(grid.x_step / _SHORE_STEP_KM), 1)
        step, overhang = grid.x_step / parts, (1 - 1 / parts) * grid.x_step / 2
        fine = Grid(
            grid.crs, grid.left - overhang, grid.top + overhang, step, step, (parts * (rows + 2), parts * (columns + 2))
        )
        # Widened, so that no way slips between two flagged cells that touch only at their corners.
        shore = land_mask(fine) | widened(flagged_land.repeat(parts, 0).repeat(parts, 1), 1 if parts > 2 else 0)
        self._waters = waters_between(land_mask(grid) | flagged_land, grid, (shore, fine) if parts > 2 else None)
        self._positions, self._limit_km = grid.positions().ravel(), limit_km

    def nearest_vectors(
        self, drift: np.ndarray, uncertainty: np.ndarray
    ) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
        """For one day: a function from complex positions to their moves and errors in km, NaN beyond the limit.

        Each of the four cells round a point offers its nearest vector, and the nearer of those weigh more.
        """
        grid = self._waters.grid
        drift, uncertainty = (np.pad(field, 1, constant_values=np.nan) for field in (drift, uncertainty))
        ways, sources = self._waters.nearest(np.isfinite(drift), 1.09 * self._limit_km + 2 * grid.x_step)

        def at(position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            sample = Bilinear.at(grid, position.real, position.imag)
            way, source = ways.ravel()[sample.corners], sources.ravel()[sample.corners]
            detour = way - open_way(self._positions[source] - self._positions[sample.corners])
            distance = np.abs(self._positions[source] - position) + detour
            # A far corner may lie beyond a spit of land.
            is_usable = (sample.weights >= _LEAST_WEIGHT) & (distance <= self._limit_km)
            distance = np.where(is_usable, distance, 0)
            weights = is_usable / np.maximum(distance, 1) ** 2
            total = weights.sum(axis=0)
            weights = weights / np.where(total > 0, total, np.nan)
            move, error = (
                (weights * np.where(is_usable, field.ravel()[source], 0)).sum(axis=0) for field in (drift, uncertainty)
            )
            return move, np.sqrt(error**2 + _VARIANCE_A_KM * (weights * distance).sum(axis=0))

        return at
