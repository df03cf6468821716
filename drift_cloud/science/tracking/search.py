"""One CMCC search: Nelder-Mead on the correlation, held inside a disc by a sigmoid (SAGE ATBD 2026, 7.2.3)."""

import math
from typing import NamedTuple

import numpy as np

from drift_cloud.grids import EARTH_RADIUS_KM
from drift_cloud.science.kernels import kernel, summing_kernel
from drift_cloud.science.tracking.blocks import PIXEL_KM
from drift_cloud.science.tracking.correlation import correlation_at, tabulate

_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-9, 1e-6
_DIRECTIONS = np.exp(1j * np.radians(22.5 * np.arange(16)))


class Pair(NamedTuple):
    """Two filtered maps, (channel, row, column), whose centre is the pole; and the optimiser's constants."""

    start: np.ndarray
    end: np.ndarray
    end_valid: np.ndarray
    steepness_per_km: float
    ring_spacing_km: float
    maximum_iterations: int


class _Domain(NamedTuple):
    """The disc searched. Displacements are complex, x + iy, in projected km."""

    centre: complex
    radius_km: float
    steepness_per_km: float
    inward: complex  # turns the direction away from the pole onto the real axis
    radial_scale: float  # projected over true length in that direction; across it, the reciprocal
    first_row_shift: int
    first_column_shift: int
    block_size: int


@summing_kernel
def _score(table: np.ndarray, domain: _Domain, point: complex) -> float:
    """The penalised correlation, (rho + 1) W - 1."""
    offset = (point - domain.centre) * domain.inward
    distance = math.sqrt((offset.real / domain.radial_scale) ** 2 + (offset.imag * domain.radial_scale) ** 2)
    exponent = domain.steepness_per_km * (distance - domain.radius_km)
    row, column = -point.imag / PIXEL_KM - domain.first_row_shift, point.real / PIXEL_KM - domain.first_column_shift
    correlation = correlation_at(table, domain.block_size, row, column)
    return correlation if exponent < -30 else (correlation + 1) / (1 + math.exp(min(exponent, 30.0))) - 1


@kernel
def search(
    pair: Pair, row: int, column: int, block: np.ndarray, centre: complex, radius_km: float
) -> tuple[complex, float]:
    """The best displacement of one block within `radius_km` of `centre`, and its score: NaN if the search failed."""
    position = complex(column - (pair.start.shape[2] - 1) / 2, (pair.start.shape[1] - 1) / 2 - row) * PIXEL_KM
    radial_scale = math.sqrt(1 - (abs(position) / (2 * EARTH_RADIUS_KM)) ** 2)
    inward = position.conjugate() / abs(position) if abs(position) > 0 else 1 + 0j
    # Past this reach the sigmoid has taken the score to -1.
    reach = (radius_km + 7 / pair.steepness_per_km) / radial_scale / PIXEL_KM
    rows, columns = -centre.imag / PIXEL_KM, centre.real / PIXEL_KM
    first_row, first_column = math.floor(rows - reach), math.floor(columns - reach)
    shifts = max(math.ceil(rows + reach) - first_row, math.ceil(columns + reach) - first_column) + 1
    table = tabulate(pair.start, pair.end, pair.end_valid, row, column, block, first_row, first_column, shifts)
    size = 2 * block.sum() + len(block)
    domain = _Domain(centre, radius_km, pair.steepness_per_km, inward, radial_scale, first_row, first_column, size)

    best = middle = worst = (centre, -2.0)
    for ring in range(math.ceil(radius_km / pair.ring_spacing_km - 0.5)):
        for direction in range(ring % 2, 16, 2):
            point = centre + (ring + 0.5) * pair.ring_spacing_km * _DIRECTIONS[direction]
            trial = (point, _score(table, domain, point))
            if trial[1] > worst[1]:
                best, middle, worst = _ranked(best, middle, trial)
    return _nelder_mead(table, domain, best, middle, worst, pair.maximum_iterations)


Vertex = tuple[complex, float]


@kernel
def _ranked(best: Vertex, middle: Vertex, new: Vertex) -> tuple[Vertex, Vertex, Vertex]:
    if new[1] > best[1]:
        return new, best, middle
    return (best, new, middle) if new[1] > middle[1] else (best, middle, new)


@kernel
def _nelder_mead(
    table: np.ndarray, domain: _Domain, best: Vertex, middle: Vertex, worst: Vertex, maximum_iterations: int
) -> Vertex:
    """Maximise with the standard coefficients: reflect 1, expand 2, contract and shrink 1/2."""
    for _ in range(maximum_iterations):
        if best[1] - worst[1] < _RELATIVE_TOLERANCE * (best[1] + worst[1]) + _ABSOLUTE_TOLERANCE:
            return best
        centroid = (best[0] + middle[0]) * 0.5
        step = centroid - worst[0]
        new = (centroid + step, _score(table, domain, centroid + step))
        if new[1] > best[1]:
            expanded = (centroid + 2 * step, _score(table, domain, centroid + 2 * step))
            if expanded[1] > new[1]:
                new = expanded
        elif new[1] <= middle[1]:
            outside = new[1] > worst[1]
            point = centroid + (0.5 if outside else -0.5) * step
            contracted = (point, _score(table, domain, point))
            if contracted[1] >= new[1] if outside else contracted[1] > worst[1]:
                new = contracted
            else:
                point = (best[0] + worst[0]) * 0.5
                new, middle = (point, _score(table, domain, point)), (centroid, _score(table, domain, centroid))
                if middle[1] > best[1]:
                    best, middle = middle, best
        best, middle, worst = _ranked(best, middle, new)
    return best[0], math.nan
