"""From a drift product's vectors, on any grid and of any duration, to one day's complete field for the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.lazy import ndimage
from drift_cloud.science.age.settings import AgeSettings
from drift_cloud.science.gridding.filters import gaussian, share_around, widened
from drift_cloud.science.gridding.resampling import bilinear_matrix
from drift_cloud.science.waters import Waters, shelter_of, waters_between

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
    # x, y, uncertainty and weight, for each cell.
    totals = np.zeros((grid.shape[0] * grid.shape[1], 4), np.float32)
    for source in dict.fromkeys(field.grid for field in fields):
        sums = np.zeros((source.shape[0] * source.shape[1], 4), np.float32)
        for field in (field for field in fields if field.grid == source):
            known = np.flatnonzero(np.isfinite(field.displacement) & (np.asarray(field.days) > 0))
            days, vectors = np.broadcast_to(field.days, source.shape).take(known), field.displacement.take(known)
            drift = _on_axes_of(grid, source, known.tobytes(), vectors.tobytes(), vectors.dtype) / days
            error = np.full(len(days), np.nan) if field.uncertainty is None else field.uncertainty.take(known) / days
            error = np.where(error > 0, error, settings.drift_uncertainty_km)
            sums[known] += field.share * np.column_stack([drift.real, drift.imag, error, np.ones_like(error)])
        used = np.flatnonzero(sums[:, 3])
        totals += bilinear_matrix(source, grid)[:, used] @ sums[used]
    *parts, weight = (column.reshape(grid.shape) for column in totals.T)
    weight = np.where(weight > 0.05, weight, np.nan)
    x, y, uncertainty = (part / weight for part in parts)
    return _complex(x, y), uncertainty


@lru_cache(maxsize=4)
def _on_axes_of(target: Grid, source: Grid, cells: bytes, vectors: bytes, dtype: np.dtype) -> np.ndarray:
    """A field that lasts several days is projected once. Its arrays come as bytes, which can be a key."""
    starts, displacement = np.frombuffer(cells, np.intp), np.frombuffer(vectors, dtype)
    if source.crs == target.crs:
        return displacement
    # Both ends of a vector are projected, since EASE2 is not conformal and a rotation would not do.
    # `Grid.carry` does the same, but here the starts are the same every day.
    ends = source.positions().take(starts) + displacement
    (x, y), (start_x, start_y) = target.project(*source.unproject(ends.real, ends.imag)), _centres_on(target, source)
    return np.asarray(x - start_x.take(starts) + 1j * (y - start_y.take(starts)))


@lru_cache(maxsize=2)
def _centres_on(target: Grid, source: Grid) -> tuple[np.ndarray, np.ndarray]:
    return target.project(*source.longitudes_latitudes())


def _complex(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    joined = np.empty(x.shape, np.complex64)
    joined.real, joined.imag = x, y
    return joined


class Mobility(NamedTuple):
    """Maps of the share of the drift that ice takes, and of the cells from which a day's move may meet less than 1."""

    shares: np.ndarray
    is_near_land: np.ndarray

    @classmethod
    def of(cls, shares: np.ndarray) -> Self:
        return cls(np.ascontiguousarray(shares), ndimage.minimum_filter(shares, 5) < 1)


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
    filled = drift.take(source)
    filled[source < 0] = np.nan
    return filled, way


@dataclass(frozen=True)
class CompleteDrift:
    """`is_bridged` where no vector reached. `doubt` runs from 0 at a vector to 1 there."""

    displacement: np.ndarray
    is_bridged: np.ndarray
    doubt: np.ndarray


class DriftCompleter:
    """Fills the gaps in a day's drift and smooths it, between one set of coasts."""

    def __init__(self, land: np.ndarray, grid: Grid, settings: AgeSettings) -> None:
        self._waters, self._reach_km = waters_between(land, grid).sheltered(LEAST_OPENNESS), settings.drift_reach_km
        self._sigma_cells = settings.drift_smoothing_km / grid.x_step
        self._per_sea_share = 1 / np.maximum(gaussian(self._waters.sea, self._sigma_cells), 1e-3)

    def complete(
        self, drift: np.ndarray, recent: np.ndarray, concentration: np.ndarray
    ) -> tuple[CompleteDrift, np.ndarray]:
        """Where no vector reaches, the `recent` drift stands in and fades. Also returns that for the next day.

        Open water stands still, which spares remeshing it, but does not slow the ice beside it.
        """
        sea = self._waters.sea
        drift, way = carried(drift, self._waters, self._reach_km)
        bridged = np.isinf(way)
        drift[bridged] = 0
        recent = recent + (drift - recent) * np.float32(1 / _MEMORY_DAYS)
        is_still = bridged & (np.abs(recent) < _STILL_KM)
        recent[is_still] = 0
        # A state that release 0.1 saved has recent drift on land too.
        np.copyto(drift, recent, where=bridged & sea)
        # Smoothing must carry nothing to ice that no vector reaches, and the ice beside that must not ridge against it.
        moves = share_around(~widened(is_still & sea, 1)) * sea
        has_ice = share_around(widened(concentration >= _LEAST_MOVING_CONCENTRATION, 3))
        x, y = (
            gaussian(part, self._sigma_cells) * self._per_sea_share * moves * has_ice
            for part in (drift.real, drift.imag)
        )
        return CompleteDrift(_complex(x, y), bridged, np.minimum(way / _DOUBTFUL_KM, 1)), recent
