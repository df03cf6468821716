"""Which cells the optimal merge fills, and how it flags them."""

from dataclasses import dataclass

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag, ShapedBy
from drift_cloud.grids import Grid
from drift_cloud.land import land_mask
from drift_cloud.science.gridding.resampling import nearest
from drift_cloud.science.merging.background import Background
from drift_cloud.science.merging.coasts import short_of_land
from drift_cloud.science.merging.corrections import Correction
from drift_cloud.science.merging.vectors import NO_VECTOR, Merged
from drift_cloud.science.tracking.blocks import cell_means
from drift_cloud.science.waters import Waters

_LEAST_CONCENTRATION = 0.15
# One cell of 75 km, diagonals included.
_NEAR_KM = 110.0
# Without a background, an estimate that explains less is little more than the prior's zero.
_LEAST_EXPLAINED = 0.25
_MOSTLY_WIND, _ALL_BUT_WIND = 0.5, 0.9
# A mobility, and a share of the variance that buoys and SAR leave.
_HELD_BELOW, _MOSTLY_ASSUMED = 0.5, 0.5
_LEAST_WEIGHT = 0.02


@dataclass(frozen=True)
class OptimallyMerged(Merged):
    wind_share: np.ndarray
    shaped_by: np.ndarray


def cells_with_ice(concentration: np.ndarray, waters: Waters) -> np.ndarray:
    """From a map on the image grid: NOMINAL_QUALITY in each sea cell with any ice, else a surface flag or 0."""
    is_ice = np.where(np.isnan(concentration), np.nan, concentration >= np.float32(_LEAST_CONCENTRATION))
    share = cell_means(is_ice, len(concentration) // waters.grid.shape[0])
    choices = [DriftFlag.OVER_LAND, DriftFlag.NOMINAL_QUALITY, DriftFlag.NO_ICE]
    return np.select([land_mask(waters.grid), waters.sea & (share > 0), share == 0], choices).astype(np.int8)


def cells_near_ice(seen: np.ndarray, grid: Grid, waters: Waters) -> np.ndarray:
    """The same from what sensors saw on their `grid`. Ice goes on for a cell, unless they saw water."""
    seen = nearest(seen, grid, waters.grid, 0)
    # A cell whose centre is on land may hold finer ones that are at sea.
    seen[(seen == DriftFlag.OVER_LAND) & nearest(land_mask(grid), grid, waters.grid, 0)] = 0
    near = np.isfinite(waters.nearest(seen >= FIRST_VECTOR_FLAG, _NEAR_KM)[0])
    is_ice = near & (seen != DriftFlag.NO_ICE) & (seen != DriftFlag.OVER_LAND)
    choices = [DriftFlag.OVER_LAND, DriftFlag.NOMINAL_QUALITY]
    return np.select([land_mask(waters.grid), is_ice], choices, seen * (seen < FIRST_VECTOR_FLAG)).astype(np.int8)


def labelled(
    background: Background,
    correction: Correction,
    surface: np.ndarray,
    counts: np.ndarray,
    is_fitted: np.ndarray,
    hemisphere: str,
) -> OptimallyMerged:
    """The day's maps. The background is for the cells that the map `surface` says to fill.

    For those, `counts` says how many sensors and sources observed each, and `is_fitted` whether the wind model has
    parameters of the cell's own.
    """
    free = background.free
    unexplained, is_held = free.unexplained * correction.remaining, background.mobility < _HELD_BELOW
    is_told = free.has_wind | (unexplained <= 1 - _LEAST_EXPLAINED)
    # Ice that is only taken to stand still makes no day.
    has_vector = is_told | (is_held & is_told.any())
    share = unexplained * free.has_wind
    is_assumed = (is_held | background.in_current) & (correction.remaining > _MOSTLY_ASSUMED)
    # The first that applies.
    rules = {
        DriftFlag.NOT_ENOUGH_NEIGHBOURS: ~has_vector,
        DriftFlag.FILLED_BY_WIND: (share >= _ALL_BUT_WIND) & is_fitted,
        DriftFlag.GAPFILLED_WIND_PARAMETER: share >= _ALL_BUT_WIND,
        DriftFlag.BLENDED_WITH_WIND: share >= _MOSTLY_WIND,
        DriftFlag.INTERPOLATED: (counts == 0) | is_assumed,
    }
    flags = surface.copy()
    flags.flat[free.cells] = np.select(list(rules.values()), list(rules), DriftFlag.NOMINAL_QUALITY)
    # Buoys and SAR come and go, and so would spoil a trend. These bits let a study leave out where they counted.
    shaped_by = (
        ShapedBy.TRACKS * (correction.by_tracks >= _LEAST_WEIGHT)
        + ShapedBy.DISPLACEMENTS * (correction.by_displacements >= _LEAST_WEIGHT)
        + ShapedBy.HELD_BY_LAND * is_held
        + ShapedBy.EAST_GREENLAND_CURRENT * background.in_current
    )

    def as_map(values: np.ndarray, elsewhere: complex) -> np.ndarray:
        whole = np.full(surface.shape, elsewhere)
        whole.flat[free.cells[has_vector]] = values[has_vector]
        return whole

    drift = short_of_land(background.drift + correction.drift, free.cells, hemisphere, free.spacing_km)
    uncertainty = background.uncertainty * np.sqrt(correction.remaining)
    return OptimallyMerged(
        as_map(drift, NO_VECTOR),
        as_map(uncertainty, np.nan),
        flags,
        as_map(counts, 0),
        as_map(share, np.nan),
        as_map(shaped_by, 0),
    )
