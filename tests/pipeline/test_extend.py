"""A record is copied so that it can take earlier days, and none of its own is made again."""

import contextlib
import itertools
import shutil
import subprocess
import tarfile
import time

import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.pipeline import earlier_start
from drift_cloud.pipeline.earlier_start import extend
from drift_cloud.pipeline.verify import verify
from drift_cloud.products.request import parse_day
from tests.helpers import REPOSITORY, assert_same_stores, command, command_line, computed, modification_times
from tests.pipeline.test_cloud import bucket, s3  # noqa: F401
from tests.pipeline.test_faults import fail_after
from tests.service import Service, assert_unchanged, day, values_of


def extended(old, new, first):
    return extend(Location(str(old)), Location(str(new)), parse_day(first))


@pytest.fixture
def late(wind_run, client, tmp_path):
    """The last seven of the ten days. Three more before them shift every day within its chunk."""
    drift_cloud.run(wind_run, client, start="2020-01-04", output=tmp_path / "late")
    return tmp_path / "late"


def test_the_copy_takes_earlier_days_and_equals_a_fresh_run(late, wind_run, client, tmp_path):
    with pytest.raises(ValueError, match="drift-cloud extend"):
        drift_cloud.run(wind_run, client, output=late)
    before = modification_times(late)
    assert extended(late, tmp_path / "new", "2020-01-01") == ["nh/wind.zarr begins on 2020-01-01"]
    assert modification_times(late) == before
    assert verify(Location(str(tmp_path / "new"))) == []
    assert computed(drift_cloud.run(wind_run, client, output=tmp_path / "new")) == {"wind": {"done": 3}}
    drift_cloud.run(wind_run, client)
    assert_same_stores(wind_run["output"], tmp_path / "new")


def test_what_makes_no_sense_is_refused(late, tmp_path):
    shutil.copytree(late, tmp_path / "other")
    for old, new, first, cause in [
        (late, late, "2020-01-01", "in place"),
        (late, tmp_path / "new", "2020-01-04", "no store that would begin earlier"),
        (late, tmp_path / "other", "2020-01-01", "holds stores already"),
        (late / "nh/wind.zarr", tmp_path / "new", "2020-01-01", "name a whole output"),
    ]:
        with pytest.raises(ValueError, match=cause):
            extended(old, new, first)
    assert not (tmp_path / "new").exists()


def test_damage_is_not_copied_as_if_it_were_sound(late, tmp_path):
    (late / "nh/wind.zarr/wind_x/c/1/0/0").unlink()
    with pytest.raises(ValueError, match=r"2020-01-\d\d is damaged; run drift-cloud status --verify"):
        extended(late, tmp_path / "new", "2020-01-01")
    verify(Location(str(late)))
    extended(late, tmp_path / "new", "2020-01-01")
    old, new = (xr.open_zarr(output / "nh/wind.zarr", chunks=None) for output in (late, tmp_path / "new"))
    assert new.state.values.tolist() == [0] * 3 + [1] * 4 + [3] * 3
    xr.testing.assert_equal(new.sel(time=old.time), old)


def test_a_run_during_the_copy_is_noticed(late, wind_run, client, monkeypatch, tmp_path):
    copy = earlier_start.copy_with_origin

    def copy_and_run(*arguments):
        copy(*arguments)
        source = next((tmp_path / "era5").iterdir())
        (2 * xr.load_dataset(source)).to_netcdf(source)
        drift_cloud.run(wind_run, client, start="2020-01-04", output=late)

    with monkeypatch.context() as patch, pytest.raises(ValueError, match="while it was copied"):
        patch.setattr(earlier_start, "copy_with_origin", copy_and_run)
        extended(late, tmp_path / "new", "2020-01-01")
    extended(late, tmp_path / "new", "2020-01-01")
    assert_unchanged(values_of(late), values_of(tmp_path / "new"))


