"""Real inputs that are cut, pruned and delivered a day at a time."""

import os
import shutil
from datetime import date, timedelta

import pytest
import xarray as xr
import yaml

import drift_cloud
from drift_cloud.seasons import days_between
from tests.helpers import assert_same_stores, reasons


def test_the_1997_pair_keeps_its_vectors_when_a_file_is_cut_and_then_deleted(shared, client, tmp_path):
    for folder, pattern in (("runs", "ssmi-1997.yaml"), ("data/tb", "ssmi-f13_*.nc")):
        (tmp_path / folder).mkdir(parents=True)
        for path in (shared / folder).glob(pattern):
            shutil.copyfile(path, tmp_path / folder / path.name)
    run_file, output, file = (
        tmp_path / "runs/ssmi-1997.yaml",
        tmp_path / "output",
        tmp_path / "data/tb/ssmi-f13_19970302.nc",
    )
    assert drift_cloud.run(run_file, client, output=output).ok
    shutil.copytree(output, tmp_path / "first")
    assert xr.open_zarr(output / "nh/drift/ssmi-f13.zarr").dX.count() > 230
    os.truncate(file, file.stat().st_size // 2)
    summary = drift_cloud.run(run_file, client, output=output)
    assert (summary.ok, file.name in str(summary)) == (False, True)
    assert_same_stores(tmp_path / "first", output)
    file.unlink()
    assert drift_cloud.run(run_file, client, output=output).ok
    assert_same_stores(tmp_path / "first", output)


@pytest.mark.slow
def test_a_month_of_real_age_made_daily_with_a_weeks_inputs_equals_one_made_at_once(shared, client, tmp_path):
    run = yaml.safe_load((shared / "runs/age-2017-2020.yaml").read_text())
    first, last = run["start"], date(2017, 10, 10)
    run["inputs"] = {
        "drift": {"path": f"{tmp_path}/drift_*", "duration_hours": 48},
        "concentration": f"{tmp_path}/conc_*",
    }
    years = {kind: xr.open_dataset(shared / f"data/record/{kind}_nh_2017.nc") for kind in ("drift", "conc")}

    def deliver(day):
        for kind, year in years.items():
            year.sel(time=slice(str(day), str(day))).to_netcdf(tmp_path / f"{kind}_{day}.nc")

    for day in days_between(first, last):
        deliver(day)
        for kind in years:
            (tmp_path / f"{kind}_{day - timedelta(8)}.nc").unlink(missing_ok=True)
        summary = drift_cloud.run(run, client, output=tmp_path / "daily", end="latest")
        assert summary.ok, summary
    assert reasons(summary, "age") == {"new": 1, "input changed": 1, "kept": 28, "up to date": 6}
    for day in days_between(first, last):
        deliver(day)
    assert drift_cloud.run(run, client, output=tmp_path / "at-once", end=last).ok
    assert xr.open_zarr(tmp_path / "daily/nh/age.zarr").multiyear_fraction[-1].sum() * 625e-6 > 2.5
    assert_same_stores(tmp_path / "daily", tmp_path / "at-once")


def test_a_grib_file_that_is_cut_between_its_fields_is_unreadable(data, tmp_path):
    whole = sorted((data / "wind/gfs-2018-10").iterdir())[0].read_bytes()
    (tmp_path / "cut.grib").write_bytes(whole[: len(whole) * 7 // 10])
    with pytest.raises(ValueError, match=r"cut\.grib: is cut off"):
        drift_cloud.read(tmp_path / "cut.grib")
