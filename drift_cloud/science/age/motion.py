"""From a drift product's vectors, on any grid and of any duration, to one day's complete field for the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from drift_cloud.grids import Grid
from drift_cloud.science.age.settings import AgeSettings
from drift_cloud.science.gridding.resampling import bilinear

# The recent mean forgets over about this many days, the span over which weather averages out.
_MEMORY_DAYS = 10
_LEAST_MOVING_CONCENTRATION = 0.15
# Ice moves freely where this share of its surroundings is sea, and not at all below the first.
_FAST_SEA_SHARE, _FREE_SEA_SHARE = 0.6, 0.9


@dataclass(frozen=True)
class Vectors:
    """Complex displacements on their own grid, how many days each lasts, and what share of our day they cover."""

    grid: Grid
    displacement: np.ndarray
    days: np.ndarray | float
    uncertainty: np.ndarray | None
    share: float


def daily_drift(fields: Sequence[Vectors], grid: Grid, settings: AgeSettings) -> tuple[np.ndarray, np.ndarray]:
    """km a day along the axes of `grid`, NaN with no vector near, and its uncertainty: the mean of the windows."""
    totals = np.zeros((3, *grid.shape), np.float32)
    weight = np.zeros(grid.shape, np.float32)
    for source in dict.fromkeys(field.grid for field in fields):
        sums = np.zeros((4, *source.shape), np.float32)
        for field in (field for field in fields if field.grid == source):
            known = np.isfinite(field.displacement) & (np.asarray(field.days) > 0)
            days = np.broadcast_to(field.days, source.shape)[known]
            drift = source.carry(source.positions()[known], field.displacement[known], grid) / days
            error = np.full(len(days), np.nan) if field.uncertainty is None else field.uncertainty[known] / days
            error = np.where(error > 0, error, settings.drift_uncertainty_km)
            sums[:, known] += field.share * np.stack([drift.real, drift.imag, error, np.ones_like(error)])
        sample = bilinear(source, grid)
        *parts, share = (sample.weighted_sum(layer) for layer in sums)
        totals += parts
        weight += share
    x, y, uncertainty = totals / np.where(weight > 0.05, weight, np.nan)
    return x + 1j * y, uncertainty


def mobility(land: np.ndarray) -> np.ndarray:
    """From 0 on land and in narrow channels to 1 in open sea."""
    sea_share = ndimage.gaussian_filter((~land).astype(np.float32), 1)
    return np.asarray(np.clip((sea_share - _FAST_SEA_SHARE) / (_FREE_SEA_SHARE - _FAST_SEA_SHARE), 0, 1) * ~land)


def complete_drift(
    drift: np.ndarray, recent: np.ndarray, concentration: np.ndarray, spacing_km: float, settings: AgeSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Fill a day's gaps and smooth it. Returns the field and where `recent` had to stand in; updates `recent`.

    Open water stands still, which spares remeshing it, but does not slow the ice beside it.
    """
    missing = np.isnan(drift)
    bridged = missing
    if not missing.all():
        distance, nearest = ndimage.distance_transform_edt(missing, spacing_km, return_indices=True)
        drift, bridged = drift[tuple(nearest)], distance > settings.drift_reach_km
    drift = np.where(bridged, recent, drift)
    recent += (drift - recent) * np.float32(1 / _MEMORY_DAYS)
    sigma = settings.drift_smoothing_km / spacing_km
    smooth = ndimage.gaussian_filter(drift, sigma, truncate=3)
    near_ice = ndimage.maximum_filter(concentration >= _LEAST_MOVING_CONCENTRATION, 7)
    return smooth * ndimage.uniform_filter(near_ice.astype(np.float32), 3), bridged
