"""Which cells the optimal merge fills, and how it flags them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag
from drift_cloud.land import land_mask
from drift_cloud.science.merging.optimal import Estimate
from drift_cloud.science.merging.vectors import NO_VECTOR, Merged, SensorField, count_sensors, is_observed
from drift_cloud.science.tracking.blocks import cell_means
from drift_cloud.science.waters import Waters

_LEAST_CONCENTRATION = 0.15
# One cell of 75 km, diagonals included.
_NEAR_KM = 110.0
# Without a background, an estimate that explains less is little more than the prior's zero.
_LEAST_EXPLAINED = 0.25
_MOSTLY_WIND, _ALL_BUT_WIND = 0.5, 0.9


@dataclass(frozen=True)
class OptimallyMerged(Merged):
    wind_share: np.ndarray


def cells_with_ice(concentration: np.ndarray, waters: Waters) -> np.ndarray:
    """From a map on the image grid: NOMINAL_QUALITY in each sea cell with any ice, else a surface flag or 0."""
    is_ice = np.where(np.isnan(concentration), np.nan, concentration >= np.float32(_LEAST_CONCENTRATION))
    share = cell_means(is_ice, len(concentration) // waters.grid.shape[0])
    choices = [DriftFlag.OVER_LAND, DriftFlag.NOMINAL_QUALITY, DriftFlag.NO_ICE]
    return np.select([land_mask(waters.grid), waters.sea & (share > 0), share == 0], choices).astype(np.int8)


def cells_near_ice(seen: np.ndarray, waters: Waters) -> np.ndarray:
    """The same from what the sensors have seen. The ice is taken to go on for a cell, unless they saw water there."""
    near = np.isfinite(waters.nearest(seen >= FIRST_VECTOR_FLAG, _NEAR_KM)[0])
    is_ice = near & (seen != DriftFlag.NO_ICE) & (seen != DriftFlag.OVER_LAND)
    choices = [DriftFlag.OVER_LAND, DriftFlag.NOMINAL_QUALITY]
    return np.select([land_mask(waters.grid), is_ice], choices, seen * (seen < FIRST_VECTOR_FLAG)).astype(np.int8)


def labelled(
    found: Estimate, surface: np.ndarray, fields: Sequence[SensorField], is_fitted: np.ndarray | bool
) -> OptimallyMerged:
    """`fields` are those over the day, and `is_fitted` says where the wind model has parameters of the cell's own."""
    observed = [(field.sensor, is_observed(field.flags)) for field in fields]
    counts = count_sensors(observed, surface.shape)
    has_vector = np.isfinite(found.drift) & (found.has_wind | (found.unexplained <= 1 - _LEAST_EXPLAINED))
    share = np.where(has_vector, found.unexplained * found.has_wind, np.nan)
    # The first that applies.
    rules = {
        DriftFlag.NOT_ENOUGH_NEIGHBOURS: ~has_vector,
        DriftFlag.FILLED_BY_WIND: (share >= _ALL_BUT_WIND) & is_fitted,
        DriftFlag.GAPFILLED_WIND_PARAMETER: share >= _ALL_BUT_WIND,
        DriftFlag.BLENDED_WITH_WIND: share >= _MOSTLY_WIND,
        DriftFlag.INTERPOLATED: counts == 0,
    }
    flags = np.where(surface >= FIRST_VECTOR_FLAG, np.select(list(rules.values()), list(rules), surface), surface)
    return OptimallyMerged(np.where(has_vector, found.drift, NO_VECTOR), found.uncertainty, flags, counts, share)
