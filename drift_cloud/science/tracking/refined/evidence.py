"""What each small patch of an aligned pair says about the displacement, and how firmly."""

from dataclasses import dataclass

import numpy as np

from drift_cloud.science.kernels import filling_kernel, inner_kernel
from drift_cloud.science.tracking.refined.blurring import blur

PATCH_PIXELS = 3
# Sums over a patch, with g the slope of the half-sum m, h that of the difference d.
_GXX, _GXY, _GYY, _GXD, _GYD, _DD, _HH, _MM, _COUNT = range(9)
_NOISE_SIGMA_PATCHES = 1.3
_LEAST_NOISE_SHARE = 0.02


@dataclass(frozen=True)
class Evidence:
    """By patch, in pixels right and down."""

    terms: np.ndarray  # the information, or inverse error covariance (xx, xy, yy); and that times the shift (x, y)
    correlation: np.ndarray
    independent_channels: float  # as how many the channels count in the information

    def around(self, sigma: float) -> np.ndarray:
        """The terms of a Gaussian neighbourhood, scaled so that the information is that of its mean shift."""
        return blur(self.terms, sigma) * np.float32(4 * np.pi * sigma**2)


def gather(images: np.ndarray, redundancy: np.ndarray, valid: np.ndarray, shifts: np.ndarray) -> Evidence:
    """Linearise the filtered pair about the `shifts`, right and down, by which each patch was warped."""
    channels = len(redundancy)
    sums = np.zeros((9, channels, *shifts.shape[1:]), np.float32)
    _add_patch_sums(images, valid, sums)
    local = np.concatenate([sums[_GXX] + sums[_GYY], sums[_HH], sums[_DD], sums[_MM], sums[_COUNT]])
    slope, noise_slope, noise, power, count = blur(local, _NOISE_SIGMA_PATCHES).reshape(5, *sums.shape[1:])
    # Noise has slopes too, which say nothing: only this share of the slope is common to both days.
    coherence = np.clip(1 - noise_slope / (4 * slope + 1e-20), 0, 1)
    weight = coherence * count / (noise + _LEAST_NOISE_SHARE * power + 1e-20)
    independent = _independent_channels(images, valid)
    weight *= np.asarray(independent / channels / redundancy, np.float32)[:, None, None]
    xx, xy, yy = (coherence * weight * sums[_GXX : _GYY + 1]).sum(axis=1)
    pull_x, pull_y = (weight * sums[_GXD : _GYD + 1]).sum(axis=1)
    x, y = xx * shifts[0] + xy * shifts[1] - pull_x, xy * shifts[0] + yy * shifts[1] - pull_y
    correlation = ((power - noise / 4) / (power + noise / 4 + 1e-20)).mean(axis=0)
    return Evidence(np.stack([xx, xy, yy, x, y]), correlation, independent)


def _independent_channels(images: np.ndarray, valid: np.ndarray) -> float:
    """Two channels' errors of a shift are as correlated as their textures times their noises, such as weather."""
    # One pixel in seven is plenty.
    values = images.reshape(*images.shape[:2], -1).take(7 * np.flatnonzero(valid.reshape(-1)[::7]), axis=-1)
    units = values / np.sqrt((values**2).sum(axis=-1, keepdims=True) + 1e-20)
    textures, noises = np.einsum("iap,ibp->iab", units, units)
    channels = len(textures)
    return float(channels**2 / max((textures * noises).sum(), channels))


@filling_kernel
def _add_patch_sums(images: np.ndarray, valid: np.ndarray, sums: np.ndarray) -> None:
    channels, height, width = images.shape[1:]
    for channel in range(channels):
        mean, difference = images[0, channel], images[1, channel]
        for r in range(3, min(sums.shape[2] * PATCH_PIXELS, height - 3)):
            for c in range(3, min(sums.shape[3] * PATCH_PIXELS, width - 3)):
                if not valid[r, c]:
                    continue
                (gx, gy), (hx, hy), d, m = _slopes(mean, r, c), _slopes(difference, r, c), difference[r, c], mean[r, c]
                i, j = np.uint64(r // PATCH_PIXELS), np.uint64(c // PATCH_PIXELS)
                terms = (gx * gx, gx * gy, gy * gy, gx * d, gy * d, d * d, hx * hx + hy * hy, m * m, np.float32(1))
                for index in range(len(terms)):
                    sums[index, channel, i, j] += terms[index]


@inner_kernel
def _slopes(image: np.ndarray, r: int, c: int) -> tuple[np.float32, np.float32]:
    """Centred differences of the sixth order."""
    right = down = np.float32(0)
    for step, weight in ((1, np.float32(3 / 4)), (2, np.float32(-3 / 20)), (3, np.float32(1 / 60))):
        right += weight * (image[np.uint64(r), np.uint64(c + step)] - image[np.uint64(r), np.uint64(c - step)])
        down += weight * (image[np.uint64(r + step), np.uint64(c)] - image[np.uint64(r - step), np.uint64(c)])
    return right, down