@pytest.mark.slow
def test_a_copy_killed_at_each_write_is_refused_until_it_is_finished(late, monkeypatch, tmp_path):
    extended(late, tmp_path / "whole", "2020-01-01")
    whole = xr.open_zarr(tmp_path / "whole/nh/wind.zarr", chunks=None).load()
    for writes in itertools.count():
        new = tmp_path / f"new-{writes}"
        with monkeypatch.context() as patch, contextlib.suppress(RuntimeError):
            left = fail_after(writes, RuntimeError("killed"), patch)
            extended(late, new, "2020-01-01")
        shutil.rmtree(new / ".leases", ignore_errors=True)
        if (new / ".extending.json").exists() or not (new / "nh").exists():
            with pytest.raises(ValueError, match=r"not finished|holds no"):
                drift_cloud.open_record(new)
            extended(late, new, "2020-01-01")
        xr.testing.assert_identical(xr.open_zarr(new / "nh/wind.zarr", chunks=None), whole)
        if next(left) >= 0:
            break
    assert writes > 40


@pytest.mark.slow
@pytest.mark.parametrize(("archive", "folder"), [("format-1", "output"), ("format-2", "upgraded")])
def test_every_released_store_is_copied_whole(archive, folder, tmp_path):
    with tarfile.open(REPOSITORY / f"tests/release/{archive}.tar.xz") as stores:
        stores.extractall(tmp_path, filter="data")
    lines = extended(tmp_path / folder, tmp_path / "new", "2019-10-01")
    assert {"nh/wind.zarr begins on 2019-10-01", "nh/age.zarr begins on 2019-11-01"} < set(lines)
    assert_unchanged(values_of(tmp_path / folder), values_of(tmp_path / "new"))
    assert verify(Location(str(tmp_path / "new"))) == []


@pytest.mark.slow
def test_a_record_on_s3_is_extended_a_month_though_killed_halfway(s3, bucket, client, tmp_path):  # noqa: F811
    service, earlier = Service(tmp_path, client, days=3), range(-31, 0)
    service.settings |= {"chunk_days": 8, "end": day(3)}
    del service.settings["fusion"]
    service.deliver(0, 1, 2, 3)
    service.settings |= {"output": f"{bucket}/old", "storage_options": s3.options}
    assert service.run().ok
    line = ["extend", service.run_file, f"{bucket}/new", "--record-start", day(-31)]
    with subprocess.Popen(command_line(*line), stderr=subprocess.DEVNULL) as process:
        while not s3.files.exists(f"{bucket}/new/nh/drift/merged.zarr/zarr.json"):
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    service.settings |= {"output": f"{bucket}/new", "start": day(-31)}
    with pytest.raises(ValueError, match="not finished"):
        service.run()
    service.settings["output"] = f"{bucket}/old"
    line[1] = service.run_file
    assert command(*line).returncode == 0

    service.settings["output"] = f"{bucket}/new"
    service.deliver(*earlier)
    summary = service.run()
    assert summary.ok and "nh/age.zarr keeps its own beginning, 2019-11-01" in str(summary)
    assert computed(summary)["tb/amsr2-gw1"] == {"done": len(earlier)}
    assert service.run(output=tmp_path / "fresh", stages="tb,drift,wind,tune,wind-drift,merge").ok
    s3.files.get(f"{bucket}/new/", f"{tmp_path}/new/", recursive=True)
    found, fresh = values_of(tmp_path / "new"), values_of(tmp_path / "fresh")
    assert found.keys() - fresh.keys() == {"age"} and found["drift/merged"].dX[1:].count(["xc", "yc"]).all()
    for name, store in fresh.items():
        xr.testing.assert_equal(found[name], store)


@pytest.mark.slow
def test_age_goes_on_from_its_checkpoints_or_starts_again(service, finished):
    extended(service.output, service.folder / "new", day(-2))
    shutil.rmtree(service.output)
    (service.folder / "new").rename(service.output)
    service.deliver(4)
    assert computed(service.run())["age"] == {"done": 1}
    assert_unchanged(finished, service.values())
    service.deliver(-2, -1)
    service.settings |= {"start": day(-2), "record_start": day(-2)}
    assert service.run().ok and service.store("age").sizes["time"] == 5
    assert computed(service.run(overwrite=True)) == {"age": {"done": 7}}
    assert service.run(output=service.folder / "fresh").ok
    assert_unchanged(values_of(service.folder / "fresh"), service.values())
