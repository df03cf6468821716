"""--overwrite loses no day, whenever it is killed, and --redo says what it would lose."""

import contextlib
import itertools
import os
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.pipeline import executor
from drift_cloud.seasons import days_between
from drift_cloud.simulate.world import World
from tests.helpers import computed, modification_times
from tests.other_product import other_product
from tests.pipeline.test_faults import fail_after, run_here
from tests.service import Service, content

OTHER = {"wind": {"longest_gap_hours": 7}}


def wind(output):
    return xr.open_zarr(f"{output}/nh/wind.zarr", chunks=None).load()


def hidden(folder):
    return [path.name for path in Path(folder).glob("**/.*.zarr*")]


@pytest.fixture
def fusing(client, tmp_path):
    service = Service(tmp_path, client, days=4, stages=["fusion"])
    del service.settings["inputs"]
    service.deliver(0, 1, 2, 3, kinds=["concentration"])
    assert service.run().ok
    return service


def test_a_file_that_was_reissued_empty_stops_the_replacement_until_it_is_sound(fusing):
    before = modification_times(fusing.output / "nh/fusion.zarr")
    empty = content("concentration", 3)
    empty["ice_conc"][:] = np.nan
    empty.to_netcdf(fusing.file("concentration", 3))
    fusing.settings["fusion"]["grid"] = "ease2-25km"
    with pytest.raises(ValueError, match=r"would lose days: 2019-11-04 could not be made again .* as it was"):
        fusing.run(overwrite=True)
    assert modification_times(fusing.output / "nh/fusion.zarr") == before
    fusing.deliver(3, kinds=["concentration"])
    assert computed(fusing.run(overwrite=True)) == {"fusion": {"done": 1}}
    store = fusing.store("fusion")
    assert (store.sizes["xc"], bool(store.concentration.count(["xc", "yc"]).all())) == (432, True)
    assert hidden(fusing.output) == []


def test_redo_says_what_it_would_lose_and_refuses_without_the_inputs_folder(fusing):
    fusing.settings["end"] = "2019-11-04"
    fusing.prune(0, 1, 3)
    assert "nh/fusion.zarr: of 4 finished days, 3 would be lost." in fusing.run(redo=True, dry_run=True).remarks
    before = modification_times(fusing.output)
    shutil.rmtree(fusing.folder / "inputs")
    for options in ({}, {"dry_run": True}, {"overwrite": True}):
        with pytest.raises(ValueError, match="inputs is absent"):
            fusing.run(redo=True, **options)
    assert modification_times(fusing.output) == before
    (fusing.folder / "inputs").mkdir()
    assert computed(fusing.run(redo=True)) == {"fusion": {"no input": 4}}


def test_a_dry_redo_counts_the_days_of_dependants_too(service):
    service.prune(1)
    service.prune(3, kinds=["east"])
    remarks = service.run(redo=True, dry_run=True).remarks
    assert "nh/tb/amsr2-gw1.zarr: of 4 finished days, 1 would be lost and 1 would be made from fewer inputs." in remarks
    assert any(remark.startswith("nh/drift/amsr2-gw1.zarr: of 3 finished days, ") for remark in remarks)


@pytest.mark.slow
def test_a_change_that_would_empty_the_summer_is_refused_before_anything_is_made(client, tmp_path):
    days, output = days_between(date(2020, 7, 1), date(2020, 7, 3)), tmp_path / "output"
    other_product(World("nh"), days).to_netcdf(tmp_path / "other.nc")

    def run(merge, **options):
        merge = merge | {"sources": {"other": str(tmp_path / "other.nc")}}
        request = {"hemisphere": "nh", "start": days[0], "end": days[-1], "output": str(output), "merge": merge}
        return drift_cloud.run(request, client, overwrite=True, **options)

    assert run({"method": "optimal"}).ok
    with pytest.raises(ValueError, match=r"2020-07-01 and 2 more would have no vectors, since in summer .* --redo"):
        run({"method": "published"}, dry_run=True)
    assert "nh/drift/merged.zarr: of 3 finished days, 3 would be lost." in run({}, redo=True).remarks
    assert not xr.open_zarr(output / "nh/drift/merged.zarr").dX.count()
    assert computed(run({"alpha": 3})) == {"drift/merged": {"done": 3}}


