"""The optimal merge at real coasts, and with simulated buoys and SAR vectors."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from drift_cloud.flags import ShapedBy
from drift_cloud.land import is_land
from drift_cloud.science.merging import corrections
from drift_cloud.science.merging.coasts import HOLD, coast_of
from drift_cloud.science.merging.optimal import Estimate
from drift_cloud.science.merging.patches import OWN, SPREAD, X, Y
from drift_cloud.science.merging.slowness import melt_on, speed_factor
from drift_cloud.science.waters import waters_of
from tests.optimal_fields import TODAY, corrected, finished, seen_at, seen_by_sar, uniform

GRID, CENTRE = waters_of("nh", 25.0).grid, 12.5 + 512.5j


def place(longitude, latitude):
    return complex(*GRID.project(longitude, latitude))


def at(places, values, wanted):
    return values[np.argmin(np.abs(places - wanted))]


NARES_STRAIT, MELVILLE_SOUND, LAPTEV_SHELF = place(-71, 79.5), place(-104, 74.3), place(131, 73.5)


@pytest.mark.parametrize(("hemisphere", "spacing"), [("nh", 75.0), ("nh", 25.0), ("sh", 25.0)])
def test_a_storm_drives_no_ice_on_to_land_and_leaves_the_open_sea_alone(hemisphere, spacing):
    waters = waters_of(hemisphere, spacing)
    places, coast = waters.grid.positions(), coast_of(hemisphere, spacing, HOLD)
    ice, shore_km = waters.sea & (np.abs(places) < 2700), coast.shore_km.reshape(places.shape)
    for storm in (40, -40j):
        found = finished(uniform(storm, hemisphere=hemisphere), ice, hemisphere=hemisphere)
        ends = (places + found.drift)[ice]
        assert is_land(*waters.grid.unproject((places + storm)[ice].real, (places + storm)[ice].imag)).sum() > 50
        assert not is_land(*waters.grid.unproject(ends.real, ends.imag)).any()
        np.testing.assert_allclose(found.drift[ice & (shore_km > 500)], storm, atol=0.01)


def test_ice_slides_along_a_coast_and_leaves_it_more_freely_than_it_presses_on_it():
    # The coast north of Alaska, where land lies towards the south.
    spot = place(-146, 70.8)
    north, cell = -spot / abs(spot), np.argmin(np.abs(GRID.positions() - spot), keepdims=True).ravel()
    held = {name: coast_of("nh", 25.0, HOLD).held(10 * north * np.array([turn]), cell)[0] for name, turn in
            {"offshore": 1, "along": 1j, "onshore": -1}.items()}  # fmt: skip
    assert abs(held["onshore"]) < 0.7 * abs(held["along"]) and 5 < abs(held["offshore"]) < 9.5


@pytest.mark.parametrize("has_wind", [False, True])
def test_sheltered_ice_that_nothing_observed_stands_still_with_a_sigma_that_lets_it_move(has_wind):
    # Vectors reach the pole, and nothing else.
    seen, is_seen = uniform(5), np.abs(waters_of("nh", 75.0).grid.positions()) < 300
    found = Estimate(*(np.where(is_seen, values, np.nan) for values in vars(seen).values()))
    found = replace(found, wind=np.full(is_seen.shape, 12 + 0j)) if has_wind else found
    ice, strait = waters_of("nh", 25.0).sea, np.abs(GRID.positions() - NARES_STRAIT) < 50
    winter, summer = (finished(found, ice & (strait | (np.abs(GRID.positions()) < 100)), melt=melt) for melt in (0, 1))
    winter, summer = (type(maps)(*(each[ice & strait] for each in vars(maps).values())) for maps in (winter, summer))
    assert np.abs(winter.drift).max() < 1 and (winter.shaped_by == ShapedBy.HELD_BY_LAND).all()
    assert (winter.flags == (24 if has_wind else 22)).all()
    assert (
        len(winter.drift) > 5 and winter.uncertainty.min() > 1 and (summer.uncertainty > 1.5 * winter.uncertainty).all()
    )


def test_with_no_wind_and_no_vector_anywhere_not_even_sheltered_ice_gets_one():
    nothing = Estimate(*(values * np.nan for values in vars(uniform(0)).values()))
    assert np.isnan(corrected([], nothing, NARES_STRAIT)[1].drift).all()


@pytest.mark.parametrize("spot", [NARES_STRAIT, MELVILLE_SOUND])
def test_sheltered_ice_moves_where_one_buoy_shows_that_it_does(spot):
    southward = 12 * spot / abs(spot) * np.exp(-0.6j)
    places, found = corrected([seen_at(spot, southward)], centre=spot, half_width_km=100, are_tracks=True)
    assert abs(at(places, found.drift, spot) - southward) < 4
    assert at(places, found.shaped_by, spot) & ShapedBy.TRACKS


def test_wide_fast_ice_stays_still_on_a_day_between_images():
    offsets = np.arange(-100, 101, 10)
    shelf = LAPTEV_SHELF + (offsets + 1j * offsets[:, None]).ravel()
    seen = [seen_at(shelf, 0, TODAY + day - 1, TODAY + day, noise=0.2, seed=day + 9) for day in (-4, -2, 2)]
    (places, without), (_, found) = (corrected(given, uniform(10), LAPTEV_SHELF, 100) for given in ([], seen))
    assert abs(at(places, without.drift, LAPTEV_SHELF)) > 7 and abs(at(places, found.drift, LAPTEV_SHELF)) < 3


def across(places):
    """km from a slanting line through the centre."""
    return ((places - CENTRE) * np.exp(-0.4j)).imag


ALONG = np.exp(0.4j)


@pytest.mark.parametrize("background", [0, 5])
def test_dense_sar_shows_a_narrow_current(background):
    def current(places):
        """Half of its speed is left 40 km from the axis."""
        return 10 * ALONG * 0.5 ** ((across(places) / 40) ** 2)

    places, found = corrected([seen_by_sar(current)], uniform(background))
    speed, km = (found.drift / ALONG).real, np.abs(across(places))
    assert speed[km < 10].mean() > 7 and km[speed > speed[km < 10].mean() / 2].max() < 65
    assert np.abs(found.drift[km > 130]).max() < 1


@pytest.mark.parametrize(("left", "right"), [(-5, 5), (0, 12)], ids=["slip line", "edge of fast ice"])
def test_dense_sar_shows_a_step_within_120_km(left, right):
    def flow(places):
        return ALONG * np.where(across(places) > 0, left, right)

    places, found = corrected([seen_by_sar(flow)], uniform(ALONG * (left + right) / 2))
    misses = np.abs(found.drift - flow(places))[np.abs(across(places)) > 60]
    assert np.percentile(misses, 99) < 0.1 * (right - left)
    assert (found.shaped_by == ShapedBy.DISPLACEMENTS).all() and found.uncertainty.max() < 1


@pytest.mark.parametrize(("hemisphere", "centre"), [("nh", CENTRE), ("sh", 12.5 + 2812.5j)])
def test_a_buoy_corrects_the_ice_round_it_and_not_the_far_sea(hemisphere, centre):
    options = {"centre": centre, "half_width_km": 950, "hemisphere": hemisphere, "are_tracks": True}
    background = uniform(5, hemisphere=hemisphere)
    (places, found), (_, without) = (corrected(seen, background, **options) for seen in ([seen_at(centre, 5 + 3j)], []))
    change, km = found.drift - without.drift, np.abs(places - centre)
    assert change[km < 1] == pytest.approx(3j, abs=0.7) and 0.7 < change[np.abs(km - 200) < 15].imag.mean() < 2
    assert found.uncertainty[km < 1] < 0.6 * without.uncertainty[km < 1]
    assert (found.shaped_by[km < 300] & ShapedBy.TRACKS).all() and not change[km > 900].any()
    # What is not flagged can serve for trends.
    assert np.abs(change[found.shaped_by & ShapedBy.TRACKS == 0]).max() < 0.1


def test_each_observation_counts_over_its_own_interval():
    def pull(start, end):
        places, found = corrected([seen_at(CENTRE, 3, TODAY + start, TODAY + end)], half_width_km=50)
        return at(places, found.drift, CENTRE).real

    assert pull(-1, 0) > 2.3 and pull(-2, 1) > 2 and pull(-1, 0) > pull(-0.5, 0.5) > 2 * pull(1, 2)
    # Half an hour says less of a day than the day does, and a week ago says little.
    assert pull(-0.51, -0.49) < 0.6 * pull(-1, 0) and pull(-7, -6) < 0.4


def test_a_buoy_that_is_not_on_the_ice_loses_its_weight_and_a_crowd_on_one_floe_counts_once():
    def change(seen):
        places, found = corrected([seen], uniform(15), half_width_km=50, are_tracks=True)
        return at(places, found.drift, CENTRE) - 15

    assert abs(change(seen_at(CENTRE, 0))) < 0.5
    assert change(seen_at(CENTRE + np.linspace(0, 1, 40), 17)) == pytest.approx(change(seen_at(CENTRE, 17)), abs=0.05)


def test_observations_do_not_reach_across_land():
    barents, kara = place(53, 74.3), place(61, 74)
    places, found = corrected([seen_at(barents, 4j)], uniform(0, 3), kara, 350)
    assert abs(at(places, found.drift, barents)) > 2 and abs(at(places, found.drift, kara)) < 0.05


def test_the_east_greenland_current_is_added_and_doubted_most_in_summer():
    spot = place(-4, 79)
    (places, winter), (_, summer) = (corrected([], centre=spot, half_width_km=30, melt=melt) for melt in (0, 1))
    southward = [(at(places, each.drift, spot) * spot.conjugate()).real / abs(spot) for each in (winter, summer)]
    assert 1 < southward[0] < southward[1] < 5 and at(places, summer.uncertainty, spot) > 4
    assert at(places, summer.shaped_by, spot) == ShapedBy.EAST_GREENLAND_CURRENT


def test_vectors_are_sped_up_only_near_land_and_in_the_melt_season():
    places = GRID.positions().ravel()
    winter, summer = (speed_factor("nh", 25.0, melt_on(date(2020, month, 15), "nh")).ravel() for month in (1, 7))
    assert at(places, winter, CENTRE) == pytest.approx(1, abs=1e-4) and at(places, summer, CENTRE) > 1.1
    assert at(places, winter, place(-146, 71.6)) > 1.1 and melt_on(date(2020, 7, 15), "sh") == 0


def test_the_covariance_of_misfits_matches_a_plain_one():
    random, shape = np.random.default_rng(0), corrections.SHAPE
    table = random.uniform(0.5, 1.5, (9, corrections.COLUMNS))
    table[:, [X, Y, SPREAD]] *= 100
    time, duration = table[:, corrections.TIME], table[:, corrections.TIME_SQUARED].copy()
    table[:, corrections.TIME_SQUARED] += time**2
    places, plain = table[:, X] + 1j * table[:, Y], 0
    for scale in (*shape.scales, shape.factor):
        sizes = np.hypot(scale.broad**0.5 * table[:, corrections.BROAD], scale.local**0.5 * table[:, corrections.LOCAL])
        if scale is shape.factor:
            sizes = (scale.broad / 2) ** 0.5 * table[:, [corrections.SCALABLE_X, corrections.SCALABLE_Y]] @ [1, 1j]
        area = scale.length_km**2 + np.add.outer(table[:, SPREAD], table[:, SPREAD])
        period = scale.days**2 + np.add.outer(duration, duration)
        in_space = scale.length_km**2 / area * np.exp(-(np.abs(places[:, None] - places) ** 2) / 2 / area)
        in_time = np.sqrt((scale.days**2 + 1 / 6) / period) * np.exp(-((time[:, None] - time) ** 2) / 2 / period)
        plain = plain + np.outer(sizes, sizes.conj()) * in_space * in_time
    found, prior = corrections.covariance(table[:6], table[6:], shape)
    noise = np.diag(table[:, OWN] + table[:, corrections.MEASURING] ** 2)
    np.testing.assert_allclose(np.tril(found), np.tril(plain + noise)[:, :6], atol=1e-9)
    np.testing.assert_allclose(prior, plain.diagonal()[6:].real + shape.point**2 * table[6:, OWN])
