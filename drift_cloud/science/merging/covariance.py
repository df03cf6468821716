"""The covariance of the motion that the background leaves unexplained, and of the vectors' errors.

Every term is Gaussian in space. The mean over a sector then has a covariance of the same form, with the sector's
spread added to the squared length, and the matrix stays positive definite.
"""

import numpy as np

from drift_cloud.science.kernels import summing_kernel
from drift_cloud.science.merging.model import USUAL_KM, Model, Term
from drift_cloud.science.merging.patches import (
    FINE,
    MELT,
    NEAR,
    OWN,
    REGIONAL,
    SHARES,
    SHELTER,
    SPREAD,
    WIND_X,
    X,
    Y,
)


def covariance(
    table: np.ndarray, layers: np.ndarray, has_wind: np.ndarray, amplitudes: dict[bool, float], model: Model
) -> np.ndarray:
    """The lower triangle, for x and y of each row in turn. Rows of one layer share errors."""
    shares, days = table[:, SHARES:], np.arange(len(has_wind))
    lags = np.abs(days[:, None] - days)
    matrix = np.zeros((2 * len(table), 2 * len(table)))
    for scale in model.broad:
        with_wind, without = (USUAL_KM[key] * (amplitudes[key] / USUAL_KM[key]) ** scale.power for key in (True, False))
        sized = shares * np.where(has_wind, scale.size * with_wind, scale.size_without_wind * without)
        _add_motion(matrix, table, sized @ scale.daily_correlation**lags @ sized.T, scale.length_km, scale.solid)
    for motion in model.fine:
        sized = shares * motion.size * np.sqrt(table[:, FINE, None])
        _add_motion(matrix, table, sized @ motion.daily_correlation**lags @ sized.T, motion.length_km, motion.solid)

    middles = shares @ days / shares.sum(axis=1)
    days_apart = np.abs(middles[:, None] - middles)

    def add_factor(term: Term, vectors: np.ndarray) -> None:
        if vectors.any():
            in_time = np.exp(np.log(term.daily_correlation) * days_apart)
            _add_factor(matrix, table, in_time, term.size * np.ascontiguousarray(vectors), term.length_km)

    add_factor(model.wind_factor, table[:, WIND_X : WIND_X + 2])
    add_factor(model.coast, table[:, WIND_X : WIND_X + 2] * table[:, SHELTER, None])
    add_factor(model.melt, np.sqrt(table[:, MELT, None] * table[:, NEAR, None]) * [1, 0])

    near = np.sqrt(model.near_factor * table[:, NEAR])
    regional = np.sqrt(model.regional_factor * table[:, NEAR] + table[:, REGIONAL])
    _add_shared_errors(matrix, table, layers, near, model.near_km)
    _add_shared_errors(matrix, table, layers, regional, model.regional_km)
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
def _add_factor(
    matrix: np.ndarray, table: np.ndarray, in_time: np.ndarray, vectors: np.ndarray, length_km: float
) -> None:
    """Each row's vector times a random complex factor, which scales and turns it."""
    for first in range(len(table)):
        for second in range(first + 1):
            whole = _apart(table, first, second, length_km)[3] * in_time[first, second]
            along = vectors[first, 0] * vectors[second, 0] + vectors[first, 1] * vectors[second, 1]
            across = vectors[first, 1] * vectors[second, 0] - vectors[first, 0] * vectors[second, 1]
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