@pytest.mark.parametrize("with_notes", [False, True])
def test_a_linked_store_is_replaced_at_the_far_end_and_keeps_strangers_files(with_notes, wind_run, client, tmp_path):
    run, link, far = wind_run | {"end": "2020-01-02"}, tmp_path / "output/nh/wind.zarr", tmp_path / "disk/winds"
    drift_cloud.run(run, client)
    far.parent.mkdir()
    link.symlink_to(link.rename(far))
    notes = [far / "README", far / "wind_x/c/notes", far / "mine/c/0"] if with_notes else []
    for path in notes:
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_text("mine")
    assert drift_cloud.run(run | OTHER, client, overwrite=True).ok
    assert link.is_symlink() and '"longest_gap_hours": 7' in xr.open_zarr(far).settings
    assert wind(run["output"]).wind_x.count(["xc", "yc"]).all()
    assert [path.read_text() for path in notes] == ["mine"] * len(notes)
    assert list(far.parent.iterdir()) == [far]


@pytest.mark.slow
@pytest.mark.parametrize("by", ["renaming", "copying"])
def test_a_replacement_killed_at_each_write_leaves_the_old_store_or_the_new(
    by, wind_run, client, monkeypatch, tmp_path
):
    monkeypatch.setattr(executor, "_map_blocks", run_here)
    run, output = wind_run | {"end": "2020-01-02"}, Path(wind_run["output"])
    drift_cloud.run(run, client, output=tmp_path / "old")
    if by == "copying":
        (tmp_path / "old/nh/wind.zarr/README").write_text("mine")
    source = next((tmp_path / "era5").iterdir())
    (2 * xr.load_dataset(source)).to_netcdf(source)
    drift_cloud.run(run | OTHER, client, output=tmp_path / "new")
    versions, seen = {name: wind(tmp_path / name) for name in ("old", "new")}, set()
    for writes in itertools.count():
        shutil.copytree(tmp_path / "old", output)
        with monkeypatch.context() as patch, contextlib.suppress(RuntimeError):
            left = fail_after(writes, RuntimeError("killed"), patch)
            patch.setattr(os, "rename", lambda *paths, left=left: os.replace(*paths) if next(left) > 0 else killed())
            drift_cloud.run(run | OTHER, client, overwrite=True)
        shutil.rmtree(output / ".leases", ignore_errors=True)
        if (output / "nh/wind.zarr/zarr.json").exists():
            seen.add(next(name for name, version in versions.items() if wind(output).identical(version)))
        elif not (output / "nh/wind.zarr/crs/root.json").exists():
            seen.add("changing over")
            assert drift_cloud.open_record(output)["nh/wind"].to_dataset().identical(versions["new"])
        assert drift_cloud.run(run | OTHER, client, overwrite=True).ok
        assert wind(output).identical(versions["new"])
        assert (hidden(output), (output / "nh/wind.zarr/README").exists()) == ([], by == "copying")
        shutil.rmtree(output)
        if next(left) >= 0:
            break
    assert seen == {"old", "changing over", "new"}


def killed():
    raise RuntimeError("killed")


@pytest.mark.slow
def test_age_keeps_its_checkpoints_until_it_is_replaced(service, monkeypatch):
    folder = service.output / "nh/age.checkpoints"
    old = set(folder.iterdir())
    (folder / "notes.txt").write_text("mine")
    service.settings["age"]["classes"] = 3
    service.settings["age"]["lowest_latitude"] = 84
    with monkeypatch.context() as patch, pytest.raises(RuntimeError):
        patch.setattr(executor.commit, "change_over", lambda *_: killed())
        service.run(overwrite=True)
    assert old < set(folder.iterdir()) and service.store("age").sizes["age_class"] == 2
    assert computed(service.run(overwrite=True)) == {}
    assert old.isdisjoint(folder.iterdir()) and (folder / "notes.txt").exists()
    service.prune(0, 1)
    service.deliver(4)
    assert computed(service.run())["age"] == {"done": 1}
    assert service.store("age").sizes["age_class"] == 3
