import numpy as np
import pytest
from hypothesis import given, strategies

import drift_cloud
from benchmarks.tracking_scenes import pair, real_textures
from drift_cloud.flags import Surface
from drift_cloud.grids import image_grid
from drift_cloud.science.tracking.blocks import cell_means, disc, screen
from drift_cloud.science.tracking.cmcc import Image, pair_of, track_cmcc
from drift_cloud.science.tracking.correlation import correlation_at
from drift_cloud.science.tracking.laplacian import VALID, ring_laplacian
from drift_cloud.science.tracking.rogue import filter_rogues
from drift_cloud.science.tracking.search import Searcher
from drift_cloud.science.tracking.settings import TrackingSettings
from tests.helpers import moving_pair
from tests.science import plain_cmcc

SETTINGS = TrackingSettings()


def images(shift, noise=0.5, size=48):
    return [
        Image.prepare(day.tb.values, np.full((size, size), Surface.ICE, "i1"))
        for day in moving_pair(shift, noise=noise, size=size)
    ]


def whole_laplacian(tb, ice):
    """Of one channel, on the whole grid, and NaN where it is not valid."""
    filtered, (top, left), state = ring_laplacian(tb[None], ice)
    whole = np.zeros(tb.shape)
    whole[top:, left:][: filtered.shape[1], : filtered.shape[2]] = filtered[0]
    assert not whole[state != VALID].any()
    return np.where(state == VALID, whole, np.nan)


def test_blocks_have_the_published_sizes():
    assert [
        (2 * disc(radius) + 1).sum() for radius in (SETTINGS.block_radius_km, SETTINGS.reduced_block_radius_km)
    ] == [109, 25]


@given(strategies.integers(0, 1000))
def test_laplacian_agrees_with_the_plain_one(seed):
    random = np.random.default_rng(seed)
    tb = np.where(random.random((20, 23)) < 0.03, np.nan, random.uniform(180, 260, (20, 23)))
    ice = random.random(tb.shape) < 0.7
    np.testing.assert_allclose(whole_laplacian(tb, ice), plain_cmcc.laplacian(tb, ice), atol=1e-4)


def test_laplacian_has_no_seam_between_its_bands_of_rows():
    random = np.random.default_rng(0)
    tb = random.uniform(180, 260, (200, 40))
    rows, columns = np.indices(tb.shape)
    ice = (np.abs(columns - 3 - rows / 5) < 6) & (rows > 55)
    np.testing.assert_allclose(whole_laplacian(tb, ice), plain_cmcc.laplacian(tb, ice), atol=1e-4)


def test_an_infinite_temperature_is_a_gap():
    tb, ice = np.random.default_rng(0).uniform(180, 260, (2, 12, 12)), np.ones((12, 12), bool)
    results = [ring_laplacian(np.where(tb > 258, value, tb), ice) for value in (np.inf, np.nan)]
    np.testing.assert_equal(*results)


def test_cell_means_leave_out_pixels_without_a_value():
    image = np.array([[1, 3, np.nan, np.nan, 2, np.nan], [5, 7, np.nan, np.nan, np.nan, 5]])
    np.testing.assert_array_equal(cell_means(image, 2), [[4, np.nan, 3.5]])


@given(strategies.floats(-49, 49), strategies.floats(-49, 49))
def test_closed_form_is_pearsons_correlation_of_the_interpolated_block(x_km, y_km):
    start, end = images(9 - 14j)
    # A search that reaches four pixels leaves its table behind.
    searcher = Searcher(pair_of(start, end), disc(73.75), 48, SETTINGS)
    searcher.search(np.array([24]), np.array([23]), np.array([0j]), np.array([48.0]))
    expected = plain_cmcc.correlation(start.laplacian, end.laplacian, 24, 23, x_km, y_km)
    assert correlation_at(searcher.table, 0, 0, 109, 4 - y_km / 12.5, 4 + x_km / 12.5) == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("shift", [3 + 4j, -21 + 9j, 2 - 33j])
def test_fast_cmcc_agrees_with_the_plain_equations(shift):
    start, end = images(shift)
    motion = track_cmcc(start, end, 86400, SETTINGS)
    for i, j in np.ndindex(4, 4):
        vector, score = plain_cmcc.search(start.laplacian, end.laplacian, 6 * i + 14, 6 * j + 14)
        assert motion.drift[i + 2, j + 2] == pytest.approx(vector, abs=0.05)
        assert motion.correlation[i + 2, j + 2] == pytest.approx(score, abs=1e-4)


