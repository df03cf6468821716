"""The covariance of the motion that the background leaves unexplained, and of the vectors' errors.

Every term is Gaussian in space. The mean over a sector then has a covariance of the same form, with the sector's
spread added to the squared length, and the matrix stays positive definite.
"""

import numpy as np

from drift_cloud.science.kernels import summing_kernel
from drift_cloud.science.merging.misfits import FINE, MELT, NEAR, REGIONAL, SHARES, SHELTER, WIND_X
from drift_cloud.science.merging.model import USUAL_KM, Model, Motion, Term
from drift_cloud.science.merging.patches import OWN, SPREAD, X, Y

# The planes of a sum of covariances between vectors: xx, yy, and the parts of xy that are even and odd.
_XX, _YY, _EVEN, _ODD = range(4)


def covariance(
    table: np.ndarray, layers: np.ndarray, has_wind: np.ndarray, amplitudes: dict[bool, float], model: Model
) -> tuple[np.ndarray, np.ndarray]:
    """That of every row with the observed ones, for x and y in turn; and one component's variance in the other rows.

    The observed rows come first, one for each of `layers`, and only the lower triangle among them is filled. Rows of
    one layer lie together, and share errors.
    """
    columns, days = np.ascontiguousarray(table.T), np.arange(len(has_wind))
    count, lags = len(layers), np.abs(days[:, None] - days)
    # The other rows are all for the same day, so the first stands for them in time.
    shares, transposed = table[: count + 1, SHARES:].copy(), columns[SHARES:, : count + 1].copy()
    middles = days @ columns[SHARES:] / columns[SHARES:].sum(axis=0)
    planes, prior = np.zeros((4, len(table), count)), np.zeros(len(table) - count)

    def add_motion(motion: Motion, by_day: np.ndarray, by_row: np.ndarray) -> None:
        in_time = shares @ (np.outer(by_day, by_day) * np.exp(np.log(motion.daily_correlation) * lags)) @ transposed
        _add_motion(planes, prior, columns, in_time, by_row, motion.length_km, motion.solid)

    def add_factor(term: Term, vectors: np.ndarray) -> None:
        if vectors.any():
            _add_factor(planes, columns, term.size * vectors, -np.log(term.daily_correlation) * middles, term.length_km)
            prior[:] += term.size**2 * (vectors[0, count:] ** 2 + vectors[1, count:] ** 2)

    for scale in model.broad:
        with_wind, without = (USUAL_KM[key] * (amplitudes[key] / USUAL_KM[key]) ** scale.power for key in (True, False))
        add_motion(
            scale, np.where(has_wind, scale.size * with_wind, scale.size_without_wind * without), np.ones(len(table))
        )
    for motion in model.fine:
        add_motion(motion, np.full(len(days), motion.size), columns[FINE])
    add_factor(model.wind_factor, columns[WIND_X : WIND_X + 2])
    add_factor(model.coast, columns[WIND_X : WIND_X + 2] * columns[SHELTER])
    add_factor(model.melt, np.outer([1, 0], np.sqrt(columns[MELT]) * columns[NEAR]))

    regional = np.sqrt(model.regional_factor * columns[NEAR] ** 2 + columns[REGIONAL] ** 2)
    _add_shared_errors(planes, columns, layers, np.sqrt(model.near_factor) * columns[NEAR], model.near_km)
    _add_shared_errors(planes, columns, layers, regional, model.regional_km)
    return _interleaved(planes, model.own_factor * columns[OWN]), prior


@summing_kernel
def decay(exponent: float) -> float:
    """exp(-exponent) to within 1e-12. Unlike the library's, it lets a loop vectorise, which halves a day's cost."""
    small = -min(exponent, 40.0) / 128
    value = 1 + small * (1 + small * (1 / 2 + small * (1 / 6 + small * (1 / 24 + small * (1 / 120 + small / 720)))))
    for _ in range(7):
        value *= value
    return value


@summing_kernel
def _apart(
    columns: np.ndarray, first: int, second: int, length_km: float, fading: float
) -> tuple[float, float, float, float]:
    """Two rows' separation along x and y, one over their squared length, and their correlation times exp(-fading)."""
    x, y = columns[X, first] - columns[X, second], columns[Y, first] - columns[Y, second]
    inverse = 1 / (length_km**2 + columns[SPREAD, first] + columns[SPREAD, second])
    return x, y, inverse, length_km**2 * inverse * decay(0.5 * (x * x + y * y) * inverse + fading)


@summing_kernel
def _add_motion(
    planes: np.ndarray,
    prior: np.ndarray,
    columns: np.ndarray,
    in_time: np.ndarray,
    sizes: np.ndarray,
    length_km: float,
    solid: float,
) -> None:
    """The share `solid` has a stream function: its components are correlated further along themselves than across."""
    count = planes.shape[2]
    for first in range(planes.shape[1]):
        for second in range(min(first + 1, count)):
            x, y, inverse, correlation = _apart(columns, first, second, length_km, 0.0)
            whole = correlation * in_time[min(first, count), second] * sizes[first] * sizes[second]
            turning = whole * solid * length_km**2 * inverse
            planes[_XX, first, second] += whole * (1 - solid) + turning * (1 - y * y * inverse)
            planes[_YY, first, second] += whole * (1 - solid) + turning * (1 - x * x * inverse)
            planes[_EVEN, first, second] += turning * x * y * inverse
        if first >= count:
            prior[first - count] += in_time[count, count] * sizes[first] ** 2


@summing_kernel
def _add_factor(
    planes: np.ndarray, columns: np.ndarray, vectors: np.ndarray, times: np.ndarray, length_km: float
) -> None:
    """Each row's vector times a random complex factor, which scales and turns it. `times` are in e-foldings."""
    for first in range(planes.shape[1]):
        for second in range(min(first + 1, planes.shape[2])):
            whole = _apart(columns, first, second, length_km, abs(times[first] - times[second]))[3]
            along = vectors[0, first] * vectors[0, second] + vectors[1, first] * vectors[1, second]
            across = vectors[1, first] * vectors[0, second] - vectors[0, first] * vectors[1, second]
            planes[_XX, first, second] += whole * along
            planes[_YY, first, second] += whole * along
            planes[_ODD, first, second] += whole * across


@summing_kernel
def _add_shared_errors(
    planes: np.ndarray, columns: np.ndarray, layers: np.ndarray, sigmas: np.ndarray, length_km: float
) -> None:
    start = 0
    for first in range(len(layers)):
        if layers[first] != layers[start]:
            start = first
        for second in range(start, first + 1):
            shared = _apart(columns, first, second, length_km, 0.0)[3] * sigmas[first] * sigmas[second]
            planes[_XX, first, second] += shared
            planes[_YY, first, second] += shared


@summing_kernel
def _interleaved(planes: np.ndarray, own: np.ndarray) -> np.ndarray:
    matrix = np.zeros((2 * planes.shape[1], 2 * planes.shape[2]))
    for first in range(planes.shape[1]):
        for second in range(min(first + 1, planes.shape[2])):
            matrix[2 * first, 2 * second] = planes[_XX, first, second]
            matrix[2 * first + 1, 2 * second + 1] = planes[_YY, first, second]
            matrix[2 * first + 1, 2 * second] = planes[_EVEN, first, second] + planes[_ODD, first, second]
            matrix[2 * first, 2 * second + 1] = planes[_EVEN, first, second] - planes[_ODD, first, second]
    for first in range(planes.shape[2]):
        matrix[2 * first, 2 * first] += own[first]
        matrix[2 * first + 1, 2 * first + 1] += own[first]
    return matrix
