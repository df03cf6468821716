import numpy as np
import pandas as pd
import pytest
import xarray as xr

import drift_cloud  # noqa: F401
from drift_cloud.grids import drift_grid, pole_sign
from drift_cloud.readers.datasets import on_grid
from tests.drift_fields import series


def numbered(grid, times):
    """Maps that hold their own x, y and day."""
    x, y = grid.centres()
    day = np.asarray(times.day, float)[:, None, None] + 0 * x
    maps = {"x": x + 0 * day, "y": y + 0 * day, "day": day, "flag": np.ones(day.shape, np.int8)}
    return on_grid(grid, {name: (("time",), values, {}) for name, values in maps.items()}, time=times)


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_places_take_the_cell_that_holds_them(hemisphere):
    grid, lon, lat = drift_grid(hemisphere), [-170, 20, 300], pole_sign(hemisphere) * np.array([70, 80, 89.9])
    maps = numbered(grid, pd.date_range("2020-01-01", periods=2)).sortby("yc")
    found, (x, y) = maps.seaice.at(lon, lat), grid.project(lon, lat)
    assert found.x.dims == ("time", "point")
    assert max(np.abs(found.x - x).max(), np.abs(found.y - y).max()) <= 37.5
    assert maps.x.seaice.at(lon[1], lat[1]).equals(found.x.isel(point=1))
    for place, message in (((20, -lat[0]), "lies outside the maps"), ((80, 170), "the order is lon, lat")):
        with pytest.raises(ValueError, match=message):
            maps.seaice.at(*place)


@pytest.mark.parametrize("hour", ["00:00", "12:00"])
def test_a_track_takes_each_days_map_and_nothing_where_there_is_none(hour):
    grid = drift_grid("nh")
    track = series(grid, 75 + 0j).seaice.trajectories(
        *grid.unproject([37.5, 37.5], [37.5, 112.5]), ["2020-01-06", "2020-01-04"], "2020-01-01"
    )
    maps = numbered(grid, pd.date_range(f"2020-01-02 {hour}", periods=9)).drop_isel(time=1).chunk(time=3)
    found = maps.seaice.at(track.lon, track.lat)
    assert found.day.chunks
    np.testing.assert_array_equal(found.day.T, [[6, 5, 4, np.nan, 2, np.nan], [np.nan, np.nan, 4, np.nan, 2, np.nan]])
    np.testing.assert_array_equal(found.x[:3, 0], [37.5, -37.5, -112.5])
    assert found.flag.values[:, 1].tolist() == [0, 0, 1, 0, 1, 0]
    assert found.time.equals(track.time)


def test_a_buoy_takes_the_field_whose_window_holds_each_fix():
    drift = series(drift_grid("nh"), np.arange(1.0, 11)[:, None, None] + 0j)
    times = pd.to_datetime(["2020-01-02 11:00", "2020-01-02 13:00", "2020-01-10 13:00", "2019-12-30 00:00"])
    lon = xr.DataArray(np.zeros(4), {"time": ("obs", times)}, "obs")
    np.testing.assert_array_equal(drift.seaice.at(lon, 85).dX, [2, 3, np.nan, np.nan])
    weekly = drift.seaice.mean("week", least_share=0)
    np.testing.assert_array_equal(weekly.seaice.at(lon[:3], 85).dX, [3, 3, 8])
