"""The optimal merge on fields that are made here, on the real coasts."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from drift_cloud.science.merging import errors, misfits, patches
from drift_cloud.science.merging.cells import cells_near_ice
from drift_cloud.science.merging.covariance import covariance
from drift_cloud.science.merging.kriging import krige
from drift_cloud.science.merging.model import MODEL, USUAL_KM
from drift_cloud.science.merging.optimal import systems
from drift_cloud.science.waters import waters_of
from tests.optimal_fields import PACK, PLACES, TODAY, WATERS, arguments, field, finished, merged


def rms(values):
    return np.sqrt(np.nanmean(np.abs(values) ** 2) / 2)


def near(longitude, latitude, km):
    return WATERS.sea & (np.abs(PLACES - complex(*WATERS.grid.project(longitude, latitude))) < km)


@pytest.mark.parametrize(("hemisphere", "spacing", "centre"), [("nh", 75, 500j), ("sh", 75, 2500j), ("nh", 25, 500j)])
def test_a_gyre_is_recovered_from_noise_and_across_a_hole(hemisphere, spacing, centre):
    waters = waters_of(hemisphere, spacing)
    offsets = waters.grid.positions() - centre
    ice, hole = waters.sea & (np.abs(offsets) < 500), np.abs(offsets - 150) < 150
    truth = 3 + 0.015j * offsets
    fields = [field(truth, TODAY + day, where=ice & ~hole, noise=2) for day in (-1, 0, 1)]
    found = merged(fields, ice, waters=waters, hemisphere=hemisphere)
    np.testing.assert_array_equal(np.isfinite(found.drift), ice)
    assert rms((found.drift - truth)[ice]) < 0.7
    assert rms((found.drift - truth)[ice & hole]) < 0.7
    whole = [field(truth, TODAY + day, where=ice, noise=2) for day in (-1, 0, 1)]
    observed = merged(whole, ice, waters=waters, hemisphere=hemisphere)
    assert found.uncertainty[ice & hole].mean() > observed.uncertainty[ice & hole].mean()


def test_each_vector_counts_for_its_own_hours():
    # The ice gains 3 km a day each day, so fields that end six hours late show 0.75 km too much.
    fields = [field(10 + 3 * (day + 0.25), TODAY + day + 0.25) for day in range(-3, 4)]
    assert np.nanmedian(merged(fields).drift.real) == pytest.approx(10, abs=0.25)


def test_the_wind_supplies_what_windows_of_48_hours_cannot_see():
    winds = {TODAY + day: 5.0 * (-1) ** day for day in range(-6, 5)}
    fields = [field(6j, TODAY + day, days=2) for day in range(-3, 4)]
    assert rms(merged(fields, winds=winds).drift - (5 + 3j)) < 0.2


def test_where_nothing_was_observed_the_wind_stands_alone_and_without_it_there_is_no_vector():
    # In the open ocean, where no land holds the ice back.
    far = near(-35, 52, 200)
    fields = [field(4)]
    with_wind = finished(merged(fields, PACK | far, {TODAY: 3j}), PACK | far, counts=PACK * 1)
    assert (with_wind.drift[far] == pytest.approx(3j)) and (with_wind.flags[far] == 24).all()
    assert with_wind.wind_share[far] == pytest.approx(1) and np.nanmedian(with_wind.wind_share[PACK]) < 0.3
    assert (with_wind.sensor_count[PACK] == 1).all() and not with_wind.sensor_count[far].any()
    without = finished(merged(fields, PACK | far), PACK | far, counts=PACK * 1)
    assert np.isnan(without.drift[far]).all() and (without.flags[far] == 12).all()
    assert (without.wind_share[PACK] == 0).all() and (without.flags[PACK] == 30).all()


def test_vectors_do_not_reach_across_land():
    # Novaya Zemlya is one cell wide, and the two seas are as near to each other as the two places in the pack.
    barents, kara = near(50, 74, 130), near(61, 73, 70)
    across = merged([field(8, where=barents)], kara, {TODAY: 0})
    open_sea = merged(
        [field(8, where=np.roll(barents, (-25, -15), (0, 1)))], np.roll(kara, (-25, -15), (0, 1)), {TODAY: 0}
    )
    assert np.nanmin(open_sea.drift.real) > 2
    assert np.nanmax(np.abs(across.drift)) < 0.2 * np.nanmin(open_sea.drift.real)


def test_free_drift_is_not_trusted_among_islands():
    sound, open_sea = near(-100, 74.3, 60), near(180, 80, 60)
    sigma = merged([], sound | open_sea, {TODAY: 15}).uncertainty
    # Fast ice there is 15 km from the vector.
    assert 3 * sigma[sound].min() > 15 and 3 * sigma[open_sea].max() < 15


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_cluster_of_false_vectors_loses_its_weight(size):
    sound = field(5, noise=1.5)
    false = sound.drift.copy()
    false[64 : 64 + size, 70 : 70 + size] += 30j
    assert np.nanmax(np.abs(merged([replace(sound, drift=false)]).drift - merged([sound]).drift)) < 1.5


def test_vectors_that_lock_on_to_the_ice_edge_are_not_carried_outwards():
    ice, row = PACK & (PLACES.real < 200), PACK & (np.abs(PLACES.real - 187.5) < 1)
    edge = PACK & (np.abs(PLACES.real - 262.5) < 1)
    fields = [field(8 * ~row, TODAY + day, where=ice, noise=1.5) for day in (-1, 0, 1)]
    fields = [replace(each, flags=np.where(edge, 3, each.flags)) for each in fields]
    assert np.median(merged(fields, ice | edge).drift.real[edge]) == pytest.approx(8, abs=1.5)


def test_sigma_follows_the_noise_of_the_day_whatever_is_stated():
    quiet, noisy = (merged([field(5, noise=noise, sigma=2)]) for noise in (1, 5))
    assert np.nanmean(noisy.uncertainty) > 1.8 * np.nanmean(quiet.uncertainty)
    assert rms((noisy.drift - 5) / np.where(PACK, noisy.uncertainty, 1)) < 1.2


def test_another_products_filled_and_wind_driven_vectors_are_no_observations():
    filled = replace(field(50, seed=1), flags=PACK * np.int8(24))
    np.testing.assert_allclose(merged([field(5), filled]).drift, merged([field(5)]).drift)


def test_without_concentration_ice_goes_on_for_one_cell_unless_water_was_seen():
    seen = np.zeros(PACK.shape, "i1")
    seen[65, 70], seen[65, 71] = 30, 2
    assert cells_near_ice(seen, WATERS.grid, WATERS)[65, 68:73].tolist() == [0, 30, 30, 2, 0]


def test_the_neighbour_kernels_match_plain_numpy():
    drift = field(0, noise=3, where=PACK & (np.random.default_rng(0).uniform(size=PACK.shape) < 0.7)).drift
    medians, means = errors._neighbours_median(drift, 1), errors._ring_mean(drift, 1)
    for row, column in np.argwhere(np.isfinite(drift)):
        others = np.delete(drift[row - 2 : row + 3, column - 2 : column + 3], 12)
        others = others[np.isfinite(others)]
        expected = complex(np.median(others.real), np.median(others.imag)) if len(others) >= 4 else np.nan
        np.testing.assert_allclose(medians[row, column], expected)
        ring = drift[row - 1 : row + 2, column - 1 : column + 2].ravel()
        pairs = (ring + ring[::-1])[:4] / 2
        np.testing.assert_allclose(means[row, column], np.nanmean(pairs) if np.isfinite(pairs).sum() >= 2 else np.nan)


def test_sectors_hold_the_weighted_means_of_their_vectors():
    (layer,), fine, *_ = arguments([field(0.01 * PLACES, noise=1)])
    days, patch = layer.days, next(patches.patches_over(near(180, 85, 50), "nh", 75.0, misfits.LAYOUT))
    vectors = misfits.misfits_of([layer], np.zeros((len(days), PACK.size)), fine, WATERS.shelter, days, TODAY)
    found, _ = vectors.round(patch)
    seen = PACK.flat[patch.cells]
    rows = vectors.table[np.searchsorted(layer.cells, patch.cells[seen])]
    for mean, sector in zip(found, np.unique(patch.sectors[0][seen]), strict=True):
        inside = patch.sectors[0][seen] == sector
        members, places = rows[inside], patch.offsets[seen][inside].astype(complex)
        weights = 1 / (members[:, patches.OWN] + (members[:, [misfits.NEAR, misfits.REGIONAL]] ** 2).sum(axis=1))
        weights /= weights.sum()
        expected = {
            patches.X: weights @ places.real,
            patches.SPREAD: weights @ np.abs(places - weights @ places) ** 2 / 2,
            misfits.MISFIT_Y: weights @ members[:, misfits.MISFIT_Y],
            patches.OWN: weights**2 @ members[:, patches.OWN],
            misfits.NEAR: weights @ members[:, misfits.NEAR],
        }
        np.testing.assert_allclose(mean[list(expected)], list(expected.values()), atol=1e-6)


def plain_block(one, other, same_layer):
    """The covariance of two rows, on days with wind and at the usual amplitude."""
    apart, shares = (one - other)[[patches.X, patches.Y]], (one[misfits.SHARES :], other[misfits.SHARES :])
    days = np.arange(len(shares[0]))

    def in_space(length):
        squared = length**2 + one[patches.SPREAD] + other[patches.SPREAD]
        return length**2 / squared * np.exp(-apart @ apart / 2 / squared), squared

    block = np.zeros((2, 2))
    fine = one[misfits.FINE] * other[misfits.FINE]
    for term, variance in [*product(MODEL.broad, [USUAL_KM[True] ** 2]), *product(MODEL.fine, [fine])]:
        correlation, squared = in_space(term.length_km)
        across = np.array([-apart[1], apart[0]])
        solid = term.length_km**2 / squared * (np.eye(2) - np.outer(across, across) / squared)
        in_time = shares[0] @ term.daily_correlation ** np.abs(days[:, None] - days) @ shares[1]
        block += term.size**2 * variance * in_time * correlation * (term.solid * solid + (1 - term.solid) * np.eye(2))
    lag = abs(np.average(days, weights=shares[0]) - np.average(days, weights=shares[1]))
    factors = {
        MODEL.wind_factor: lambda row: complex(row[misfits.WIND_X], row[misfits.WIND_Y]),
        MODEL.coast: lambda row: complex(row[misfits.WIND_X], row[misfits.WIND_Y]) * row[misfits.SHELTER],
        MODEL.melt: lambda row: np.sqrt(row[misfits.MELT]) * row[misfits.NEAR],
    }
    for term, vector in factors.items():
        turn = vector(one) * np.conj(vector(other)) * term.size**2 * term.daily_correlation**lag
        block += in_space(term.length_km)[0] * np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
    shared = {
        MODEL.near_km: lambda row: MODEL.near_factor * row[misfits.NEAR] ** 2,
        MODEL.regional_km: lambda row: MODEL.regional_factor * row[misfits.NEAR] ** 2 + row[misfits.REGIONAL] ** 2,
    }
    for length, variance in shared.items():
        block += same_layer * in_space(length)[0] * np.sqrt(variance(one) * variance(other)) * np.eye(2)
    return block


def test_the_covariance_matches_a_plain_one():
    coast = near(-60, 84, 200)
    fields = [field(3, TODAY + day, days=2, where=coast, noise=2) for day in (0, 1.3)]
    winds = {TODAY + day: 0.01 * PLACES * 1j**day for day in range(-5, 6)}
    system = next(systems(*arguments(fields, near(-60, 84, 60), winds)))
    table, count = system.table.copy(), len(system.layers)
    layers = np.append(system.layers, -1 - np.arange(len(system.cells)))
    table[:count, misfits.MELT], table[:count, misfits.NEAR] = 0.5, np.linspace(1, 2, count)
    assert table[:, misfits.SHELTER].max() > 0.2 and len(table) > 20
    rows = list(zip(table, layers, strict=True))
    plain = np.block([[plain_block(one, other, mine == its) for other, its in rows] for one, mine in rows])
    plain += np.diag(np.repeat(MODEL.own_factor * table[:, patches.OWN], 2))
    found, prior = covariance(table, system.layers, system.has_wind, USUAL_KM, MODEL)
    np.testing.assert_allclose(np.tril(found), np.tril(plain)[:, : 2 * count], atol=1e-8)
    np.testing.assert_allclose(np.repeat(prior, 2), plain.diagonal()[2 * count :])


@pytest.mark.parametrize("kind", [1, 1j])
@pytest.mark.parametrize("noise", [1, 1e-9])
def test_kriging_matches_a_plain_solution_also_where_single_precision_cannot(kind, noise):
    random = np.random.default_rng(0)
    roots = random.standard_normal((40, 12)) + kind * random.standard_normal((40, 12))
    whole = roots @ roots.conj().T + noise * np.eye(40)
    observed = roots[:30] @ random.standard_normal(12)
    weights = np.linalg.solve(whole[:30, :30], whole[:30, 30:]).conj().T
    correction, explained = krige(np.tril(whole)[:, :30], observed[None])
    np.testing.assert_allclose(correction[:, 0], weights @ observed, atol=1e-3)
    np.testing.assert_allclose(explained, (weights @ whole[:30, 30:]).diagonal().real, rtol=1e-4)
