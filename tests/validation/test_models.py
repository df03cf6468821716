"""Simulated model output against buoys that follow it, and as the input of a run."""

import json

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.validation.validate import validate
from tests import model_output
from tests.helpers import command

MODELS = [
    model_output.cice,
    model_output.staggered,
    model_output.curvilinear_east_north,
    model_output.latitude_longitude,
]


@pytest.fixture(scope="module")
def buoys(tmp_path_factory):
    path = tmp_path_factory.mktemp("buoys") / "buoys.csv"
    model_output.buoys().to_csv(path, index=False)
    return str(path)


@pytest.fixture(scope="module")
def cice():
    return model_output.cice()


def saved(dataset, folder, **options):
    dataset.to_netcdf(folder / "model.nc", **options)
    return str(folder / "model.nc")


@pytest.mark.parametrize("model", MODELS)
def test_a_model_agrees_with_buoys_that_follow_it(model, buoys, tmp_path):
    pairs = validate(saved(model(), tmp_path, format="NETCDF3_64BIT_DATA", engine="netcdf4"), [buoys]).pairs
    assert pairs.groupby("hemisphere", observed=True).size().to_dict() == pytest.approx(
        {"nh": 28.5, "sh": 28.5}, abs=1.5
    )
    assert np.abs(pairs["reference"]).mean() > 5
    assert np.abs(pairs["product"] - pairs["reference"]).max() < 0.05


@pytest.mark.slow
def test_the_commands_take_reader_options(buoys, tmp_path):
    path = saved(model_output.cice(calendar="standard").drop_vars("time_bounds").rename(uvel="a", vvel="b"), tmp_path)
    options = [word for option in ("x=a", "y=b", "duration_hours=24", "hemisphere=sh") for word in ("--option", option)]
    result = command("validate", path, buoys, "--json", *options)
    assert json.loads(result.stdout)["all"]["n"] == 30, result.stderr
    assert command("plot", path, "--output", tmp_path / "map.png", *options).returncode == 0
    assert "Did you mean 'duration_hours'" in command("validate", path, buoys, "--option", "duration=24").stderr


def test_a_calendar_without_leap_days_skips_29_february(tmp_path):
    path = saved(model_output.cice(days=4), tmp_path)
    with pytest.raises(ValueError, match="set the option hemisphere to nh or sh"):
        drift_cloud.read(path)
    drift = drift_cloud.read(path, hemisphere="nh")
    assert drift.time_bnds[:, 0].dt.strftime("%m-%d").values.tolist() == ["02-26", "02-27", "02-28", "03-01"]
    assert (drift.time_bnds.diff("nv") == np.timedelta64(1, "D")).all()
    ice = drift_cloud.read(path, hemisphere="nh", variable="aice")
    assert ice.time.dt.strftime("%m-%d").values.tolist() == ["02-26", "02-27", "02-28", "03-01"]
    assert ice.concentration[0].sel(xc=[0, 1668], yc=0, method="nearest").values == pytest.approx([1, 0.5], abs=0.08)


def test_a_model_that_was_cut_or_transposed_keeps_its_directions_and_a_flipped_one_is_refused(cice, tmp_path):
    def near_the_pole(dataset):
        drift = drift_cloud.read(saved(dataset, tmp_path), hemisphere="nh").sel(xc=312.5, yc=312.5).isel(time=0)
        return complex(drift.dX, drift.dY)

    right = pytest.approx(near_the_pole(cice), abs=0.01)
    assert near_the_pole(cice.isel(nj=slice(120, None)).transpose("ni", "time", ...)) == right
    assert near_the_pole(cice.assign_coords(nj=np.arange(176)).isel(nj=slice(None, None, -1))) == right
    with pytest.raises(ValueError, match="flipped or swapped"):
        near_the_pole(cice.isel(nj=slice(None, None, -1)))


def test_a_lone_component_and_a_calendar_of_360_days_are_named(cice, tmp_path):
    with pytest.raises(ValueError, match="holds 'uvel' but not the other component"):
        drift_cloud.read(saved(cice.drop_vars(["vvel", "aice", "hi"]), tmp_path))
    with pytest.raises(ValueError, match="calendar '360_day'"):
        drift_cloud.read(saved(model_output.cice(calendar="360_day"), tmp_path))


@pytest.mark.slow
def test_a_global_model_drives_age_and_fusion_in_the_runs_hemisphere(client, tmp_path):
    model = model_output.cice(days=16)
    model = model.assign_coords(time=model.time.copy(data=model.time - 174)).assign(
        time_bounds=model.time_bounds.variable - 174
    )
    path = saved(model, tmp_path)
    run = {
        "hemisphere": "nh",
        "start": "2019-09-05",
        "end": "2019-09-20",
        "stages": ["age"],
        "age": {"lowest_latitude": 68},
    }
    assert drift_cloud.run(run | {"inputs": {"drift": path, "concentration": path}}, client, output=tmp_path).ok
    old = xr.open_zarr(tmp_path / "nh/age.zarr").multiyear_fraction[-1]
    assert old.sel(xc=12.5, yc=12.5) > 0.95
    for name, options, metres in (("floes", {}, 2), ("as-stored", {"cell_mean": False}, 1)):
        fusion = {"thickness": {"model": {"path": path, "uncertainty": 0.2} | options}}
        run = {"hemisphere": "sh", "start": "2019-09-05", "end": "2019-09-05", "fusion": fusion}
        assert drift_cloud.run(run, client, output=tmp_path / name).ok
        thickness = xr.open_zarr(tmp_path / name / "sh/fusion.zarr").thickness[0]
        assert float(thickness.sel(xc=-1182, yc=1182, method="nearest").compute()) == pytest.approx(metres, abs=0.15)
