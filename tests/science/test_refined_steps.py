"""The refined tracker's steps, each against its equations written out plainly."""

import numpy as np
import pytest
from scipy import ndimage

from drift_cloud.flags import Surface
from drift_cloud.science.tracking.cmcc import Image
from drift_cloud.science.tracking.refined import regression
from drift_cloud.science.tracking.refined.blurring import blur
from drift_cloud.science.tracking.refined.evidence import Evidence, gather
from drift_cloud.science.tracking.refined.guess import first_guess
from drift_cloud.science.tracking.refined.survey import Survey, survey
from drift_cloud.science.tracking.refined.warping import warp_pair


def evidence_of(shifts, information, random=None):
    """Patches of equal information that show these shifts, with the noise that it implies if `random` is given."""
    seen = shifts + (random.normal(size=shifts.shape) / np.sqrt(information) if random else 0)
    matrix = information * np.array([1, 0, 1])[:, None, None] * np.ones(shifts.shape[1:])
    return Evidence(np.concatenate([matrix, information * seen], dtype="f4"), np.ones(shifts.shape[1:]), 1)


@pytest.mark.parametrize(("shape", "sigma"), [((2, 21, 37), 1.3), ((1, 5, 16), 8.0)])
def test_blur_is_a_gaussian_filter(shape, sigma):
    maps = np.random.default_rng(0).normal(size=shape)
    expected = ndimage.gaussian_filter(maps, sigma, mode="constant", radius=round(2.5 * sigma), axes=(1, 2))
    np.testing.assert_allclose(blur(maps, sigma), expected, atol=1e-6)


def test_first_guess_is_the_smoothed_median_at_half_the_spacing():
    raw = np.random.default_rng(0).normal(size=(2, 14, 17))
    medians = ndimage.median_filter(raw, 3, axes=(1, 2))
    smooth = ndimage.gaussian_filter(medians, 0.6, radius=2, axes=(1, 2))
    expected = ndimage.zoom(smooth, (1, 2, 2), order=1, mode="nearest", grid_mode=True)
    np.testing.assert_allclose(first_guess(raw)[:, 6:-6, 6:-6], expected[:, 6:-6, 6:-6], atol=1e-6)


def test_first_guess_fills_every_gap():
    raw = np.full((2, 14, 17), np.nan)
    raw[:, 2, 3] = 1.5, -2
    np.testing.assert_allclose(first_guess(raw), np.broadcast_to([[[1.5]], [[-2]]], (2, 28, 34)), atol=1e-5)


def test_warp_is_lanczos_interpolation_away_from_the_masks_edge():
    random = np.random.default_rng(0)
    surface = np.full((48, 48), Surface.ICE, "i1")
    surface[:, 36:] = Surface.WATER
    start, end = (Image.prepare(random.uniform(200, 260, (2, 48, 48)), surface) for _ in range(2))
    rows, columns = np.mgrid[6:42, 12:42]
    right, down = 0.05 * rows - 2.03, 1.31 - 0.02 * columns
    shifts = np.array([right[1::3, 1::3], down[1::3, 1::3]], "f4")
    (mean, difference), valid = warp_pair(start, end, (6, 12), shifts, 3, (36, 30))
    assert valid[1:-3, :21].all()
    assert not valid[:, 34 - 12 :].any()
    for r, c in random.integers(1, 20, (20, 2)):
        offsets = np.arange(48) - np.array([[rows[r, c] + down[r, c]], [columns[r, c] + right[r, c]]])
        weights = np.sinc(offsets) * np.sinc(offsets / 3) * (np.abs(offsets) < 3)
        value = weights[0] @ end.laplacian @ weights[1, : end.laplacian.shape[2]] / weights.sum(axis=1).prod()
        own = start.laplacian[:, 6 + r, 12 + c]
        # Positions are rounded to 1/256 of a pixel, and the image's slopes reach 20 K a pixel.
        np.testing.assert_allclose([mean[:, r, c], difference[:, r, c]], [(value + own) / 2, value - own], atol=0.06)


