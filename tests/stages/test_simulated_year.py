"""A year in each hemisphere, from simulated single-sensor vectors and simulated ERA5 to the merged record."""

from datetime import date

import numpy as np
import pytest

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.science.masks import Masks
from drift_cloud.seasons import season_of
from drift_cloud.simulate.campaign import component_rmse, drift_errors
from drift_cloud.simulate.grid_files import write_era5
from drift_cloud.simulate.world import World
from tests.simulators.drift_stores import write_sensor_drift

pytestmark = pytest.mark.slow

FIRST, LAST = date(2019, 1, 1), date(2019, 12, 31)
SENSORS = ("amsr2-gw1", "ssmis-f17")


@pytest.fixture(scope="module", params=["nh", "sh"])
def year(request, client, tmp_path_factory):
    world, folder = World(request.param, seed=1), tmp_path_factory.mktemp("year")
    write_era5(folder / "era5", world, date(2018, 12, 31), LAST, hours=3, degrees=2)
    for sensor in SENSORS:
        write_sensor_drift(Location(str(folder / "output")), world, sensor, FIRST, LAST)
    run = {"hemisphere": world.hemisphere, "start": FIRST, "end": LAST, "inputs": {"era5": str(folder / "era5")}}
    assert drift_cloud.run(run, client, output=folder / "output").ok
    record = drift_cloud.open_record(folder / "output")[world.hemisphere]
    errors = {name: drift_errors(world, record[f"drift/{name}"].to_dataset()) for name in (*SENSORS, "merged")}
    seasons = np.array([season_of(month, world.hemisphere) for month in record["wind"].time.dt.month.values])
    return world, record, errors, seasons


def test_tuned_maps_recover_the_imposed_parameters(year):
    world, record, *_ = year
    for month in range(1, 13):
        found = record["free_drift_parameters"].to_dataset().sel(month=month).load()
        fitted = (found.parameter_flag == 3).values
        assert fitted.sum() > 700
        positions = world.grid.positions()[fitted]
        transfer = (found.transfer_coefficient * np.exp(1j * np.radians(found.turning_angle))).values[fitted]
        ratio = transfer / world.transfer(positions, date(2019, month, 16))
        assert np.median(np.abs(ratio - 1)) < 0.06
        assert abs(ratio.mean() - 1) < 0.025
        assert (
            np.median(np.abs((found.current_x + 1j * found.current_y).values[fitted] - world.current(positions)))
            < 0.005
        )


def test_every_ice_cell_of_the_drift_mask_has_a_vector_every_day(year):
    world, record, errors, _ = year
    masks = Masks.from_months(record["masks"].tracked.values > 0, record["masks"].maximum_extent.values > 0, world.grid)
    ice = ~np.isin(record["drift/amsr2-gw1"].status_flag.values, (1, 2, 3)) & masks.drift
    assert ice.sum(axis=(1, 2)).min() > 700
    np.testing.assert_array_equal(np.isfinite(errors["merged"]), ice)


def test_in_winter_the_merge_beats_every_sensor(year):
    *_, errors, seasons = year
    rmse = {name: component_rmse(values[seasons == "winter"]) for name, values in errors.items()}
    assert rmse.pop("merged") < 0.85 * min(rmse.values())


def test_no_step_at_month_or_season_boundaries(year):
    _, record, errors, _ = year
    # The truth has no step, so a step in the record would be one in its mean error or in its speed relative to truth.
    merged = record["drift/merged"].dX.values + 1j * record["drift/merged"].dY.values
    truth = merged - errors["merged"]
    gain = np.nansum(merged * truth.conj(), axis=(1, 2)) / np.nansum(np.abs(truth) ** 2, axis=(1, 2))
    first_days = record["wind"].time.dt.day.values[1:] == 1
    assert np.abs(np.diff(gain))[first_days].max() < 0.04
    assert np.abs(np.diff(np.nanmean(errors["merged"], axis=(1, 2))))[first_days].max() < 0.4
