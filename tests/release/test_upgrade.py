"""The first release's stores do not say what they were made from. They are protected all the same."""

import os
import time

import pytest
import xarray as xr

import drift_cloud
from tests.helpers import command, computed, edit_run_file, reasons
from tests.service import assert_nothing_lost, assert_unchanged, values_of

LIGHT = ["tb", "drift", "wind", "tune", "wind-drift", "merge", "age", "fusion"]


def run(released, client, stages, **options):
    return drift_cloud.run(released / "run.yaml", client, stages=stages, **options)


def reissue(path):
    os.utime(path, (time.time() + 10**9,) * 2)


def test_only_the_methods_that_were_corrected_are_run_again(released, client):
    summary = drift_cloud.run(released / "run.yaml", client, dry_run=True)
    untouched = {store.name[3:] for store in summary.stores if store.reasons.keys() == {"up to date"}}
    assert untouched == {"tb/amsr2-gw1", "wind", "weather"}
    assert reasons(summary, "drift/merged") == {"older method": 3, "new": 1}


def test_inputs_that_were_pruned_before_the_upgrade_lose_nothing(released, client):
    before = values_of(released / "output")
    for path in (released / "inputs").glob("*-11-0[12].nc"):
        path.unlink()
    summary = run(released, client, LIGHT, end="2019-11-05")
    assert summary.ok, summary
    assert reasons(summary, "tb/amsr2-gw1") == {"new": 1, "kept": 2, "up to date": 2}
    after = values_of(released / "output")
    assert_nothing_lost(before, after)
    assert_unchanged({name: before[name] for name in ("tb/amsr2-gw1", "wind")}, after)
    # These two were corrected, and are remade on the other days. The pruned days must stay as they were.
    for name in ("drift/amsr2-gw1", "fusion"):
        xr.testing.assert_equal(before[name].isel(time=slice(2)), after[name][list(before[name])].isel(time=slice(2)))
    assert after["age"].state.values.tolist() == [1] * 5
    assert computed(run(released, client, LIGHT, end="2019-11-05")) == {}


def test_a_recurrence_knows_its_last_days_though_its_first_are_pruned(released, client):
    (released / "inputs/concentration_2019-11-01.nc").unlink()
    flags = xr.open_zarr(released / "output/nh/age.zarr").status_flag.load()
    # The method was corrected. It goes on from the state that was saved after the second day.
    assert reasons(run(released, client, ["age"]), "age") == {"outdated": 2, "older method": 2}
    unsigned = xr.open_zarr(released / "output/nh/age.zarr").status_flag
    assert (flags.dtype, unsigned.dtype) == ("int8", "uint8")
    xr.testing.assert_equal(flags[:2], unsigned[:2])
    reissue(released / "inputs/concentration_2019-11-04.nc")
    assert reasons(run(released, client, ["age"]), "age") == {"input changed": 1, "outdated": 2, "up to date": 1}


@pytest.mark.parametrize("kind", ["sound", "cut", "smaller"])
def test_a_file_that_was_reissued_before_the_upgrade(kind, released, client):
    path, store = released / "inputs/backscatter_2019-11-02.nc", released / "output/nh/backscatter.zarr"
    dataset = xr.load_dataset(path)
    dataset.sigma_40.values += 1
    dataset.isel(xc=slice(30 if kind == "smaller" else None)).to_netcdf(path)
    if kind == "cut":
        os.truncate(path, 1000)
    reissue(path)
    assert run(released, client, ["backscatter"]).ok == (kind != "cut")
    found = xr.open_zarr(store).backscatter[1]
    assert (int(found.count()), float(found.max())) == (48 * 48, -11 if kind == "sound" else -12)


def test_a_sensor_that_was_retired_before_the_upgrade_stays_in_its_days(released, client):
    before = values_of(released / "output")
    edit_run_file(released / "run.yaml", lambda run: run["inputs"].update(imagery={"ssmis-f18": "elsewhere/*"}))
    assert reasons(run(released, client, ["merge"]), "drift/merged") == {"outdated": 3, "up to date": 1}
    after = values_of(released / "output")["drift/merged"]
    xr.testing.assert_equal(before["drift/merged"], after.drop_vars("sensor_count"))
    assert after.sensor_count.isnull().all()


def test_overwrite_needs_the_inputs(released, client):
    edit_run_file(released / "run.yaml", lambda run: run.update(wind={"longest_gap_hours": 7}))
    assert computed(run(released, client, ["wind"], overwrite=True, dry_run=True)) == {"wind": {"to compute": 4}}
    (released / "inputs/era5_2019-11-03.nc").unlink()
    with pytest.raises(ValueError, match="2019-11-03 could not be made again"):
        run(released, client, ["wind"], overwrite=True)


def test_status_says_what_it_cannot_check(released):
    assert "give the run file, to look for stale days" in command("status", released / "output/nh/wind.zarr").stdout
