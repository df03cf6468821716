"""From the patches' evidence to vectors: a plane fitted round each point, that does not reach across a slip line."""

import math

import numpy as np
from scipy import ndimage

from drift_cloud.science.kernels import summing_kernel
from drift_cloud.science.tracking.refined.evidence import Evidence

# Lengths are in patches and shifts in pixels.
_PILOT_SIGMA = 1.0
# The first guess counts as an observation with an error of half a pixel.
_GUESS_INFORMATION = 4.0
# A patch loses weight when its pilot shift differs from the point's by more than this, or than their noise allows.
_JUMP_PIXELS, _JUMP_VARIANCES = 0.15, 3.0
# Weak priors on the shift and on its slopes, which keep a fit to few patches sane.
_PRIOR_INFORMATION = np.array([1.0, 1.0, 625.0, 625.0, 625.0, 625.0])
_REACH_SIGMAS = 2.5


def pilot_field(evidence: Evidence, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A sharp, noisy field of complex shifts and its variance, by patch. It shows where the motion jumps."""
    both = np.concatenate([evidence.information, evidence.weighted])
    xx, xy, yy, x, y = ndimage.gaussian_filter(both, _PILOT_SIGMA, axes=(1, 2), truncate=2.5) * (
        2 * np.pi * _PILOT_SIGMA**2
    )
    xx, yy = xx + _GUESS_INFORMATION, yy + _GUESS_INFORMATION
    x, y = x + _GUESS_INFORMATION * guess.real, y + _GUESS_INFORMATION * guess.imag
    determinant = xx * yy - xy * xy
    return (yy * x - xy * y + 1j * (xx * y - xy * x)) / determinant, (xx + yy) / (2 * determinant)


def fit_planes(
    evidence: Evidence, pilot: np.ndarray, pilot_variance: np.ndarray, points: np.ndarray, sigma: float
) -> tuple[np.ndarray, np.ndarray]:
    """The complex shift at fractional (row, column) points, and the variance that noise gives each component."""
    centres = ndimage.map_coordinates(pilot, points, order=1, mode="nearest")
    patches = np.stack(
        [*evidence.information, *evidence.weighted, pilot.real, pilot.imag, pilot_variance], axis=-1, dtype="f4"
    )
    moments, pulls, taper = _normal_equations(patches, points, centres, sigma)
    # Unknowns: x and y at the point, then their slopes to the right, then their slopes downwards.
    products, components = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]]), np.array([[0, 1], [1, 2]])
    matrices = moments[:, products[:, None, :, None], components[None, :, None, :]].reshape(-1, 6, 6)
    pulls[:, 0] += _PRIOR_INFORMATION[0] * np.stack([centres.real, centres.imag], axis=1)
    inverses = np.linalg.inv(matrices + np.diag(_PRIOR_INFORMATION))[:, :2]
    x, y = np.einsum("pij,pj->ip", inverses, pulls.reshape(-1, 6))
    return x + 1j * y, taper * (inverses[:, 0, 0] + inverses[:, 1, 1]) / 2


@summing_kernel
def _normal_equations(
    patches: np.ndarray, points: np.ndarray, centres: np.ndarray, sigma: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Weighted moments of the information and of the evidence; and the factor by which tapering lessens variance."""
    count, reach = len(centres), _REACH_SIGMAS * sigma
    moments, pulls, taper = np.zeros((count, 6, 3)), np.zeros((count, 3, 2)), np.empty(count)
    for point in range(count):
        row, column, centre = points[0, point], points[1, point], centres[point]
        once = twice = 1e-20
        for i in range(max(math.ceil(row - reach), 0), min(math.floor(row + reach) + 1, patches.shape[0])):
            for j in range(max(math.ceil(column - reach), 0), min(math.floor(column + reach) + 1, patches.shape[1])):
                down, right, r, c = i - row, j - column, np.uint64(i), np.uint64(j)
                if patches[r, c, 0] == 0 or down * down + right * right > reach * reach:
                    continue
                jump = (patches[r, c, 5] - centre.real) ** 2 + (patches[r, c, 6] - centre.imag) ** 2
                jump /= _JUMP_PIXELS**2 + _JUMP_VARIANCES * patches[r, c, 7]
                weight = math.exp(np.float32(-0.5 * ((down * down + right * right) / sigma**2 + jump)))
                for index, basis in enumerate((1.0, right, down, right * right, right * down, down * down)):
                    for component in range(3):
                        moments[point, index, component] += weight * basis * patches[r, c, component]
                    for component in range(2 if index < 3 else 0):
                        pulls[point, index, component] += weight * basis * patches[r, c, 3 + component]
                once += weight * (patches[r, c, 0] + patches[r, c, 2])
                twice += weight * weight * (patches[r, c, 0] + patches[r, c, 2])
        taper[point] = twice / once
    return moments, pulls, taper