@pytest.mark.parametrize(("block_km", "radius_km"), [(73.75, 38.88), (36.875, 10.0), (125.0, 130.0)])
def test_blocks_that_share_a_table_are_found_as_if_alone(block_km, radius_km):
    start, end = images(9 - 14j, size=96)
    random, half = np.random.default_rng(0), len(disc(block_km)) // 2
    # As far as the Laplacian is valid, with gaps, and with some discs off centre or smaller.
    rows, columns = np.mgrid[half + 2 : 94 - half : 15, half + 2 : 94 - half : 3].reshape(2, -1)
    kept = random.random(len(rows)) < 0.8
    centres = np.where(random.random(kept.sum()) < 0.3, 13 - 16j, 0)
    cells = rows[kept], columns[kept], centres, np.where(centres == 0, radius_km, 8)

    def search(*which):
        return Searcher(pair_of(start, end), disc(block_km), radius_km, SETTINGS).search(*which)

    drift, scores = search(*cells)
    alone = np.array([search(*(part[k : k + 1].copy() for part in cells)) for k in range(len(centres))])[..., 0]
    assert np.median(scores) > 0.3
    np.testing.assert_allclose(drift, alone[:, 0], atol=0.1)
    np.testing.assert_allclose(scores, alone[:, 1].real, atol=1e-5)


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
@pytest.mark.parametrize(("shift", "days"), [(17 + 0j, 1), (-8j, 1), (-20 + 25j, 1), (55 - 30j, 2)])
def test_known_motion_is_recovered(hemisphere, shift, days):
    field = drift_cloud.track(*moving_pair(shift, hemisphere, days))
    assert field.dX.count() > 120
    assert float(field.dX.median()) == pytest.approx(shift.real, abs=0.5)
    assert float(field.dY.median()) == pytest.approx(shift.imag, abs=0.5)
    assert ((field.t1 - field.t0).max(skipna=True) / np.timedelta64(1, "D")) == days
    assert field.uncert_dX_and_dY.min() == pytest.approx(days * {"nh": 2.3, "sh": 3.6}[hemisphere])


@pytest.mark.parametrize("method", ["cmcc", "refined"])
def test_ice_on_one_day_far_from_the_rest_changes_nothing(method):
    start, end = moving_pair(11 - 17j, noise=1.0, size=192)
    start.ice.values[:100], start.ice.values[:, :70] = False, False
    end.ice.values = start.ice.values.copy()
    alone = drift_cloud.track(start, end, method)
    assert alone.dX.count() > 200
    # Each day's Laplacian covers only a box round its own ice.
    for day in (start, end):
        day.ice.values[5:20, 8:20] = True
        np.testing.assert_array_equal(drift_cloud.track(start, end, method).dX, alone.dX)
        day.ice.values[5:20, 8:20] = False


def test_no_vector_exceeds_the_speed_limit():
    field = drift_cloud.track(*moving_pair(48 + 0j))
    assert field.dX.count() > 0
    # A corrected vector may lie up to 10 km beyond its neighbours, as in the published method.
    assert np.hypot(field.dX, field.dY).where(field.status_flag == 30).max() < 39.1


def test_a_featureless_image_gives_no_vector():
    start, end = moving_pair(0j)
    assert drift_cloud.track(start.assign(tb=start.tb * 0 + 230), end).dX.count() == 0


def test_track_takes_either_row_order_and_channel_order():
    start, end = moving_pair(12 + 5j)
    turned = drift_cloud.track(start.sortby("yc"), end.sortby("yc").isel(channel=[1, 0]))
    np.testing.assert_array_equal(turned.dY, drift_cloud.track(start, end).dY)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda start, end: (end, start), "must follow"),
        (lambda start, end: (start, end.isel(channel=[0])), "same channels"),
        (lambda start, end: (start.assign_coords(xc=start.xc * 1000), end), "in km"),
        (lambda start, end: (start.drop_vars("crs"), end), "grid mapping"),
    ],
)
def test_track_refuses_maps_it_would_misread(change, message):
    with pytest.raises(ValueError, match=message):
        drift_cloud.track(*change(*moving_pair(0j)))