def test_patches_measure_a_small_shift_with_the_stated_error():
    random = np.random.default_rng(0)
    pattern = 20 * ndimage.gaussian_filter(random.normal(size=(150, 150)), 1.3, mode="wrap")
    moved = np.fft.ifft2(ndimage.fourier_shift(np.fft.fft2(pattern), (-0.05, 0.1))).real
    start, end = np.array([pattern, moved]) + random.normal(size=(2, 150, 150))
    images = np.array([[(start + end) / 2], [end - start]], "f4")
    xx, xy, yy, x, y = gather(images, np.ones(1), np.ones((150, 150), bool), np.zeros((2, 50, 50), "f4")).terms
    shift = np.linalg.solve([[xx.sum(), xy.sum()], [xy.sum(), yy.sum()]], [x.sum(), y.sum()])
    np.testing.assert_allclose(shift, [0.1, -0.05], atol=0.015)
    assert np.mean((x - 0.1 * xx + 0.05 * xy) ** 2) / xx.mean() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("shared", "expected"), [(True, 1), (False, 2)])
def test_channels_with_the_same_noise_count_as_one(shared, expected):
    images = np.random.default_rng(0).normal(size=(2, 2, 90, 90)).astype("f4")
    images[0, 1] = images[0, 0]
    if shared:
        images[1, 1] = images[1, 0]
    evidence = gather(images, np.ones(2), np.ones((90, 90), bool), np.zeros((2, 30, 30), "f4"))
    assert evidence.independent_channels == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("information", [10, 100])
def test_roughness_is_the_motions_own_variance_place_by_place(information):
    random = np.random.default_rng(0)
    shifts = 0.8 * random.normal(size=(2, 100, 200)) * (np.arange(200) < 100)
    fine, broad = (ndimage.gaussian_filter(shifts, sigma, axes=(1, 2)) for sigma in (1, 3))
    truth = (fine - broad)[:, 10:-10, 10:80].var()
    roughness = survey(evidence_of(shifts, information, random), np.zeros(shifts.shape, "f4")).regional_roughness
    assert roughness[10:-10, 10:80].mean() == pytest.approx(truth, rel=0.1)
    assert roughness[10:-10, 130:-10].mean() < 0.1 * truth


@pytest.mark.parametrize(("row", "column", "width"), [(14.5, 20.25, 1.2), (15.0, 18.5, 6.0), (0.5, 39.5, 3.0)])
def test_plane_is_the_weighted_least_squares_one(row, column, width):
    random = np.random.default_rng(0)
    roots = random.normal(size=(30, 41, 2, 2))
    matrices, pulls = 10 * roots @ roots.swapaxes(2, 3), 5 * random.normal(size=(30, 41, 2))
    terms = np.array([matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1], pulls[..., 0], pulls[..., 1]])
    pilot, variance, centre = 0.1 * random.normal(size=(2, 30, 41)), np.full((30, 41), 0.001), np.array([0.1, -0.05])
    shift, noise = regression.fit_planes(
        Evidence(terms, variance, 1),
        Survey(pilot, *[variance] * 7),
        np.array([[row], [column]]),
        centre[:, None].copy(),
        np.array([width]),
    )

    down, right = np.indices((30, 41)) - np.array([row, column])[:, None, None]
    distance = np.hypot(down, right) / width
    jump = ((pilot.T - centre).T ** 2).sum(axis=0) / (
        regression._JUMP_PIXELS**2 + regression._JUMP_VARIANCES * variance
    )
    weight = np.maximum(1 - (distance / regression._REACH_WIDTHS) ** 2, 0)
    weight /= (1 + distance**2 / 4) ** 2 * (1 + jump / 8) ** 4
    basis = np.array([np.ones((30, 41)), right, down])
    prior = np.array([regression._SHIFT_INFORMATION] * 2 + [regression._SLOPE_INFORMATION] * 4)
    matrix = np.einsum("rc,arc,brc,rcij->aibj", weight, basis, basis, matrices).reshape(6, 6) + np.diag(prior)
    pull = np.einsum("rc,arc,rci->ai", weight, basis, pulls).ravel() + prior * np.pad(centre, (0, 4))
    np.testing.assert_allclose(shift[:, 0], np.linalg.solve(matrix, pull)[:2], atol=1e-5)
    taper = ((weight**2 * (terms[0] + terms[2])).sum() + prior[:2].sum()) / np.trace(matrix[:2, :2])
    assert noise[0] == pytest.approx(taper * np.trace(np.linalg.inv(matrix)[:2, :2]) / 2, rel=1e-4)
