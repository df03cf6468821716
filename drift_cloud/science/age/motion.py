"""From a drift product's vectors, on any grid and of any duration, to one day's complete field for the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from drift_cloud.grids import Grid
from drift_cloud.science.age.settings import AgeSettings
from drift_cloud.science.gridding.resampling import bilinear
from drift_cloud.science.waters import Waters, shelter_of

# The recent mean forgets over about this many days, the span over which weather averages out.
_MEMORY_DAYS = 10
_LEAST_MOVING_CONCENTRATION = 0.15
# Ice moves freely where this share of its surroundings is sea, and not at all below the first.
_FAST_SEA_SHARE, _FREE_SEA_SHARE = 0.6, 0.9
# Off a straight coast, ice then has 0.6 of the drift at 60 km and 0.9 at 125, much as OSI-405 has of the free drift.
_RAMP_KM = 75.0
# A vector that was carried this far says little.
_DOUBTFUL_KM = 300.0
_STILL_KM = 0.01
_CHANNEL_KM, _HEADINGS, _BLOCKED_SHARES = 250.0, 16, (0.45, 0.65)
# In a channel, a vector is carried this share of its reach.
LEAST_OPENNESS = 0.2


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


def mobility(land: np.ndarray, spacing_km: float) -> np.ndarray:
    """From 0 on land and in channels to 1 in open sea. Closed ice that swings across a steeper ramp would ridge."""
    sea_share = ndimage.gaussian_filter((~land).astype(np.float32), 1)
    off_the_shore = np.clip((sea_share - _FAST_SEA_SHARE) / (_FREE_SEA_SHARE - _FAST_SEA_SHARE), 0, 1) * ~land
    open_sea = 1 - shelter_of(land, _RAMP_KM / spacing_km)
    return np.asarray(off_the_shore * np.minimum(open_sea, _outside_channels(land, spacing_km)), np.float32)


def _outside_channels(land: np.ndarray, spacing_km: float) -> np.ndarray:
    """1 where land lies in no more directions than it does off a straight coast, falling to 0 among islands."""
    blocked, cells = np.zeros(land.shape), round(_CHANNEL_KM / spacing_km)
    for heading in np.exp(2j * np.pi * np.arange(_HEADINGS) / _HEADINGS):
        steps = np.rint(heading * np.arange(cells + 1))
        blocked += np.any([np.roll(land, (int(step.imag), int(step.real)), (0, 1)) for step in steps], axis=0)
    openness = np.interp(blocked / _HEADINGS, _BLOCKED_SHARES, [1, 0])
    return np.asarray(ndimage.gaussian_filter(openness, 1))


def carried(drift: np.ndarray, waters: Waters, reach_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Each gap takes the nearest vector over water, or stays NaN. Also returns the way that it came."""
    way, source = waters.nearest(np.isfinite(drift), reach_km)
    return np.where(source >= 0, drift.take(source), np.nan), way


@dataclass(frozen=True)
class CompleteDrift:
    """`is_bridged` where no vector reached. `doubt` runs from 0 at a vector to 1 there."""

    displacement: np.ndarray
    is_bridged: np.ndarray
    doubt: np.ndarray


def complete_drift(
    drift: np.ndarray, recent: np.ndarray, concentration: np.ndarray, waters: Waters, settings: AgeSettings
) -> CompleteDrift:
    """Fill a day's gaps and smooth it. Where no vector reaches, `recent` stands in and fades. It is updated in place.

    Open water stands still, which spares remeshing it, but does not slow the ice beside it.
    """
    drift, way = carried(drift, waters, settings.drift_reach_km)
    bridged = np.isnan(drift)
    recent += (np.nan_to_num(drift) - recent) * np.float32(1 / _MEMORY_DAYS)
    recent[bridged & (np.abs(recent) < _STILL_KM)] = 0
    # A state that release 0.1 saved has recent drift on land too.
    drift = np.where(bridged, recent * waters.sea, drift)
    # Smoothing must carry nothing to ice that no vector reaches, and the ice beside that must not ridge against it.
    at_rest = ndimage.maximum_filter(bridged & (recent == 0) & waters.sea, 3)
    moves = ndimage.uniform_filter((~at_rest).astype(np.float32), 3)
    smooth = partial(ndimage.gaussian_filter, sigma=settings.drift_smoothing_km / waters.grid.x_step, truncate=3)
    drift = smooth(drift) / np.maximum(smooth(waters.sea.astype(np.float32)), 1e-3) * moves * waters.sea
    near_ice = ndimage.maximum_filter(concentration >= _LEAST_MOVING_CONCENTRATION, 7)
    drift *= ndimage.uniform_filter(near_ice.astype(np.float32), 3)
    return CompleteDrift(drift, bridged, np.minimum(way / _DOUBTFUL_KM, 1))
