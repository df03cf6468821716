import glob
import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.flags import AgeFlag
from drift_cloud.grids import drift_grid, ease2, nsidc_stereographic
from drift_cloud.readers.datasets import on_grid
from drift_cloud.science.age.mesh import Mesh
from drift_cloud.science.gridding.resampling import nearest
from drift_cloud.seasons import days_between
from drift_cloud.simulate.grid_files import write_concentration
from drift_cloud.simulate.world import World
from tests.helpers import assert_same_stores, command, computed

pytestmark = pytest.mark.slow

DAYS = {"nh": (date(2019, 9, 10), date(2019, 9, 27)), "sh": (date(2019, 2, 23), date(2019, 3, 12))}


def write_drift(folder, world, day):
    grid = drift_grid(world.hemisphere)
    folder.mkdir(parents=True, exist_ok=True)
    drift = np.where(
        world.concentration(grid.positions(), day) > 0.4, world.displacement(grid.positions(), day), np.nan
    )
    maps = {
        "dX": (("time",), drift.real[None], {"units": "km"}),
        "dY": (("time",), drift.imag[None], {"units": "km"}),
    }
    on_grid(grid, maps, time=[np.datetime64(f"{day}T12", "ns")]).to_netcdf(folder / f"{day:%Y%m%d}.nc")


def write_inputs(folder, hemisphere):
    world = World(hemisphere)
    for day in days_between(*DAYS[hemisphere]):
        write_concentration(folder / "concentration", world, day)
        write_drift(folder / "drift", world, day)


def run(folder, client, hemisphere="nh", output="output", **extra):
    inputs = {
        "concentration": str(folder / "concentration"),
        "drift": {"path": str(folder / "drift"), "duration_hours": 24},
    }
    request = {"hemisphere": hemisphere, "start": DAYS[hemisphere][0], "end": DAYS[hemisphere][1], "inputs": inputs}
    summary = drift_cloud.run(request | extra, client, output=folder / output)
    return summary, xr.open_zarr(folder / output / hemisphere / "age.zarr")


def multiyear_area(age):
    return age.multiyear_fraction.sum(["xc", "yc"], min_count=1).dropna("time").values * 625e-6


