"""Complex least squares from running sums, so that no series need be held in memory."""

from dataclasses import dataclass

import numpy as np

_LEAST_WIND_VARIANCE = 1e-9
SUM_COUNT = 6


def terms(wind: np.ndarray, ice: np.ndarray) -> np.ndarray:
    """What each pair of velocities adds to the sums, along a new first axis: nothing if either is NaN."""
    known = np.isfinite(wind) & np.isfinite(ice)
    wind, ice = (np.where(known, values, 0).astype(complex) for values in (wind, ice))
    return np.stack([known, wind, ice, wind.conj() * wind, wind.conj() * ice, ice.conj() * ice])


@dataclass(frozen=True)
class Fit:
    """`transfer` is A, whose argument is the turning angle. `residual` is the RMS misfit of one component."""

    transfer: np.ndarray
    current: np.ndarray
    residual: np.ndarray
    samples: np.ndarray


def solve(sums: np.ndarray, least_samples: int) -> Fit:
    """The normal equations, with the conjugate transpose. NaN with too few samples or a wind that never changes."""
    count = sums[0].real
    wind, ice, wind_square, product, ice_square = sums[1:] / np.maximum(count, 1)
    variance = wind_square.real - np.abs(wind) ** 2
    solvable = (count >= least_samples) & (variance > _LEAST_WIND_VARIANCE)
    transfer = (product - wind.conj() * ice) * (1 / np.where(solvable, variance, np.nan))
    unexplained = ice_square.real - np.abs(ice) ** 2 - np.abs(transfer) ** 2 * variance
    return Fit(transfer, ice - transfer * wind, np.sqrt(np.maximum(unexplained, 0) / 2), count.astype(int))
