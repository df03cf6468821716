"""The shape of the optimal merge's covariances, and their size near a place and day.

`benchmarks.merge_fit` fits the shape to real satellite vectors. No buoy's motion enters that fit.
"""

from dataclasses import dataclass

import numpy as np

from drift_cloud.science.kernels import kernel
from drift_cloud.science.merging.errors import NEAR_KM
from drift_cloud.science.merging.misfits import MISFIT_X, MISFIT_Y, NEAR, REGIONAL, SHARES
from drift_cloud.science.merging.patches import OWN, SPREAD


@dataclass(frozen=True)
class Term:
    """A random field, whose standard deviation is `size` times a quantity that the data give."""

    size: float
    length_km: float
    daily_correlation: float


@dataclass(frozen=True)
class Motion(Term):
    """`solid` is the share of the variance that has no divergence."""

    solid: float


@dataclass(frozen=True)
class BroadMotion(Motion):
    """The local amplitude enters with a `power`, as the estimate of it is itself uncertain."""

    size_without_wind: float
    power: float


@dataclass(frozen=True)
class Model:
    # On the misfit round a patch, and on the fine motion at each place.
    broad: tuple[BroadMotion, ...] = (
        BroadMotion(0.62, 400.0, 0.25, 0.95, 0.34, 0.71),
        BroadMotion(0.61, 890.0, 0.7, 0.8, 1.08, 0.42),
    )
    fine: tuple[Motion, ...] = (Motion(1.4, 330.0, 0.65, 0.57), Motion(0.92, 89.0, 0.04, 0.13))
    # The error in the wind model's speed and angle, on its drift.
    wind_factor: Term = Term(0.23, 510.0, 0.9)
    # Land may hold the ice fast, which the wind model does not know. On its drift times the shelter. Assumed.
    coast: Term = Term(0.6, 150.0, 0.95)
    # Factors on the variances that a field's roughness suggests.
    own_factor: float = 1.5
    near_factor: float = 0.17
    near_km: float = 83.0
    # The errors that a region shares, as a part of those that near neighbours do, and their length.
    regional_factor: float = 0.09
    regional_km: float = 190.0
    # Trackers follow patterns of melt and weather that the ice does not carry. Vectors alone cannot tell
    # these errors from motion, so this term, on the roughness, was set against buoys in summer.
    melt: Term = Term(1.6, 170.0, 0.25)


MODEL = Model()
# Amplitudes where there are no vectors: the published error of the wind model, and without it a usual day's drift.
USUAL_KM = {True: 2.7, False: 6.0}
# In units of one sector on the day itself.
_USUAL_WEIGHT = 3.0
_AMPLITUDE_DAYS = 2.0


def amplitude_km(table: np.ndarray, has_wind: np.ndarray, today: int) -> dict[bool, float]:
    """The size of a day's misfit in one component near this patch and day, with a background and without."""
    nearness = np.exp(-np.abs(np.arange(len(has_wind)) - today) / _AMPLITUDE_DAYS)
    return {key: _amplitude_km(table, has_wind, nearness, key, usual) for key, usual in USUAL_KM.items()}


@kernel
def _amplitude_km(
    table: np.ndarray, has_wind: np.ndarray, nearness: np.ndarray, with_wind: bool, usual_km: float
) -> float:
    squares, weights = 0.0, 0.0
    for row in table:
        days, near_days, windy_days = 0.0, 0.0, 0.0
        for day in range(len(has_wind)):
            share = abs(row[SHARES + day])
            days += share
            near_days += share * nearness[day]
            windy_days += share * has_wind[day]
        if (windy_days > 0.75 * days) == with_wind:
            noise = row[OWN] + row[NEAR] ** 2 / (1 + 2 * row[SPREAD] / NEAR_KM**2) + row[REGIONAL] ** 2
            # Days are correlated, so the variance of a window grows faster than its length.
            growth = days**1.6
            weight = near_days / days / (1 + noise / growth / usual_km**2) ** 2
            squares += weight * ((row[MISFIT_X] ** 2 + row[MISFIT_Y] ** 2) / 2 - noise) / growth
            weights += weight
    return float(np.sqrt((max(squares, 0) + _USUAL_WEIGHT * usual_km**2) / (weights + _USUAL_WEIGHT)))
