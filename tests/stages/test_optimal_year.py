"""Both merges over a simulated year, whose ice has motion of its own and whose sensors err as real ones do."""

import shutil
from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.seasons import season_of
from drift_cloud.simulate.campaign import component_rmse, drift_errors
from drift_cloud.simulate.grid_files import write_era5
from drift_cloud.simulate.world import REAL_UNFORCED_KM, World
from tests.simulators.drift_stores import write_sensor_drift

pytestmark = pytest.mark.slow

FIRST, LAST = date(2019, 1, 1), date(2019, 12, 31)


@pytest.fixture(scope="module", params=["nh", "sh"])
def year(request, client, tmp_path_factory):
    """Each method's errors, and the optimal record."""
    world, folder = World(request.param, 2, REAL_UNFORCED_KM), tmp_path_factory.mktemp("year")
    write_era5(folder / "era5", world, date(2018, 12, 31), LAST, hours=6, degrees=3)
    for sensor in ("amsr2-gw1", "ssmis-f17", "ssmis-f18"):
        write_sensor_drift(Location(str(folder / "output")), world, sensor, FIRST, LAST, flawed=True)
    run = {"hemisphere": world.hemisphere, "start": FIRST, "end": LAST, "inputs": {"era5": str(folder / "era5")}}
    errors, path = {}, folder / f"output/{world.hemisphere}/drift/merged.zarr"
    for method in ("published", "optimal"):
        assert drift_cloud.run(run | {"merge": {"method": method}}, client, output=folder / "output").ok
        record = xr.open_zarr(path).load()
        errors[method] = drift_errors(world, record)
        shutil.rmtree(path)
    return errors, record, np.array([season_of(month, world.hemisphere) for month in record.time.dt.month.values])


def test_optimal_has_under_seven_tenths_of_the_published_error_and_wins_in_every_season(year):
    errors, _, seasons = year
    published = errors["published"]
    assert not (np.isfinite(published) & np.isnan(errors["optimal"])).any()
    optimal = np.where(np.isfinite(published), errors["optimal"], np.nan)
    assert component_rmse(optimal) < 0.7 * component_rmse(published)
    for season in np.unique(seasons):
        ours, theirs = optimal[seasons == season], published[seasons == season]
        assert component_rmse(ours) < 0.85 * component_rmse(theirs)
        assert np.nanpercentile(np.abs(ours), 99.9) < np.nanpercentile(np.abs(theirs), 99.9)


def test_its_sigma_is_honest_in_every_season_and_where_nothing_was_observed(year):
    errors, record, seasons = year
    sigmas = np.abs([errors["optimal"].real, errors["optimal"].imag]) / record.uncert_dX_and_dY.values
    groups = [sigmas[:, seasons == season] for season in np.unique(seasons)]
    for group in (*groups, sigmas[:, record.sensor_count.values == 0]):
        known = group[np.isfinite(group)]
        assert 0.6 < np.mean(known < 1) < 0.82
        assert np.mean(known > 3) < 0.02


def test_no_step_where_a_season_begins(year):
    errors, record, seasons = year
    error = errors["optimal"]
    truth = record.dX.values + 1j * record.dY.values - error
    speed_bias = np.nansum(error * truth.conj(), axis=(1, 2)).real / np.nansum(np.abs(truth) ** 2, axis=(1, 2))
    sigma = np.sqrt(np.nanmean(record.uncert_dX_and_dY.values**2, axis=(1, 2)))
    size = np.array([component_rmse(day) for day in error])
    boundaries = np.flatnonzero(seasons[1:] != seasons[:-1])
    assert len(boundaries) == 4
    # The weather moves the bias from day to day, and a change of season may not move it further.
    changes = np.abs(np.diff(speed_bias))
    assert changes[boundaries].max() < np.percentile(changes, 95)
    # Two of the three sensors are not tracked in summer, so the error itself must change a little there.
    for series in (size, sigma):
        np.testing.assert_allclose(series[boundaries + 1], series[boundaries], rtol=0.25)
