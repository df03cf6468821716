import numpy as np
import pytest

from drift_cloud.grids import GEOGRAPHIC, Grid, drift_grid, image_grid, nsidc_stereographic, pole_sign
from drift_cloud.science.gridding.daily_map import DailyMap, GriddingSettings
from drift_cloud.science.gridding.wind import WindSettings, daily_mean, eastward_remap

both = pytest.mark.parametrize("hemisphere", ["nh", "sh"])


def gridded(hemisphere, longitude, latitude, tb, hours):
    sums = DailyMap(hemisphere, 1, GriddingSettings())
    sums.add_footprints([0], np.array([[tb]]), np.array([longitude]), np.array([latitude]), np.array([hours]))
    return [maps[0] for maps in sums.means()]


@both
def test_kernel_agrees_with_the_plain_weights(hemisphere):
    random, grid = np.random.default_rng(0), image_grid(hemisphere)
    longitude, latitude = random.uniform(0, 360, 3000), pole_sign(hemisphere) * random.uniform(87, 90, 3000)
    tb, hours = random.uniform(150, 260, 3000), random.uniform(-11.9, 11.9, 3000)
    sums = np.zeros((3, *grid.shape))
    for x, y, value, hour in zip(*grid.project(longitude, latitude), tb, hours, strict=True):
        row, column = np.abs(grid.y - y).argmin(), np.abs(grid.x - x).argmin()
        for i, j in np.ndindex(3, 3):
            distance = np.hypot(grid.x[column + j - 1] - x, grid.y[row + i - 1] - y)
            weight = (1 - abs(hour) / 12) * np.exp(-(distance**2) / (2 * 9.375**2))
            sums[:, row + i - 1, column + j - 1] += weight * np.array([1, value, hour])
    expected = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    # A footprint within a metre of a cell's edge may go either way.
    assert (
        np.isclose(gridded(hemisphere, longitude, latitude, tb, hours), expected, atol=0.02, equal_nan=True).mean()
        > 0.99999
    )


def test_channels_that_share_a_cell_are_gridded_as_each_would_be_alone():
    random = np.random.default_rng(0)
    longitude, latitude, hours = random.uniform(0, 360, 500), random.uniform(88, 90, 500), random.uniform(-9, 9, 500)
    tb = np.where(random.uniform(size=(3, 500)) < 0.3, np.nan, random.uniform(150, 260, (3, 500)))
    sums = DailyMap("nh", 5, GriddingSettings())
    sums.add_footprints([4, 3, 2], tb[:, None], longitude[None], latitude[None], hours[None])
    together = np.array(sums.means())
    assert np.isnan(together[:, :2]).all()
    for channel, values in zip([4, 3, 2], tb, strict=True):
        np.testing.assert_array_equal(together[:, channel], gridded("nh", longitude, latitude, values, hours))


def test_a_noon_pass_outweighs_a_morning_one():
    tb, hours = gridded("nh", [10, 10], [80, 80], [200, 230], [0, -6])
    assert np.nanmean(tb) == pytest.approx(210, abs=1e-3)
    assert np.nanmean(hours) == pytest.approx(-2, abs=1e-3)


def test_other_days_other_hemisphere_and_gaps_add_nothing():
    nan = np.nan
    tb, _ = gridded(
        "nh", [0, 0, nan, 0, 0, 0], [80, -80, 80, nan, 80, 80], [1, 1, 1, 1, nan, 1], [12.5, 0, 0, 0, 0, nan]
    )
    assert np.isnan(tb).all()


@both
def test_no_gap_at_the_pole_or_the_date_line(hemisphere):
    longitude, colatitude = (axis.ravel() for axis in np.meshgrid(np.arange(-180, 180, 0.5), np.arange(0, 5, 0.1)))
    tb, _ = gridded(
        hemisphere, longitude, pole_sign(hemisphere) * (90 - colatitude), 0 * longitude + 222, 0 * longitude
    )
    np.testing.assert_allclose(tb[np.abs(image_grid(hemisphere).positions()) < 520], 222, atol=0.01)


@both
def test_a_foreign_grid_lands_in_the_right_place(hemisphere):
    source, sums = nsidc_stereographic(hemisphere, 25), DailyMap(hemisphere, 1, GriddingSettings())

    def field(longitude, latitude):
        return 200 + (90 - np.abs(latitude)) * np.sin(np.radians(longitude + 20))

    sums.add_image(0, field(*source.longitudes_latitudes()), source, 0.0)
    near = np.abs(image_grid(hemisphere).positions()) < 3000
    np.testing.assert_allclose(
        sums.means()[0][0][near], field(*image_grid(hemisphere).longitudes_latitudes())[near], atol=0.005
    )


@both
@pytest.mark.parametrize(("west", "step"), [(0, 0.25), (-180, 0.25), (0, 2.5)])
def test_an_eastward_wind_circles_the_pole_with_no_seam_or_mark(hemisphere, west, step):
    source = Grid(GEOGRAPHIC, west, 90, step, step, (round(180 / step) + 1, round(360 / step)))
    remap = eastward_remap(source, drift_grid(hemisphere), hemisphere)
    wind = remap(np.full(source.shape, 10.0)[remap.rows])
    outward = drift_grid(hemisphere).positions()
    # Seen from above, east is anticlockwise round the North Pole and clockwise round the South Pole.
    np.testing.assert_allclose(wind, pole_sign(hemisphere) * 10j * outward / np.abs(outward), atol=0.01)


def test_daily_mean_is_a_trapezoid_and_refuses_long_gaps():
    winds = {3600.0 * hour: np.array(float(hour == 0) * 48) for hour in range(25)}
    assert daily_mean(winds, 86400, WindSettings()) == (pytest.approx(1), 0)
    ramp = {3600.0 * hour: np.array(float(hour)) for hour in range(25) if hour not in (7, 8)}
    assert daily_mean(ramp, 86400, WindSettings()) == (pytest.approx(12), 2)
    assert daily_mean({key: value for key, value in ramp.items() if key > 5 * 3600}, 86400, WindSettings())[0] is None
