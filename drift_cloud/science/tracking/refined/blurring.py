"""Gaussian means of small maps, of which a pair needs two dozen."""

import math

import numpy as np

from drift_cloud.science.kernels import filling_kernel
from drift_cloud.science.lanes import WIDTH, load, spread, store

_REACH_SIGMAS = 2.5


def blur(maps: np.ndarray, sigma: float) -> np.ndarray:
    """Of (map, row, column), as float32, with zeros beyond the edges. `sigma` is in rows."""
    reach = round(_REACH_SIGMAS * sigma)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    count, height, width = maps.shape
    whole_lanes = math.ceil(width / WIDTH) * WIDTH
    padded = np.zeros((count, height, whole_lanes), np.float32)
    padded[..., :width] = maps
    lines = np.zeros((height, whole_lanes + 2 * reach), np.float32)
    _blur(padded, np.asarray(weights / weights.sum(), np.float32), lines)
    return np.ascontiguousarray(padded[..., :width])


@filling_kernel
def _blur(maps: np.ndarray, weights: np.ndarray, lines: np.ndarray) -> None:
    count, height, width = maps.shape
    reach = len(weights) // 2
    for index in range(count):
        for r in range(height):
            for c in range(0, width, WIDTH):
                mean = spread(0)
                for k in range(max(reach - r, 0), min(len(weights), height + reach - r)):
                    mean += weights[k] * load(maps, (index, r + k - reach, c))
                store(lines, (r, c + reach), mean)
        for r in range(height):
            for c in range(0, width, WIDTH):
                mean = spread(0)
                for k in range(len(weights)):
                    mean += weights[k] * load(lines, (r, c + k))
                store(maps, (index, r, c), mean)
