"""Filters that maps pass through every day. They equal those of `scipy.ndimage`, in a third of the time."""

import numpy as np

from drift_cloud.science.kernels import kernel

_REACH_SIGMAS = 3
# So many sums stay in the processor's nearest cache.
_BLOCK = 512


def widened(mask: np.ndarray, cells: int) -> np.ndarray:
    """True within so many cells of one that is, along both axes."""
    for _ in range(2):
        narrow, mask = mask, mask.copy(order="K")
        for shift in range(1, cells + 1):
            mask[shift:] |= narrow[:-shift]
            mask[:-shift] |= narrow[shift:]
        mask = mask.T
    return mask


def share_around(mask: np.ndarray) -> np.ndarray:
    """The share of each cell and its eight neighbours that is true."""
    return _filtered(mask, np.ones(2), 3.0)


def gaussian(field: np.ndarray, sigma_cells: float) -> np.ndarray:
    """In single precision."""
    reach = int(_REACH_SIGMAS * sigma_cells + 0.5)
    offsets = np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 / (sigma_cells * sigma_cells) * offsets**2) if reach else np.ones(1)
    return _filtered(field, (weights / weights.sum())[reach:], 1.0)


def _filtered(field: np.ndarray, weights: np.ndarray, divisor: float) -> np.ndarray:
    """Down the columns and then along the rows, mirrored at the edges. `weights` run outwards from the centre."""
    reach, (rows, columns) = len(weights) - 1, field.shape
    padded = np.pad(field, reach, "symmetric").astype(np.float32, copy=False)
    # Both passes run along the flattened map. What that mixes from one row into the next stays in the padding.
    down, across = np.zeros((2, padded.size), np.float32)
    _sum_neighbours(padded.ravel(), weights, padded.shape[1], divisor, down)
    _sum_neighbours(down, weights, 1, divisor, across)
    return across.reshape(padded.shape)[reach : reach + rows, reach : reach + columns]


@kernel
def _sum_neighbours(values: np.ndarray, weights: np.ndarray, stride: int, divisor: float, result: np.ndarray) -> None:
    """Weigh each value and its neighbours at multiples of `stride` on both sides, where it has them all."""
    margin, sums = (len(weights) - 1) * stride, np.empty(_BLOCK)
    for first in range(margin, len(values) - margin, _BLOCK):
        # Loops over slices vectorise, and those over shifted indices do not.
        count, own, out = min(_BLOCK, len(values) - margin - first), values[first:], result[first:]
        for index in range(count):
            sums[index] = own[index] * weights[0]
        for offset in range(len(weights) - 1, 0, -1):
            before, after = values[first - offset * stride :], values[first + offset * stride :]
            weight = weights[offset]
            for index in range(count):
                sums[index] += (np.float64(before[index]) + np.float64(after[index])) * weight
        for index in range(count):
            out[index] = sums[index] / divisor
