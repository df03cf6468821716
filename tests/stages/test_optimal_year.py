"""Both merges over a simulated year, whose ice has motion of its own and whose sensors err as real ones do.

Its ice passes through coasts and is no rougher at its edge, unlike real ice. So accuracy is scored away from land, and
sigma away from the edge too. Real SAR vectors and floes test the margins.
"""

import shutil
from datetime import date

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.seasons import season_of
from drift_cloud.simulate.campaign import OFFSHORE_KM, component_rmse, drift_errors, errors_offshore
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
        errors[method] = errors_offshore(world, record)
        shutil.rmtree(path)
    errors["everywhere"] = drift_errors(world, record)
    inside_km = 75 * np.array([ndimage.distance_transform_edt(day) for day in record.dX.notnull().values])
    errors["in the pack"] = np.where(inside_km > OFFSHORE_KM, errors["optimal"], complex(np.nan, np.nan))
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
    sigmas = np.abs([errors["in the pack"].real, errors["in the pack"].imag]) / record.uncert_dX_and_dY.values
    groups = [sigmas[:, seasons == season] for season in np.unique(seasons)]
    for group in (*groups, sigmas[:, record.sensor_count.values == 0]):
        known = group[np.isfinite(group)]
        assert 0.6 < np.mean(known < 1) < 0.82
        assert np.mean(known > 3) < 0.02


def test_no_step_where_a_season_begins(year):
    errors, record, seasons = year
    error, in_pack = errors["everywhere"], np.isfinite(errors["in the pack"])
    truth = record.dX.values + 1j * record.dY.values - error
    speed_bias = np.nansum(error * truth.conj(), axis=(1, 2)).real / np.nansum(np.abs(truth) ** 2, axis=(1, 2))
    sigma = np.sqrt(np.mean(record.uncert_dX_and_dY.values**2, axis=(1, 2), where=in_pack))
    size = np.array([component_rmse(day) for day in error])
    boundaries = np.flatnonzero(seasons[1:] != seasons[:-1])
    assert len(boundaries) == 4
    # The weather moves the bias from day to day, and a change of season may not move it further.
    changes = np.abs(np.diff(speed_bias))
    assert changes[boundaries].max() < np.percentile(changes, 95)
    # Two of the three sensors are not tracked in summer, so the error itself must change a little there.
    np.testing.assert_allclose(sigma[boundaries + 1], sigma[boundaries], rtol=0.25)
    # The error grows with the day's speed, so one pair of days would measure the weather.
    before, after = (size[boundaries + days[:, None]].mean(axis=0) for days in (np.arange(-4, 1), np.arange(1, 6)))
    np.testing.assert_allclose(after, before, rtol=0.25)
