"""Another product joins the merge and the fit as a sensor does."""

import re
from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.seasons import days_between
from drift_cloud.simulate.campaign import component_rmse, errors_offshore
from drift_cloud.simulate.grid_files import write_concentration, write_era5
from drift_cloud.simulate.world import World
from tests.helpers import computed
from tests.other_product import other_product

pytestmark = pytest.mark.slow

WINTER = {
    "nh": days_between(date(2020, 1, 1), date(2020, 1, 5)),
    "sh": days_between(date(2020, 7, 1), date(2020, 7, 5)),
}


def request(folder, world, days, method="published", **extra):
    other_product(world, days).to_netcdf(folder / "other.nc")
    merge = {"method": method, "sources": {"other": str(folder / "other.nc")}}
    run = {"hemisphere": world.hemisphere, "start": days[0], "end": days[-1], "output": str(folder / "output")}
    return run | {"merge": merge} | extra


def store(folder, name, hemisphere="nh"):
    return xr.open_zarr(folder / f"output/{hemisphere}/{name}.zarr", chunks=None)


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_a_source_is_turned_and_scaled_to_the_drift_grid(hemisphere, client, tmp_path):
    world, days = World(hemisphere), WINTER[hemisphere]
    assert drift_cloud.run(request(tmp_path, world, days), client).ok
    field = store(tmp_path, "sources/other", hemisphere).isel(time=2)
    first = world.displacement(world.grid.positions(), days[1])
    truth = first + world.displacement(world.grid.positions() + first, days[2])
    assert field.dX.count() > 1000
    assert component_rmse((field.dX + 1j * field.dY).values - truth) < 0.01 * component_rmse(truth)
    assert ((field.t1 - field.t0).values[field.dX.notnull()] == np.timedelta64(48, "h")).all()


def test_the_published_merge_takes_half_the_mean_of_the_two_windows_over_a_day(client, tmp_path):
    assert drift_cloud.run(request(tmp_path, World("nh"), WINTER["nh"]), client).ok
    source, merged = store(tmp_path, "sources/other"), store(tmp_path, "drift/merged").isel(time=2)
    expected = source.dX[2:4].sum("time", skipna=False) / 4
    both = expected.notnull().values
    assert both.sum() > 1000
    np.testing.assert_allclose(merged.dX.values[both], expected.values[both], atol=1e-4)
    assert (merged.sensor_count.values[both] == 1).all()
    pole = merged.sel(xc=37.5, yc=37.5)
    assert (pole.status_flag, pole.sensor_count) == (22, 0)


def test_a_source_and_sensors_are_counted_together(winter_copy, client, tmp_path):
    run_file, output = winter_copy
    before = store(tmp_path, "drift/merged").sensor_count[2].load()
    other_product(World("nh"), days_between(date(2019, 11, 1), date(2019, 11, 5))).to_netcdf(tmp_path / "other.nc")
    run_file.write_text(f"{run_file.read_text()}\nmerge: {{sources: {{other: ../other.nc}}}}")
    assert drift_cloud.run(run_file, client, output=output).ok
    after = store(tmp_path, "drift/merged").sensor_count[2]
    assert (before.max(), after.max()) == (2, 3)
    assert (after == 3).sum() > 0.8 * (before == 2).sum()


@pytest.mark.parametrize("method", ["published", "optimal"])
def test_the_wind_model_is_fitted_to_a_source(method, client, tmp_path):
    world, days = World("nh"), days_between(date(2020, 1, 1), date(2020, 1, 20))
    write_era5(tmp_path / "era5", world, date(2019, 12, 31), days[-1], hours=3, degrees=2)
    run = request(tmp_path, world, days, method, inputs={"era5": str(tmp_path / "era5")})
    assert drift_cloud.run(run, client).ok
    january = store(tmp_path, "free_drift_parameters").sel(month=1)
    fitted = (january.parameter_flag == 3).values
    found = (january.transfer_coefficient * np.exp(1j * np.radians(january.turning_angle))).values
    assert fitted.sum() > 1000
    assert np.median(np.abs(found / world.transfer(world.grid.positions(), date(2020, 1, 11)) - 1)[fitted]) < 0.03
    merged = store(tmp_path, "drift/merged")
    assert merged.parameters == "fitted to other drift from 2020-01-01 to 2020-01-20"
    # Half of a 48 h window misses what changes from day to day, which the wind supplies.
    error = component_rmse(errors_offshore(world, merged))
    assert error < 0.4 if method == "optimal" else error > 1


def test_a_yearly_file_that_grows_leaves_its_earlier_days_alone(client, tmp_path):
    world, days = World("nh"), days_between(date(2020, 1, 1), date(2020, 1, 8))
    fixed = {"reference_period": [days[0], days[2]]}
    assert drift_cloud.run(request(tmp_path, world, days[:-1], **fixed), client).ok
    summary = drift_cloud.run(request(tmp_path, world, days, **fixed), client)
    assert computed(summary)["drift/merged"] == {"done": 2}


def test_a_run_without_winds_says_how_to_ask_for_age(client, tmp_path, caplog):
    world, days = World("nh"), WINTER["nh"][:3]
    for day in days:
        write_concentration(tmp_path / "concentration", world, day)
    age = {"minimum_day": "01-01", "minimum_window_days": 0, "lowest_latitude": 85}
    run = request(tmp_path, world, days, inputs={"concentration": str(tmp_path / "concentration")}, age=age)
    assert "age" not in computed(drift_cloud.run(run, client, dry_run=True))
    stages = re.search(r"Left out: stage age .* --stages (\S+)\.", caplog.text)[1]
    assert computed(drift_cloud.run(run, client, stages=stages))["age"] == {"done": 3}
