"""A broad look at the evidence: where the motion goes, how rough it is, and how well it can be seen.

Lengths are in patches and shifts in pixels.
"""

from dataclasses import dataclass

import numpy as np

from drift_cloud.science.tracking.refined.blurring import blur
from drift_cloud.science.tracking.refined.evidence import Evidence

_FINE_SIGMA, _BROAD_SIGMA = 1.0, 3.0
# Roughness is noisy. It takes a wide area to choose a width well, but errors follow that of the place itself.
_REGION_SIGMA, _PLACE_SIGMA = 8.0, 3.0
# The first guess counts as an observation with an error of half a pixel.
_GUESS_INFORMATION = 4.0
# The variance of white noise's fine mean less its broad mean, as a share of the fine mean's.
_NOISE_SHARE = 1 - 4 / (1 + (_BROAD_SIGMA / _FINE_SIGMA) ** 2) + (_FINE_SIGMA / _BROAD_SIGMA) ** 2
# Patches are weighted as if the roughness were this, so that the best seen of them do not decide alone.
_TYPICAL_ROUGHNESS = 0.01
# Where little can be seen, the whole map's roughness holds.
_WHOLE_MAP_WEIGHT = 100.0


@dataclass(frozen=True)
class Survey:
    """By patch."""

    pilot: np.ndarray  # broad mean shifts, right and down, which show what moves together
    pilot_variance: np.ndarray
    # The variance of each component of the true motion, between the fine and the broad scale.
    regional_roughness: np.ndarray
    roughness: np.ndarray
    steps: np.ndarray  # the squared change of the fine mean shift from one patch to the next
    broad_steps: np.ndarray  # and of the broad mean
    information: np.ndarray  # of a typical patch nearby
    cover: np.ndarray  # the share of nearby patches that have any


def survey(evidence: Evidence, guess: np.ndarray) -> Survey:
    fine, broad = evidence.around(_FINE_SIGMA), evidence.around(_BROAD_SIGMA)
    cover = blur(evidence.terms[:1] > 0, _BROAD_SIGMA)[0]
    information = (broad[0] + broad[2]) / (8 * np.pi * _BROAD_SIGMA**2 * (cover + 1e-3))
    pilot, variance = _solve(broad, guess)
    moments = _roughness_moments(fine, pilot)
    regional, local = (_roughness(moments, sigma) for sigma in (_REGION_SIGMA, _PLACE_SIGMA))
    return Survey(pilot, variance, regional, local, _steps(_solve(fine, guess)[0]), _steps(pilot), information, cover)


def _steps(shifts: np.ndarray) -> np.ndarray:
    down, across = np.gradient(shifts, axis=(1, 2))
    return np.asarray((down**2 + across**2).sum(axis=0))


def _solve(terms: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shifts that the evidence and the guess agree on, and the variance of each component."""
    xx, xy, yy = terms[0] + _GUESS_INFORMATION, terms[1], terms[2] + _GUESS_INFORMATION
    x, y = terms[3:] + _GUESS_INFORMATION * guess
    determinant = xx * yy - xy * xy
    return np.stack([yy * x - xy * y, xx * y - xy * x]) / determinant, (xx + yy) / (2 * determinant)


def _roughness_moments(fine: np.ndarray, broad_shifts: np.ndarray) -> np.ndarray:
    """What each patch shows beyond its noise, and what it would show of a roughness of 1.

    With information A, motion of variance V about the broad field pulls on it with a mean square of V tr(A A), and
    noise adds tr(A). Each patch is weighted by the inverse variance of what it says about V.
    """
    xx, xy, yy, x, y = fine
    pull_x = x - xx * broad_shifts[0] - xy * broad_shifts[1]
    pull_y = y - xy * broad_shifts[0] - yy * broad_shifts[1]
    weight = 1 / (_NOISE_SHARE + _TYPICAL_ROUGHNESS * (xx + yy) / 2) ** 2
    excess = weight * (pull_x**2 + pull_y**2 - _NOISE_SHARE * (xx + yy))
    response = weight * (xx**2 + 2 * xy**2 + yy**2)
    return np.stack([excess, response])


def _roughness(moments: np.ndarray, sigma: float) -> np.ndarray:
    overall = max(moments[0].sum(), 0) / (moments[1].sum() + 1e-20)
    excess, response = blur(moments, sigma)
    return np.asarray(np.maximum(excess + _WHOLE_MAP_WEIGHT * overall, 0) / (response + _WHOLE_MAP_WEIGHT))
