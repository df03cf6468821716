"""The shipped run files, as they are, against mirrors of the archives that hold a simulated world."""

import re
import shutil
import subprocess
import sys
import zipfile
from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.grids import ease2
from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.seasons import days_between
from drift_cloud.simulate.campaign import MISSIONS, component_rmse, drift_errors, errors_offshore
from drift_cloud.simulate.scene import scenes
from drift_cloud.simulate.world import REAL_UNFORCED_KM, World
from tests.csu_files import write_amsr2_day
from tests.helpers import REPOSITORY, computed
from tests.mirrors import CSU_BUCKET
from tests.simulators.observations import flow_of, image_pair, lattice, save, tracks

EXAMPLES = REPOSITORY / "examples"
WORLD = World("nh", unforced_km=REAL_UNFORCED_KM)


@pytest.mark.slow
def test_the_arctic_week(mirrors, tmp_path):
    mirrors.add_amsr2(WORLD, date(2016, 1, 1), date(2016, 1, 8), "FCDR")
    files = [*mirrors.folder.rglob("CSU*"), *mirrors.folder.rglob("ice_conc*")]
    # Of another world, so that they would spoil the vectors if they were taken.
    for scene in scenes(World("nh", seed=1), date(2016, 1, 4), date(2016, 1, 4)):
        write_amsr2_day(tmp_path / "interim", scene, MISSIONS["amsr2-gw1"][1], "ICDR")
    for path in (tmp_path / "interim").iterdir():
        mirrors.upload(path, CSU_BUCKET, "data/ICDR/2016")
    total_bytes = sum(path.stat().st_size for path in files)

    foreseen = drift_cloud.run(EXAMPLES / "arctic-week.yaml", output=tmp_path / "out", dry_run=True)
    count, gigabytes = re.search(r"Would fetch (\d+) files of (\S+) GB", str(foreseen)).groups()
    assert (int(count), float(gigabytes)) == (len(files), pytest.approx(total_bytes / 1e9, rel=0.01))

    mirrors.manners.busy_every, mirrors.manners.delay_seconds = 7, 0.05
    summary = drift_cloud.run(EXAMPLES / "arctic-week.yaml", output=tmp_path / "out")
    assert summary.ok
    assert mirrors.manners.overlaps == 0
    errors = drift_errors(WORLD, xr.open_zarr(tmp_path / "out/nh/drift/merged.zarr"))[1:]
    assert np.isfinite(errors).sum(axis=(1, 2)).min() > 800
    assert component_rmse(errors) < 3


@pytest.mark.slow
def test_the_daily_record(mirrors, client, tmp_path):
    first, last = date(2024, 1, 1), date(2024, 1, 12)
    mirrors.add_ncar_month(WORLD, first, date(2024, 1, 31))
    for day in days_between(first, last):
        mirrors.add_concentration(WORLD, day, "430-a")
        mirrors.add_osi_405(WORLD, day)
    summary = drift_cloud.run(EXAMPLES / "daily-record.yaml", client, output=tmp_path / "out")
    assert summary.ok
    record = xr.open_zarr(tmp_path / "out/nh/drift/merged.zarr")[["dX", "dY"]].isel(time=slice(12))
    assert record.dX.count(["xc", "yc"]).min() > 1000
    assert component_rmse(errors_offshore(WORLD, record)) < 1


@pytest.mark.slow
def test_buoys_and_sar(mirrors, client, tmp_path):
    first, last = date(2024, 1, 1), date(2024, 1, 4)
    mirrors.add_ncar_month(WORLD, first, last)
    for day in days_between(first, last):
        mirrors.add_concentration(WORLD, day, "430-a")
        mirrors.add_osi_405(WORLD, day)
    flow, noon, buoy, scene = flow_of(WORLD), date(2024, 1, 3).toordinal(), 12.5 - 312.5j, 12.5 + 1012.5j
    save(tmp_path / "buoys/one.csv", tracks(flow, [buoy], noon + np.arange(-1, 1, 0.125)))
    save(tmp_path / "sar/pair.csv", image_pair(flow, lattice(scene, 250, 10), noon - 1, noon, 0.3, 0.02))
    assert drift_cloud.run(
        shutil.copy(EXAMPLES / "buoys-and-sar.yaml", tmp_path), client, output=tmp_path / "out", end=last
    ).ok
    record = xr.open_zarr(tmp_path / "out/nh/drift/merged.zarr").sel(time=["2024-01-03T12"])
    errors, places = drift_errors(WORLD, record)[0], ease2("nh", 25).positions()
    shaped_by, count = record.shaped_by.values[0], record.sensor_count.values[0]
    under_sar, unobserved = np.abs(places - scene) < 200, (np.abs(places) < 900) & (shaped_by == 0)
    assert component_rmse(errors[under_sar]) < 0.5 * component_rmse(errors[unobserved])
    assert (shaped_by[under_sar] == 2).all() and (count[under_sar] == 2).all() and shaped_by[places == buoy] == 1


@pytest.mark.slow
def test_the_age_from_1991(mirrors, client, tmp_path):
    """The centre of the multiyear ice moves as the true ice does."""
    days = days_between(date(1991, 9, 5), date(1991, 10, 5))
    for day in days:
        mirrors.add_concentration(WORLD, day, "450-a1")
        mirrors.add_osi_455(WORLD, day)
    summary = drift_cloud.run(EXAMPLES / "age-from-1991.yaml", client, output=tmp_path / "out")
    assert computed(summary) == {"age": {"done": len(days)}}
    old = xr.open_zarr(tmp_path / "out/nh/age.zarr").multiyear_fraction.fillna(0).sel(time=slice("1991-09-15", None))
    position = (old.xc + 1j * old.yc).transpose("yc", "xc")
    centres = ((old * position).sum(["yc", "xc"]) / old.sum(["yc", "xc"])).values
    weights = old[0].values[old[0].values > 0]
    starts = ends = position.values[old[0].values > 0]
    for day in days[11:]:
        ends = ends + WORLD.displacement(ends, day)
    moved = np.average(ends - starts, weights=weights)
    assert abs(centres[-1] - centres[0] - moved) < 0.3 * abs(moved)


def test_an_example_is_found_outside_the_checkout_unless_there_is_such_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shipped = {path.name: load_run_file(f"examples/{path.name}") for path in EXAMPLES.iterdir()}
    # Relative paths are the user's, and never lead into the package.
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    assert shipped == {name: load_run_file(f"examples/{name}") for name in shipped}
    (tmp_path / "examples/arctic-week.yaml").write_text("{hemisphere: sh, start: 2020-01-01, end: 2020-01-01}")
    assert load_run_file("examples/arctic-week.yaml").hemisphere == "sh"
    with pytest.raises(ValueError, match="no such file"):
        load_run_file("arctic-week.yaml")


def test_the_wheel_holds_the_examples_and_the_catalog(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=REPOSITORY, check=True, capture_output=True)
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    assert {f"drift_cloud/examples/{path.name}" for path in EXAMPLES.iterdir()} < names
    assert "drift_cloud/catalogs/public.yaml" in names
