"""Continuous maximum cross-correlation, from two daily maps to a filtered field (Lavergne and Down 2023, 3.2)."""

from dataclasses import dataclass

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag, Surface
from drift_cloud.science.tracking.blocks import block_centres, disc, screen
from drift_cloud.science.tracking.laplacian import VALID, ring_laplacian
from drift_cloud.science.tracking.rogue import filter_rogues
from drift_cloud.science.tracking.search import Pair, Searcher
from drift_cloud.science.tracking.settings import TrackingSettings


@dataclass(frozen=True)
class Image:
    """A daily map made ready for tracking. It serves as the end of one pair and the start of the next."""

    laplacian: np.ndarray  # only over a box round the ice, which is a fraction of the grid
    corner: tuple[int, int]  # the box's top and left
    state: np.ndarray
    surface: np.ndarray

    @classmethod
    def prepare(cls, tb: np.ndarray, surface: np.ndarray) -> "Image":
        """From (channel, row, column) temperatures and `Surface` codes."""
        return cls(*ring_laplacian(tb, surface == Surface.ICE.value), surface)

    def valid(self) -> np.ndarray:
        """Which pixels of the box have a Laplacian."""
        (top, left), (_, height, width) = self.corner, self.laplacian.shape
        return np.asarray(self.state[top : top + height, left : left + width] == VALID)


@dataclass(frozen=True)
class Motion:
    """Displacement (complex, x + iy, km) and correlation, NaN unless the `DriftFlag` is 20 or more.

    `uncertainty`, in km, comes only from a tracker that estimates it from the data.
    """

    drift: np.ndarray
    correlation: np.ndarray
    flags: np.ndarray
    uncertainty: np.ndarray | None = None


def pair_of(start: Image, end: Image) -> Pair:
    return Pair(start.laplacian, start.corner, end.laplacian, end.corner, end.valid(), start.surface.shape)


def track_cmcc(
    start: Image, end: Image, seconds: float, settings: TrackingSettings, guess: np.ndarray | None = None
) -> Motion:
    """Track every cell of a pair of maps that lie `seconds` apart: near its `guess`, where that is not NaN."""
    flags = screen(start.surface, end.surface, np.maximum(start.state, end.state), settings)
    rows, columns = (block_centres(size, settings) for size in start.surface.shape)
    limit_km = settings.speed_limit_m_s * seconds / 1000
    largest_km = max(limit_km, settings.second_step_radius_km, settings.rogue_distance_km)
    maps = pair_of(start, end)
    searchers = {
        DriftFlag.NOMINAL_QUALITY.value: Searcher(maps, disc(settings.block_radius_km), largest_km, settings),
        DriftFlag.SMALLER_PATTERN.value: Searcher(maps, disc(settings.reduced_block_radius_km), largest_km, settings),
    }
    drift, correlation = np.full(flags.shape, complex(np.nan, np.nan)), np.full(flags.shape, np.nan)
    for flag, searcher in searchers.items():
        i, j = np.divmod(np.flatnonzero(flags == flag), len(columns))
        centres = np.full(len(i), complex(np.nan)) if guess is None else guess[i, j]
        unguided = np.isnan(centres)
        radii = np.where(unguided, limit_km, settings.second_step_radius_km)
        drift[i, j], correlation[i, j] = searcher.search(rows[i], columns[j], np.where(unguided, 0, centres), radii)
    flags[(flags >= FIRST_VECTOR_FLAG) & np.isnan(correlation)] = DriftFlag.PROCESSING_FAILED

    def search_again(i: int, j: int, centre: complex) -> tuple[complex, float]:
        disc_searched = np.array([centre]), np.array([settings.rogue_distance_km])
        vectors, scores = searchers[flags.item(i, j)].search(rows[i : i + 1], columns[j : j + 1], *disc_searched)
        return vectors.item(), scores.item()

    filter_rogues(drift, correlation, flags, search_again, settings)
    empty = flags < FIRST_VECTOR_FLAG
    drift[empty], correlation[empty] = complex(np.nan, np.nan), np.nan
    return Motion(drift, correlation, flags)


def track_in_two_steps(start: Image, end: Image, seconds: float, settings: TrackingSettings) -> Motion:
    """A broad block finds the motion, and the nominal block its detail close by (SAGE ATBD 2026, 7.2.5)."""
    broad = {"block_radius_km": settings.first_block_radius_km, "reduced_block_radius_km": settings.block_radius_km}
    first = track_cmcc(start, end, seconds, settings.model_copy(update=broad))
    return track_cmcc(start, end, seconds, settings, first.drift)
