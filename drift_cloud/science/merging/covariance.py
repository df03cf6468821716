"""The covariance of the motion that the background leaves unexplained, and of the vectors' errors.

Every term is Gaussian in space. The mean over a sector then has a covariance of the same form, with the sector's
spread added to the squared length, and the matrix stays positive definite.
"""

from dataclasses import dataclass

import numpy as np

from drift_cloud.science.kernels import summing_kernel
from drift_cloud.science.merging.errors import NEAR_KM
from drift_cloud.science.merging.patches import (
    FINE,
    MISFIT_X,
    MISFIT_Y,
    NEAR,
    OWN,
    REGIONAL,
    SHARES,
    SPREAD,
    WIND_X,
    WIND_Y,
    X,
    Y,
)


@dataclass(frozen=True)
class Scale:
    """One part of the motion. `non_divergent` is the share of its variance that has a stream function.

    Its standard deviation is `size` times the local amplitude, on days with a background and on days without. That
    amplitude enters with a `power`, as the estimate of it is itself uncertain.
    """

    length_km: float
    daily_correlation: float
    non_divergent: float
    size_with_wind: float
    size_without: float
    power: float


@dataclass(frozen=True)
class Model:
    """The `broad` scales follow the misfit round a patch, and the `fine` ones the fine motion at each place."""

    broad: tuple[Scale, ...] = (Scale(650, 0.53, 0.88, 0.78, 0.8, 0.7), Scale(1250, 0.935, 0.8, 0.57, 0.63, 0.6))
    fine: tuple[Scale, ...] = (Scale(300, 0.41, 0.57, 1.48, 1.48, 1), Scale(78, 0.29, 0.11, 0.7, 0.7, 1))
    # The error of the wind model's complex factor, as a share of it, with its length and its correlation in time.
    factor_error: float = 0.3
    factor_km: float = 780.0
    factor_correlation: float = 0.975
    # Factors on the variances that a field's roughness suggests.
    own_factor: float = 1.9
    near_factor: float = 0.41
    near_km: float = 78.0
    # The errors that a region shares, as a part of those that near neighbours do, and their length.
    regional_factor: float = 0.24
    regional_km: float = 177.0


MODEL = Model()
# The amplitudes where there are no vectors: the published error of the wind model, and a usual day's drift.
_USUAL_KM = {True: 2.7, False: 6.0}
# In units of one sector on the day itself.
_USUAL_WEIGHT = 3.0
_AMPLITUDE_DAYS = 2.0


def amplitude_km(table: np.ndarray, has_wind: np.ndarray, today: int) -> dict[bool, float]:
    """The size of a day's misfit in one component near this patch and day, with a background and without."""
    shares = np.abs(table[:, SHARES:])
    days = shares.sum(axis=1)
    nearness = shares @ np.exp(-np.abs(np.arange(len(has_wind)) - today) / _AMPLITUDE_DAYS) / days
    noise = table[:, OWN] + table[:, NEAR] / (1 + 2 * table[:, SPREAD] / NEAR_KM**2) + table[:, REGIONAL]
    # Days are correlated, so the variance of a window grows faster than its length.
    growth = days**1.6
    squares = ((table[:, MISFIT_X] ** 2 + table[:, MISFIT_Y] ** 2) / 2 - noise) / growth
    is_covered = shares @ has_wind > 0.75 * days
    amplitudes = {}
    for with_wind, usual in _USUAL_KM.items():
        weights = (is_covered == with_wind) * nearness / (1 + noise / growth / usual**2) ** 2
        total = max(weights @ squares, 0) + _USUAL_WEIGHT * usual**2
        amplitudes[with_wind] = float(np.sqrt(total / (weights.sum() + _USUAL_WEIGHT)))
    return amplitudes


