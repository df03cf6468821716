import sys

import numpy as np
import pytest
from scipy import ndimage

import drift_cloud
from tests.helpers import moving_pair


def tracked(shift, method="refined", **options):
    field = drift_cloud.track(*moving_pair(shift, **options), method=method)
    return (field.dX + 1j * field.dY).values, field


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
@pytest.mark.parametrize("speed", [25, 31, 38, 45])
def test_fast_ice_has_no_bias(hemisphere, speed):
    shift = speed * np.exp(0.1j * speed)
    drift, _ = tracked(shift, hemisphere=hemisphere, noise=2.0)
    assert np.isfinite(drift).sum() > 150
    assert abs(np.nanmean(drift) - shift) < 0.02 * speed


def test_no_pull_towards_whole_or_half_pixels():
    def pull(method):
        """How far shifts of a quarter and of three quarters of a pixel are drawn together."""
        means = [np.nanmean(tracked(share * (12.5 + 12.5j), method, noise=3.0, size=192)[0]) for share in (0.25, 0.75)]
        return (6.25 + 6.25j - (means[1] - means[0])) / 2

    assert abs(pull("refined")) < 0.25
    assert abs(pull("cmcc")) > 0.8


def test_vectors_are_centred_on_the_grid_point():
    start, end = moving_pair(0j, size=120)
    turn = np.exp(0.03j) - 1
    position = start.xc + 1j * start.yc
    origin = position / (1 + turn)
    end["tb"] = start.tb.interp(
        xc=origin.real.drop_vars(["xc", "yc"]),
        yc=origin.imag.drop_vars(["xc", "yc"]),
        method="cubic",
        kwargs={"bounds_error": False},
    ).drop_vars(["xc", "yc", "time"])
    field = drift_cloud.track(start, end, "refined")
    # A block half a pixel off in both directions would be 0.27 km wrong.
    assert abs(np.nanmean(field.dX + 1j * field.dY - turn * (field.xc + 1j * field.yc))) < 0.08


def test_uncertainty_grows_with_the_noise():
    quiet, noisy = (tracked(9j, noise=noise)[1].uncert_dX_and_dY.median() for noise in (0.5, 3.0))
    assert noisy > 2 * quiet > 0


def test_rough_ice_is_smoothed_less_and_has_the_larger_sigma():
    start, end = moving_pair(0j, size=240)
    random = np.random.default_rng(0)
    fields = ndimage.gaussian_filter(random.normal(size=(2, 240, 240)), 4, axes=(1, 2))
    # The left half moves by 2.5 km in eddies of some 200 km, and the right half stands still.
    right, down = 0.2 * fields / fields.std() * (np.arange(240) < 120)
    rows, columns = np.indices((240, 240))
    start.tb.values = np.array([ndimage.map_coordinates(tb, [rows + down, columns + right]) for tb in end.tb.values])
    for day in (start, end):
        day.tb.values = day.tb.values + 1.5 * random.normal(size=day.tb.shape)
    field = drift_cloud.track(start, end, "refined")
    truth = 12.5 * np.array([right, -down]).reshape(2, 40, 6, 40, 6)[:, :, 2:4, :, 2:4].mean(axis=(2, 4))
    errors, sigma = np.array([field.dX, field.dY]) - truth, field.uncert_dX_and_dY.values
    rough, still = np.s_[..., 2:-2, 2:17], np.s_[..., 2:-2, 27:-2]
    assert errors[rough].std() < 0.55 * truth[rough].std()
    assert errors[still].std() < 0.25
    assert np.median(sigma[rough]) > 2.5 * np.median(sigma[still])
    assert np.mean(np.abs(errors[rough]) < sigma[rough]) > 0.58


def test_a_fixed_mask_does_not_hold_the_ice_beside_it():
    start, end = moving_pair(10 + 0j, noise=0.5)
    slope = 2 * (start.xc - start.xc.mean()) / 12.5
    ice = start.ice & (np.abs(start.xc - start.xc.mean()) < 150)
    field = drift_cloud.track(*(day.assign(tb=day.tb + slope, ice=ice) for day in (start, end)), "refined")
    assert field.dX.count() > 20
    # With the Laplacian's partial rings it is 8.3 km.
    assert float(field.dX.mean()) == pytest.approx(10, abs=0.6)


@pytest.mark.parametrize("method", ["refined", "two-step"])
def test_nothing_to_track_gives_no_vectors(method):
    start, end = moving_pair(0j)
    assert drift_cloud.track(start.assign(ice=~start.ice), end, method).dX.count() == 0
    assert drift_cloud.track(start.assign(tb=start.tb * 0 + 230), end, method).dX.count() == 0


def test_two_steps_leave_fewer_rogues_in_heavy_noise():
    errors = {
        method: np.abs(tracked(20 - 9j, method, noise=5.0, size=192)[0] - (20 - 9j)) for method in ("cmcc", "two-step")
    }
    assert (errors["two-step"] < 10).sum() > (errors["cmcc"] < 10).sum()
    assert np.nanmean(errors["two-step"]) < np.nanmean(errors["cmcc"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "most_km", "peer_km", "peer_count"),
    [
        ("arctic", 0.55, 2.47, 1415),
        ("antarctic", 0.55, 3.97, 1732),
        ("land", 0.65, 4.28, 417),
        ("shear", 0.75, 3.01, 506),
        ("rough", 0.80, 3.19, 1418),
    ],
)
def test_error_and_stated_sigma_on_real_imagery(name, most_km, peer_km, peer_count, shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "bench")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    scenes = pytest.importorskip("scenes")
    errors, sigmas = [], []
    for scene in map(scenes.SCENES[name], (21, 22)):
        field = drift_cloud.track(scene.start, scene.end, "refined")
        truth = scene.truth.reshape(2, 144, 6, 144, 6)[:, :, 2:4, :, 2:4].mean(axis=(2, 4))
        scored = field.dX.notnull().values & scene.scored
        errors.append((np.stack([field.dX, field.dY]) - truth)[:, scored])
        sigmas.append(field.uncert_dX_and_dY.values[scored])
    errors, sigmas = np.concatenate(errors, axis=1), np.concatenate(sigmas)
    assert np.sqrt(np.mean(errors**2)) <= most_km * peer_km
    assert len(sigmas) >= 2 * peer_count
    assert 0.58 <= (np.abs(errors) < sigmas).mean() <= 0.78
    quarters = [np.sqrt(np.mean(errors[:, part] ** 2)) for part in np.array_split(np.argsort(sigmas), 4)]
    # The rough scene is equally rough everywhere, so there is little to rank.
    assert name == "rough" or quarters[-1] == max(quarters) > 1.2 * quarters[0]