@pytest.mark.parametrize(
    ("pixels", "surface", "missing", "flag"),
    [
        (np.s_[:0], Surface.ICE, False, 30),
        (np.s_[20, 20], Surface.LAND, False, 1),
        (np.s_[:, :], Surface.WATER, False, 2),
        (np.s_[:, 22:], Surface.WATER, False, 3),
        (np.s_[:, 25:], Surface.WATER, False, 20),
        (np.s_[:, :], Surface.UNKNOWN, False, 0),
        (np.s_[:, 26:], Surface.ICE, True, 20),
        (np.s_[20, 20], Surface.ICE, True, 0),
    ],
)
def test_screening(pixels, surface, missing, flag):
    tb, kinds = np.full((1, 42, 42), 230.0), np.full((42, 42), Surface.ICE, "i1")
    kinds[pixels], tb[0][pixels] = surface, np.nan if missing else 230
    flags = screen(kinds, kinds, Image.prepare(tb, kinds).state, SETTINGS)
    assert flags[3, 3] == flag
    assert not flags[0].any()


@pytest.mark.parametrize("options", [{}, {"spacing_km": 25}, {"spacing_km": 37.5, "block_radius_km": 30}])
@pytest.mark.parametrize("seed", range(3))
def test_screening_agrees_with_the_plain_one(options, seed):
    random, settings = np.random.default_rng(seed), TrackingSettings(**options)
    kinds = random.choice(4, (8, 7), p=[0.15, 0.1, 0.15, 0.6]).astype("i1").repeat(12, 0).repeat(12, 1)
    start, end = kinds, np.roll(kinds, 1, axis=1)
    state = random.choice(3, kinds.shape, p=[0.99, 0.005, 0.005]).astype("i1")
    np.testing.assert_array_equal(screen(start, end, state, settings), plain_cmcc.screen(start, end, state, settings))


def rogue_field(second_search, flag=30):
    flags = np.pad(np.full((5, 5), 30, "i1"), 1)
    drift, correlation = np.where(flags > 0, 5 + 0j, 0), np.where(flags > 0, 0.9, 0)
    drift[3, 3], flags[3, 3] = 30j, flag
    searched = []
    filter_rogues(drift, correlation, flags, lambda *asked: searched.append(asked) or second_search, SETTINGS)
    return drift, flags, searched


def test_a_rogue_is_searched_again_round_its_neighbours_mean():
    drift, flags, searched = rogue_field((6 + 1j, 0.6))
    assert searched == [(3, 3, 5 + 0j)]
    assert (drift[3, 3], flags[3, 3]) == (6 + 1j, 21)
    assert (flags == 12).sum() == 4
    assert (flags == 30).sum() == 20


@pytest.mark.parametrize(
    ("found", "flag", "expected"), [((5j, 0.2), 30, 13), ((5j, np.nan), 30, 13), ((5, 0.6), 20, 20)]
)
def test_rogue_flags(found, flag, expected):
    assert rogue_field(found, flag)[1][3, 3] == expected


def test_a_vector_that_ends_with_too_few_neighbours_is_dropped():
    flags = np.pad(np.full((5, 5), 30, "i1"), 1)
    drift, correlation = np.where(flags > 0, 5 + 0j, 0), np.where(flags > 0, 0.9, 0)
    drift[2, 3] = 30j
    filter_rogues(drift, correlation, flags, lambda *asked: (0j, np.nan), SETTINGS)
    # The top row's vectors had five neighbours, and the rogue was one of them.
    assert flags[1:3, 1:6].tolist() == [[12] * 5, [30, 30, 13, 30, 30]]


@pytest.mark.slow
def test_real_texture_turned_by_six_degrees_leaves_few_false_vectors(data):
    turn = np.exp(1j * np.radians(6)) - 1
    maps = pair(real_textures(data)["Arctic"], turn * image_grid("nh").positions(), np.random.default_rng(0))
    drift = drift_cloud.track(*maps).squeeze()
    errors = abs(drift.dX + 1j * drift.dY - turn * (drift.xc + 1j * drift.yc))
    # Only within 370 km of the pole is the motion slow enough to be found. With a stale count 116 were false.
    assert (errors <= 20).sum() >= 95
    assert (errors > 20).sum() <= 65


def test_weak_and_unconverged_searches_are_flagged():
    start, end = images(5j, noise=1.0)
    assert track_cmcc(start, end, 86400, TrackingSettings(maximum_iterations=2)).flags[4, 4] == 10
    assert (
        track_cmcc(start, end, 86400, TrackingSettings(least_correlation=0.999, least_neighbours=0)).flags[4, 4] == 11
    )