def covariance(
    table: np.ndarray, layers: np.ndarray, has_wind: np.ndarray, amplitudes: dict[bool, float], model: Model = MODEL
) -> np.ndarray:
    """The lower triangle, for x and y of each row in turn. Rows of one layer share errors."""
    shares, days = table[:, SHARES:], np.arange(len(has_wind))
    lags = np.abs(days[:, None] - days)
    middles = shares @ days / shares.sum(axis=1)
    of_factor = model.factor_error**2 * np.exp(np.log(model.factor_correlation) * np.abs(middles[:, None] - middles))
    near = np.sqrt(model.near_factor * table[:, NEAR])
    regional = np.sqrt(model.regional_factor * table[:, NEAR] + table[:, REGIONAL])
    matrix = np.zeros((2 * len(table), 2 * len(table)))
    for scale in model.broad:
        with_wind = scale.size_with_wind * 3 * (amplitudes[True] / 3) ** scale.power
        without = scale.size_without * 6 * (amplitudes[False] / 6) ** scale.power
        sized = shares * np.where(has_wind, with_wind, without)
        in_time = sized @ scale.daily_correlation**lags @ sized.T
        _add_motion(matrix, table, in_time, float(scale.length_km), float(scale.non_divergent))
    for scale in model.fine:
        sized = shares * scale.size_without * table[:, FINE, None] ** (scale.power / 2)
        in_time = sized @ scale.daily_correlation**lags @ sized.T
        _add_motion(matrix, table, in_time, float(scale.length_km), float(scale.non_divergent))
    if has_wind.any():
        _add_factor_error(matrix, table, of_factor, float(model.factor_km))
    _add_shared_errors(matrix, table, layers, near, float(model.near_km))
    _add_shared_errors(matrix, table, layers, regional, float(model.regional_km))
    matrix[np.diag_indices_from(matrix)] += np.repeat(model.own_factor * table[:, OWN], 2)
    return matrix


@summing_kernel
def _apart(table: np.ndarray, first: int, second: int, length_km: float) -> tuple[float, float, float, float]:
    """Two rows' separation along x and y, one over their squared length, and their correlation."""
    x, y = table[first, X] - table[second, X], table[first, Y] - table[second, Y]
    inverse = 1 / (length_km**2 + table[first, SPREAD] + table[second, SPREAD])
    return x, y, inverse, length_km**2 * inverse * np.exp(-0.5 * (x * x + y * y) * inverse)


@summing_kernel
def _add_motion(matrix: np.ndarray, table: np.ndarray, in_time: np.ndarray, length_km: float, solid: float) -> None:
    """The share `solid` has a stream function: its components are correlated further along themselves than across."""
    for first in range(len(table)):
        for second in range(first + 1):
            x, y, inverse, correlation = _apart(table, first, second, length_km)
            whole = correlation * in_time[first, second]
            turning = whole * solid * length_km**2 * inverse
            matrix[2 * first, 2 * second] += whole * (1 - solid) + turning * (1 - y * y * inverse)
            matrix[2 * first + 1, 2 * second + 1] += whole * (1 - solid) + turning * (1 - x * x * inverse)
            matrix[2 * first + 1, 2 * second] += turning * x * y * inverse
            matrix[2 * first, 2 * second + 1] += turning * x * y * inverse


@summing_kernel
def _add_factor_error(matrix: np.ndarray, table: np.ndarray, in_time: np.ndarray, length_km: float) -> None:
    """An error in speed or turning angle scales and turns the whole background."""
    for first in range(len(table)):
        for second in range(first + 1):
            whole = _apart(table, first, second, length_km)[3] * in_time[first, second]
            along = table[first, WIND_X] * table[second, WIND_X] + table[first, WIND_Y] * table[second, WIND_Y]
            across = table[first, WIND_Y] * table[second, WIND_X] - table[first, WIND_X] * table[second, WIND_Y]
            matrix[2 * first, 2 * second] += whole * along
            matrix[2 * first + 1, 2 * second + 1] += whole * along
            matrix[2 * first + 1, 2 * second] += whole * across
            matrix[2 * first, 2 * second + 1] -= whole * across


@summing_kernel
def _add_shared_errors(
    matrix: np.ndarray, table: np.ndarray, layers: np.ndarray, sigmas: np.ndarray, length_km: float
) -> None:
    for first in range(len(table)):
        for second in range(first + 1):
            if layers[first] == layers[second]:
                shared = _apart(table, first, second, length_km)[3] * sigmas[first] * sigmas[second]
                matrix[2 * first, 2 * second] += shared
                matrix[2 * first + 1, 2 * second + 1] += shared