@pytest.fixture(scope="module")
def original(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("age")
    write_inputs(folder, "nh")
    assert run(folder, client)[0].ok
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_fractions_flags_and_area(hemisphere, client, tmp_path):
    write_inputs(tmp_path, hemisphere)
    age = run(tmp_path, client, hemisphere)[1].load()
    observed = xr.concat(
        [drift_cloud.read(path).concentration for path in sorted((tmp_path / "concentration").iterdir())], "time"
    )
    assert age.sea_ice_age[:5].isnull().all()
    assert set(np.unique(age.status_flag[:5])) == {AgeFlag.LAND, AgeFlag.BEFORE_FIRST_MINIMUM}
    assert age.age_fraction.min() == 0
    np.testing.assert_allclose(age.age_fraction.sum("age_class", min_count=1)[5:], observed[5:], atol=1e-6)
    area = multiyear_area(age)
    assert (np.diff(area) <= 1e-5).all()
    assert area[-1] > 0.8 * area[0] > 0.7 * float(observed[5].sum()) * 625e-6
    last = age.isel(time=-1)
    assert (last.age_fraction[2:].fillna(0) == 0).all()
    assert ((last.status_flag & AgeFlag.AGE_IS_LOWER_BOUND > 0) == (last.multiyear_fraction > 0)).all()
    assert last.sea_ice_age.max() == pytest.approx(1 + 12 / 365.25, abs=1e-3)


def test_chunked_extended_and_resumed_runs_equal_a_single_run(folder, client):
    run(folder, client, output="pieces", chunk_days=4, end="2019-09-13")
    assert computed(run(folder, client, output="pieces", end="2019-09-26")[0]) == {"age": {"done": 13}}
    assert computed(run(folder, client, output="pieces")[0]) == {"age": {"done": 1}}
    assert_same_stores(folder / "output", folder / "pieces")
    (folder / "drift/20190923.nc").touch()
    # Each of a run's last days has a checkpoint. An older day goes back to the end of the chunk before.
    assert computed(run(folder, client, output="pieces")[0]) == {"age": {"done": 5}}
    (folder / "drift/20190919.nc").touch()
    assert computed(run(folder, client, output="pieces")[0]) == {"age": {"done": 10}}
    assert_same_stores(folder / "output", folder / "pieces")


def test_missing_days_and_the_pole_hole_melt_nothing(folder, client):
    whole = xr.open_zarr(folder / "output/nh/age.zarr").load()
    for index, path in enumerate(sorted((folder / "concentration").iterdir())):
        if index % 2:
            path.unlink()
        else:
            file = xr.load_dataset(path)
            file.ice_conc.values[0, np.abs(ease2("nh", 25).positions()) < 300] = np.nan
            file.to_netcdf(path)
    (folder / "drift/20190920.nc").unlink()
    summary, age = run(folder, client, output="gaps")
    assert summary.ok
    assert "drift is bridged" in str(summary)
    np.testing.assert_allclose(multiyear_area(age), multiyear_area(whole), rtol=0.03)
    pole = age.sel(xc=12.5, yc=12.5).load().isel(time=slice(5, None))
    assert pole.multiyear_fraction.min() > 0.85
    assert (pole.status_flag & AgeFlag.CONCENTRATION_BRIDGED).all()
    assert np.flatnonzero(pole.status_flag & AgeFlag.DRIFT_BRIDGED).tolist() == [5]


def test_a_long_gap_stops_the_run_and_keeps_what_came_before(folder, client):
    for day in (20, 21, 22, 23):
        (folder / f"drift/201909{day}.nc").unlink()
    summary, age = run(folder, client, output="stopped", age={"longest_gap_days": 2}, chunk_days=4)
    assert not summary.ok
    assert "no drift from 2019-09-20 to 2019-09-22" in str(summary)
    assert age.state.values.tolist() == [1] * 12 + [3] + [0] * 5
    xr.testing.assert_equal(age.isel(time=slice(10)), xr.open_zarr(folder / "output/nh/age.zarr").isel(time=slice(10)))
    assert run(folder, client, output="stopped", age={"longest_gap_days": 4})[0].ok


@pytest.fixture(scope="module")
def real_age(shared, client, tmp_path_factory):
    output = tmp_path_factory.mktemp("real-age")
    summary = drift_cloud.run(shared / "runs/age-2017-2020.yaml", client, output=output)
    assert computed(summary) == {"age": {"done": 1214}}
    return output / "nh"


def test_real_record_against_the_canadian_charts_agrees_with_a_plain_script(real_age, shared):
    file = shared / "observed/charts/cis_old_ice_2017-2019.csv.gz"
    points, age = pd.read_csv(file, parse_dates=["date"]), xr.open_zarr(real_age / "age.zarr").multiyear_fraction
    x, y = np.array(pyproj.Proj("EPSG:6931")(points.lon, points.lat)) / 1000
    places = {"xc": x, "yc": y, "time": points.date + pd.Timedelta(hours=12)}
    ours = age.sel(
        {name: xr.DataArray(np.asarray(each), dims="point") for name, each in places.items()}, method="nearest"
    )
    both = points.assign(ours=ours.values).dropna()
    error = both.ours - both.old_ice_fraction
    expected = [len(both), error.mean(), np.sqrt((error**2).mean()), both.ours.corr(both.old_ice_fraction)]
    found = json.loads(command("validate", real_age.parent, file, "--json").stdout)["all"]
    assert [found[name] for name in ("n", "bias", "rmse", "correlation")] == pytest.approx(expected, abs=0.0006)
    assert found["correlation"] > 0.75 and found["n"] > 0.9 * len(points)


def test_real_record_keeps_a_sound_mesh(real_age):
    meshes = [
        Mesh(*(np.load(path)[name] for name in Mesh._fields))
        for path in sorted((real_age / "age.checkpoints").iterdir())
    ]
    assert len(meshes) >= 38
    assert min(mesh.areas().min() for mesh in meshes) > 5
    sizes, angles = np.array([(len(mesh.corners), mesh.least_angles_degrees().mean()) for mesh in meshes[6:]]).T
    assert np.ptp(sizes) < 0.05 * sizes.mean()
    assert angles.min() > 40


@pytest.mark.parametrize(
    ("year", "documented"), [(2017, (3.32, 2.91, 2.69)), (2018, (3.19, 2.47, 2.09)), (2019, (3.01, 2.69, 2.24))]
)
def test_real_multiyear_areas(year, documented, real_age):
    area = multiyear_area(xr.open_zarr(real_age / "age.zarr").sel(time=slice(f"{year}-09-15", f"{year + 1}-09-14")))
    assert (np.diff(area) <= 1e-5).all()
    assert area[[0, 108, 227]] == pytest.approx(documented, abs=0.01)
    if year == 2017:
        particle_model = (3.98, 3.16, 2.90)
        assert ((area[[0, 108, 227]] / particle_model > 0.75) & (area[[0, 108, 227]] < particle_model)).all()


def test_real_multiyear_fraction_follows_the_gradient_ratio(real_age, data):
    table = pd.read_csv(
        glob.glob(f"{data}/rrdp/*SIC1-2017-N*")[0], skiprows=1, na_values="noval", skipinitialspace=True
    )
    table = table[table["<time>"] >= "2017-11"]
    x, y = ease2("nh", 25).project(table["<longitude>"].values, table.iloc[:, 0].values)
    places = {"xc": x, "yc": y, "time": pd.to_datetime(table["<time>"]).dt.tz_localize(None).values}
    field = xr.open_zarr(real_age / "age.zarr").multiyear_fraction.sel(time=slice("2017-11", "2017-12")).load()
    fraction = field.sel({name: xr.DataArray(values) for name, values in places.items()}, method="nearest")
    ratio = (table["36.5GHzV"] - table["18.7GHzV"]) / (table["36.5GHzV"] + table["18.7GHzV"])
    assert len(table) == 517
    assert ratio.corr(pd.Series(fraction.values, ratio.index)) == pytest.approx(-0.84, abs=0.01)
    assert table["sigma_40"].corr(pd.Series(fraction.values, ratio.index)) == pytest.approx(0.76, abs=0.01)


def test_the_real_mosaic_floe_starts_in_second_year_ice(real_age):
    x, y = ease2("nh", 25).project(136, 85.1)
    age = xr.open_zarr(real_age / "age.zarr").sel(time="2019-10-05T12").sel(xc=x, yc=y, method="nearest")
    assert float(age.age_fraction.sel(age_class=2)) == pytest.approx(0.61, abs=0.01)


def test_the_real_queen_elizabeth_islands_keep_their_old_ice(real_age):
    age = xr.open_zarr(real_age / "age.zarr")
    islands = ((age.lat > 75) & (age.lat < 80) & (age.lon > -110) & (age.lon < -85)).compute()
    september, new_year = (age.sel(time=f"{day}T12").where(islands).mean() for day in ("2017-09-15", "2018-01-01"))
    assert float(september.multiyear_fraction) == pytest.approx(0.67, abs=0.02)
    assert new_year.multiyear_fraction > 0.85 * september.multiyear_fraction
    assert new_year.multiyear_fraction_uncertainty > september.multiyear_fraction_uncertainty
    assert not (age.status_flag.sel(time="2018-01-01T12") & AgeFlag.SHORT_MINIMUM_WINDOW).any()


def test_a_real_start_on_the_minimum_is_warned_of_and_flagged(shared, client, tmp_path):
    summary = drift_cloud.run(
        shared / "runs/age-2017-2020.yaml", client, output=tmp_path, start="2017-09-15", end="2017-09-17"
    )
    assert "too much multiyear ice, since the first 10 of the 10 days" in str(summary)
    age = xr.open_zarr(tmp_path / "nh/age.zarr").isel(time=-1).load()
    assert (age.status_flag & AgeFlag.SHORT_MINIMUM_WINDOW > 0).where(age.multiyear_fraction > 0, True).all()


def test_real_southern_multiyear_ice_lies_where_bremen_sees_it(shared, client, tmp_path):
    assert drift_cloud.run(shared / "runs/age-south-2021.yaml", client, output=tmp_path).ok
    ours = xr.open_zarr(tmp_path / "sh/age.zarr").multiyear_fraction.sel(time="2022-04-16T12").fillna(0).load()
    bremen = xr.load_dataset(shared / "cases/MultiYearIce-Antarctic-20220416.nc").MYI.values / 100
    theirs = np.nan_to_num(nearest(bremen, nsidc_stereographic("sh", 12.5), ease2("sh", 25), np.nan))
    assert float(ours.sum()) * 625e-6 == pytest.approx(0.93, abs=0.2)
    assert ours.where((ours.lon > -62) & (ours.lon < -30)).sum() > 0.7 * ours.sum()
    assert np.average(theirs > 0.1, weights=ours) > 0.7
    # Bremen's map also has a rim of multiyear ice along most of the coast.
    assert np.average(ours > 0.1, weights=theirs) > 0.5
