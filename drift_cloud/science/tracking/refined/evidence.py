"""What each small patch of an aligned pair says about the displacement, and how firmly."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from drift_cloud.science.kernels import summing_kernel

PATCH_PIXELS = 3
# Sums over a patch, with g the slope of the half-sum m, h that of the difference d.
_GXX, _GXY, _GYY, _GXD, _GYD, _DD, _HH, _MM, _COUNT = range(9)
_NOISE_SIGMA_PATCHES = 1.3
_LEAST_NOISE_SHARE = 0.02


@dataclass(frozen=True)
class Evidence:
    """By patch, in pixels right and down: the inverse error covariance (xx, xy, yy), and that times the shift."""

    information: np.ndarray
    weighted: np.ndarray
    correlation: np.ndarray


def gather(images: np.ndarray, redundancy: np.ndarray, valid: np.ndarray, shifts: np.ndarray) -> Evidence:
    """Linearise the filtered pair about the complex `shifts` by which each patch was warped."""
    sums = _patch_sums(images, valid, *shifts.shape)
    local = np.stack([sums[:, _GXX] + sums[:, _GYY], sums[:, _HH], sums[:, _DD], sums[:, _MM], sums[:, _COUNT]])
    slope, noise_slope, noise, power, count = ndimage.gaussian_filter(
        local, _NOISE_SIGMA_PATCHES, axes=(2, 3), truncate=2.5
    )
    # Noise has slopes too, which say nothing: only this share of the slope is common to both days.
    coherence = np.clip(1 - noise_slope / (4 * slope + 1e-20), 0, 1)
    weight = coherence * count / (noise + _LEAST_NOISE_SHARE * power + 1e-20)
    # Channels share their footprints and their weather, so together they count as no more than one.
    weight /= (redundancy * len(redundancy))[:, None, None]
    xx, xy, yy = (coherence * weight * sums[:, _GXX : _GYY + 1].swapaxes(0, 1)).sum(axis=1)
    pull_x, pull_y = (weight * sums[:, _GXD : _GYD + 1].swapaxes(0, 1)).sum(axis=1)
    weighted = [xx * shifts.real + xy * shifts.imag - pull_x, xy * shifts.real + yy * shifts.imag - pull_y]
    correlation = ((power - noise / 4) / (power + noise / 4 + 1e-20)).mean(axis=0)
    return Evidence(np.stack([xx, xy, yy]), np.stack(weighted), correlation)


@summing_kernel
def _patch_sums(images: np.ndarray, valid: np.ndarray, rows: int, columns: int) -> np.ndarray:
    channels, height, width = images.shape[1:]
    sums = np.zeros((channels, 9, rows, columns), np.float32)
    for channel in range(channels):
        mean, difference = images[0, channel], images[1, channel]
        for r in range(3, min(rows * PATCH_PIXELS, height - 3)):
            for c in range(3, min(columns * PATCH_PIXELS, width - 3)):
                if not valid[r, c]:
                    continue
                (gx, gy), (hx, hy), d = _slopes(mean, r, c), _slopes(difference, r, c), difference[r, c]
                terms = (
                    gx * gx,
                    gx * gy,
                    gy * gy,
                    gx * d,
                    gy * d,
                    d * d,
                    hx * hx + hy * hy,
                    mean[r, c] ** 2,
                    np.float32(1),
                )
                for index, term in enumerate(terms):
                    sums[channel, index, np.uint64(r // PATCH_PIXELS), np.uint64(c // PATCH_PIXELS)] += term
    return sums


@summing_kernel
def _slopes(image: np.ndarray, r: int, c: int) -> tuple[np.float32, np.float32]:
    """Centred differences of the sixth order."""
    right = down = np.float32(0)
    for step, weight in ((1, np.float32(3 / 4)), (2, np.float32(-3 / 20)), (3, np.float32(1 / 60))):
        right += weight * (image[np.uint64(r), np.uint64(c + step)] - image[np.uint64(r), np.uint64(c - step)])
        down += weight * (image[np.uint64(r + step), np.uint64(c)] - image[np.uint64(r - step), np.uint64(c)])
    return right, down
