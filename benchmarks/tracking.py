"""Each tracker's error and speed where the motion is known, beside a plain OpenCV loop.

The texture is simulated, or real imagery if DRIFT_CLOUD_TEST_DATA is set. The motion is always simulated.

`refined` chooses its own resolution, so that is measured in each scene: a faint probe of 150 to 600 km is added to the
motion, and the share of it that a method recovers is its response. The fair peers are `cmcc` after the Gaussian mean
that gives it the same response, and after the one that suits the scene best, which only the truth can tell.
"""

import os
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from scipy import ndimage

import drift_cloud
from benchmarks.measure import cpu_seconds
from benchmarks.tracking_scenes import motion, pair, random_field, real_textures, simulated_textures
from drift_cloud.science.gridding.smoothing import gaussian_mean

SEEDS = (101, 102)
PIXELS_A_CELL, PIXEL_KM = 6, 12.5
HALF_BLOCK, REACH = 5, 4
PROBE_KM = 0.5
SMOOTHINGS_KM = np.array([0, *range(25, 100, 5), *range(100, 401, 20)])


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


def at_cells(displacement):
    """A cell's centre is the corner of four pixels."""
    return displacement.reshape(144, PIXELS_A_CELL, 144, PIXELS_A_CELL)[:, 2:4, :, 2:4].mean(axis=(1, 3))


def smoothed(drift, sigma_km):
    if not sigma_km:
        return drift
    return np.where(np.isfinite(drift), gaussian_mean(drift, 75, sigma_km, max(3 * sigma_km, 110)), np.nan)


def tracked(maps):
    """The drift by method, where a number stands for cmcc smoothed over so many km; and refined's sigma."""
    fields = [drift_cloud.track(*maps, method) for method in ("cmcc", "refined")]
    cmcc, refined = (field.dX.values + 1j * field.dY.values for field in fields)
    drifts = {sigma_km: smoothed(cmcc, sigma_km) for sigma_km in SMOOTHINGS_KM}
    return drifts | {"refined": refined}, fields[1].uncert_dX_and_dY.values


def trial(texture, kind, seed):
    """By method, the complex errors and the response; and refined's sigma."""
    random = np.random.default_rng(seed)
    displacement = motion(kind, random)
    x, y = (random_field(random, 3, 600, 150) for _ in "xy")
    # Without its longer waves.
    probe = x + 1j * y - ndimage.gaussian_filter(x + 1j * y, 12, mode="wrap")
    probe *= PROBE_KM / probe.real.std()
    # The same noise in both.
    maps, probed_maps = (pair(texture, displacement + extra, np.random.default_rng([seed, 1])) for extra in (0, probe))
    (drifts, sigma), (probed, _) = tracked(maps), tracked(probed_maps)
    responses = {}
    for method, drift in drifts.items():
        both = np.isfinite(drift + probed[method])
        change, cause = (probed[method] - drift)[both], at_cells(probe)[both]
        responses[method] = np.vdot(cause, change).real / np.vdot(cause, cause).real
    drifts["OpenCV"] = with_opencv(*maps)
    return {method: drift - at_cells(displacement) for method, drift in drifts.items()}, responses, sigma


def report(name, texture, kind):
    errors, responses, sigmas = zip(*(trial(texture, kind, seed) for seed in SEEDS), strict=True)
    errors = {method: np.array([each[method] for each in errors]) for method in errors[0]}
    response = {method: np.mean([each[method] for each in responses]) for method in responses[0]}
    rms = {method: np.sqrt(np.nanmean(np.abs(values) ** 2) / 2) for method, values in errors.items()}
    equal = min(SMOOTHINGS_KM, key=lambda sigma_km: abs(response[sigma_km] - response["refined"]))
    best = min(SMOOTHINGS_KM, key=rms.get)
    found = np.isfinite(errors["refined"])
    in_sigmas = np.abs([errors["refined"].real, errors["refined"].imag])[:, found] / np.array(sigmas)[found]
    print(
        f"{name}, {kind}: OpenCV {rms['OpenCV']:.2f}, cmcc {rms[0]:.2f} (response {response[0]:.2f}),",
        f"at equal resolution {rms[equal]:.2f} ({equal} km), at its best {rms[best]:.2f} ({best} km),",
        f"refined {rms['refined']:.2f} (response {response['refined']:.2f});",
        f"{np.mean(in_sigmas <= 1):.0%} within its sigma, {np.mean(in_sigmas > 3):.1%} beyond three;",
        f"{found.sum() / np.isfinite(errors[0]).sum() - 1:.0%} more vectors",
    )


cv2.setNumThreads(1)
shared = os.environ.get("DRIFT_CLOUD_TEST_DATA")
textures = real_textures(Path(shared) / "data") if shared else simulated_textures(np.random.default_rng(0))
print("RMS error of one component, in km. The motion is simulated.")
for index, (name, texture) in enumerate(textures.items()):
    for kind in ("smooth", "rough", "slip lines", "still") if index == 0 else ("smooth", "rough"):
        report(name, texture, kind)

random = np.random.default_rng(0)
maps = pair(next(iter(textures.values())), motion("smooth", random), random)
for method in ("cmcc", "refined"):
    # In turns, since a shared machine's speed drifts.
    jobs = partial(with_opencv, *maps), partial(drift_cloud.track, *maps, method)
    peer, own = np.array([[cpu_seconds(job, 3) for job in jobs] for _ in range(5)]).T
    print(f"{method}: {1000 * np.median(own):.0f} ms, {np.median(peer / own):.1f} times as fast as OpenCV")
