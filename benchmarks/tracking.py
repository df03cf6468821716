"""Each tracker's error and speed where the motion is known, beside a plain OpenCV loop.

The texture is simulated, or real imagery if DRIFT_CLOUD_TEST_DATA is set. The motion is always simulated.
"""

import os
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from scipy import ndimage

import drift_cloud
from benchmarks.measure import cpu_seconds
from benchmarks.tracking_scenes import motion, pair, real_textures, simulated_textures
from drift_cloud.science.gridding.smoothing import gaussian_mean

SEEDS = (101, 102)
PIXELS_A_CELL, PIXEL_KM = 6, 12.5
HALF_BLOCK, REACH = 5, 4
# Smoothed so, cmcc resolves about what refined does, and is its fair peer.
SMOOTHING_KM = 45.0


def with_opencv(start, end):
    """Block matching on high-passed images, with a parabola through the peak and no check of the neighbours."""
    before, after = (
        [image - cv2.blur(image, (5, 5)) for image in np.nan_to_num(day.tb.values)] for day in (start, end)
    )
    seen = np.isfinite(start.tb.values + end.tb.values).all(axis=0)
    trackable = ndimage.minimum_filter(start.ice.values & seen, 2 * HALF_BLOCK + 1, mode="constant")
    drift = np.full((144, 144), complex(np.nan, np.nan))
    for cell in np.argwhere(trackable[3::PIXELS_A_CELL, 3::PIXELS_A_CELL]):
        row, column = PIXELS_A_CELL * cell + 3
        block, window = (
            np.s_[row - half : row + half + 1, column - half : column + half + 1]
            for half in (HALF_BLOCK, HALF_BLOCK + REACH)
        )
        scores = sum(
            cv2.matchTemplate(second[window], first[block], cv2.TM_CCOEFF_NORMED)
            for first, second in zip(before, after, strict=True)
        )
        down, right = np.add(np.unravel_index(scores[1:-1, 1:-1].argmax(), (2 * REACH - 1,) * 2), 1)
        shift_x = right - REACH + peak_offset(*scores[down, right - 1 : right + 2])
        shift_y = REACH - down - peak_offset(*scores[down - 1 : down + 2, right])
        drift[tuple(cell)] = PIXEL_KM * complex(shift_x, shift_y)
    return drift


def peak_offset(lower, peak, upper):
    curvature = 2 * peak - lower - upper
    return min(max((upper - lower) / (2 * curvature), -1), 1) if curvature > 0 else 0


def errors_of(texture, kind, seed):
    """By method, the complex errors of its vectors; and refined's sigmas."""
    random = np.random.default_rng(seed)
    displacement = motion(kind, random)
    maps = pair(texture, displacement, random)
    # A cell's centre is the corner of four pixels.
    truth = displacement.reshape(144, PIXELS_A_CELL, 144, PIXELS_A_CELL)[:, 2:4, :, 2:4].mean(axis=(1, 3))
    fields = {method: drift_cloud.track(*maps, method) for method in ("cmcc", "refined")}
    cmcc, refined = (field.dX.values + 1j * field.dY.values for field in fields.values())
    smoothed = np.where(np.isfinite(cmcc), gaussian_mean(cmcc, 75, SMOOTHING_KM, 3 * SMOOTHING_KM), np.nan)
    drifts = {"OpenCV": with_opencv(*maps), "cmcc": cmcc, "smoothed cmcc": smoothed, "refined": refined}
    errors = {method: (drift - truth)[np.isfinite(drift)] for method, drift in drifts.items()}
    return errors, fields["refined"].uncert_dX_and_dY.values[np.isfinite(refined)]


def report(name, texture, kind):
    draws = [errors_of(texture, kind, seed) for seed in SEEDS]
    errors = {method: np.concatenate([found[method] for found, _ in draws]) for method in draws[0][0]}
    parts = [
        f"{method} {np.sqrt(np.mean(np.abs(values) ** 2) / 2):.2f} km ({len(values) // len(SEEDS)})"
        for method, values in errors.items()
    ]
    components = np.abs([errors["refined"].real, errors["refined"].imag])
    within = np.mean(components <= np.concatenate([sigmas for _, sigmas in draws]))
    print(f"{name}, {kind}: {', '.join(parts)}; {within:.0%} within refined's sigma")


cv2.setNumThreads(1)
shared = os.environ.get("DRIFT_CLOUD_TEST_DATA")
textures = real_textures(Path(shared) / "data") if shared else simulated_textures(np.random.default_rng(0))
print("RMS error of one component, and vectors. The motion is simulated.")
for index, (name, texture) in enumerate(textures.items()):
    for kind in ("smooth", "rough", "slip lines") if index == 0 else ("smooth",):
        report(name, texture, kind)

random = np.random.default_rng(0)
maps = pair(next(iter(textures.values())), motion("smooth", random), random)
peer = cpu_seconds(partial(with_opencv, *maps), 5)
for method in ("cmcc", "refined"):
    print(f"{method}: {peer / cpu_seconds(partial(drift_cloud.track, *maps, method), 5):.1f} times as fast as OpenCV")
