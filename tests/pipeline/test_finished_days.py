"""A record outlives its inputs: no run loses a value, or remakes a day from fewer files, unless it is told to."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.planning.provenance import Provenance
from drift_cloud.pipeline.verify import verify
from drift_cloud.stages import drift as drift_stage
from drift_cloud.stages.tb import DailyMaps
from drift_cloud.stores.store import Store
from tests.helpers import computed, reasons
from tests.service import KINDS, Service, assert_nothing_lost, assert_unchanged, content, day


@pytest.mark.parametrize(
    ("kinds", "store", "kept"),
    [
        (["east", "west"], "tb/amsr2-gw1", 2),
        (["east"], "tb/amsr2-gw1", 2),
        (["era5"], "wind", 2),
        (["concentration"], "age", 2),
    ],
)
def test_days_whose_inputs_were_pruned_are_kept(kinds, store, kept, service, finished):
    service.prune(0, 1, kinds=kinds)
    summary = service.run()
    assert (summary.ok, computed(summary)) == (True, {})
    assert reasons(summary, store)["kept"] == kept
    assert reasons(summary, "drift/merged") == {"up to date": 4}
    assert_unchanged(finished, service.values())


def test_a_disk_that_is_not_mounted_loses_nothing_and_is_named(service, finished):
    (service.folder / "inputs").rename(service.folder / "away")
    summary = service.run()
    assert (summary.ok, computed(summary)) == (True, {})
    assert "concentration has no file for these dates" in str(summary)
    assert_unchanged(finished, service.values())
    (service.folder / "away").rename(service.folder / "inputs")
    assert all(store.reasons.keys() == {"up to date"} for store in service.run().stores)


@pytest.mark.slow
def test_one_new_day_goes_on_from_the_saved_state_of_age(service, finished):
    service.deliver(4)
    service.run(output=service.folder / "at-once")
    service.prune(0, 1, 2)
    summary = service.run(start=day(4))
    assert (summary.ok, reasons(summary, "age")) == (True, {"new": 1, "kept": 3, "up to date": 1})
    xr.testing.assert_equal(service.store("age"), xr.open_zarr(service.folder / "at-once/nh/age.zarr"))
    assert_nothing_lost(finished, service.values())


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_cut_download_keeps_the_old_values_and_is_named(kind, service, finished):
    service.cut(kind, 2)
    summary = service.run()
    assert not summary.ok
    assert f"{kind}_20191103.nc: cannot be read" in str(summary)
    assert_unchanged(finished, service.values())
    assert not service.run().ok
    service.prune(2, kinds=[kind])
    assert service.run().ok
    assert_unchanged(finished, service.values())


@pytest.mark.slow
def test_age_goes_on_past_an_old_day_that_cannot_be_remade(service):
    service.cut("concentration", 1)
    service.deliver(4)
    assert computed(service.run())["age"] == {"done": 1, "failed": 1}
    assert service.store("age").state.values.tolist() == [1] * 5


@pytest.mark.slow
def test_age_says_so_if_it_has_no_state_to_go_on_from(service, finished):
    shutil.rmtree(service.output / "nh/age.checkpoints")
    service.prune(0)
    service.deliver(4)
    summary = service.run(stages=["age"])
    assert computed(summary) == {}
    summary = service.run()
    assert not summary.ok
    assert "no saved state leads to 2019-11-05" in str(summary)
    assert_unchanged({"age": finished["age"]}, service.values())


def test_a_reissued_file_is_taken_up_and_its_dependants_follow(service, finished):
    service.deliver(3, kinds=["east"], issue=4)
    foreseen, summary = service.run(dry_run=True), service.run()
    assert reasons(summary, "tb/amsr2-gw1") == {"input changed": 1, "up to date": 3}
    assert reasons(summary, "drift/merged") == reasons(summary, "age") == {"upstream changed": 1, "up to date": 3}
    assert "1 to compute (1 input changed), 3 up to date" in str(foreseen)
    assert "1 done (1 input changed), 3 up to date" in str(summary)
    assert (service.values()["tb/amsr2-gw1"].tb - finished["tb/amsr2-gw1"].tb).max() == pytest.approx(4, abs=0.02)


@pytest.mark.parametrize("was_passed_over", [False, True], ids=["now", "by-0.2"])
def test_a_late_file_is_taken_up_however_old_its_time(was_passed_over, client, tmp_path):
    """As after cp -p, rsync or wget. Version 0.2 left such a day with a provenance that it had only presumed."""
    service = Service(tmp_path, client, days=3, stages=["tb"])
    service.deliver(0, 2, kinds=KINDS[:2])
    assert computed(service.run()) == {"tb/amsr2-gw1": {"done": 2, "no input": 1}}
    service.deliver(1, kinds=KINDS[:2])
    for kind in KINDS[:2]:
        os.utime(service.file(kind, 1), (1e9, 1e9))
    if was_passed_over:
        store = Store.open(Location(str(service.output / "nh/tb/amsr2-gw1.zarr")))
        log = store.read_log()
        presumed = replace(Provenance.parse(log[log.origin].provenance), files={}, presumed_at=1.5e9)
        log.update(day(1).toordinal(), provenance=presumed.text())
        store.write_log(log, store.read_log())
    assert reasons(service.run(), "tb/amsr2-gw1") == {"new": 1, "up to date": 2}
    assert service.store("tb/amsr2-gw1").tb[1].count() == 2 * 48 * 48
    assert computed(service.run()) == {}


@pytest.mark.parametrize(("holds", "reason"), [("east", "input changed"), ("west", "outdated")])
def test_a_file_under_a_new_name_is_taken_up_only_if_it_holds_as_much(holds, reason, service, finished):
    service.prune(1, kinds=["east"])
    content(holds, 1, issue=2).to_netcdf(service.folder / "inputs/east_20191102_v2.nc")
    summary = service.run(stages=["tb"])
    assert (summary.ok, reasons(summary, "tb/amsr2-gw1")) == (True, {reason: 1, "up to date": 3})
    assert computed(service.run(stages=["tb"])) == {}
    assert_nothing_lost(finished, service.values())


def test_a_reissue_that_is_sound_but_lacks_a_channel_is_refused(service, finished):
    for kind in ("east", "west"):
        spoilt = content(kind, 1)
        spoilt.tb37v[:] = np.nan
        spoilt.to_netcdf(service.file(kind, 1))
    summary = service.run()
    assert (summary.ok, "a map of tb would lose all its values" in str(summary)) == (False, True)
    assert_unchanged(finished, service.values())


def test_a_day_that_is_stale_in_one_file_while_another_has_gone_is_outdated(service, finished):
    service.prune(1, kinds=["east"])
    service.deliver(1, kinds=["west"], issue=1)
    summary = service.run()
    assert (summary.ok, reasons(summary, "tb/amsr2-gw1")) == (True, {"outdated": 1, "up to date": 3})
    assert_unchanged(finished, service.values())


def test_a_newer_method_remakes_the_days_that_it_can(service, monkeypatch):
    monkeypatch.setattr(DailyMaps, "version", DailyMaps.version + 1)
    service.prune(0)
    assert reasons(service.run(stages=["tb"]), "tb/amsr2-gw1") == {"older method": 3, "outdated": 1}


def test_correcting_one_tracker_leaves_the_stores_of_the_others_current(service, monkeypatch):
    def are_older():
        return "older method" in reasons(service.run(stages=["drift"], dry_run=True), "drift/amsr2-gw1")

    monkeypatch.setitem(drift_stage._VERSIONS, "refined", 99)
    assert not are_older()
    monkeypatch.setitem(drift_stage._VERSIONS, "cmcc", 99)
    assert are_older()


def test_a_channel_that_is_added_after_pruning_is_blank_on_the_old_days(service, finished):
    shutil.rmtree(service.output)
    source = {"path": service.settings["inputs"]["imagery"]["amsr2-gw1"], "channels": ["37H"]}
    service.settings["inputs"]["imagery"]["amsr2-gw1"] = source
    service.run(stages=["tb"])
    service.prune(0, 1, 2)
    source["channels"] = ["37H", "37V"]
    assert reasons(service.run(stages=["tb"]), "tb/amsr2-gw1") == {"channels added": 1, "outdated": 3}
    assert service.store("tb/amsr2-gw1").tb.count(["xc", "yc"]).values.tolist() == [[2304, 0]] * 3 + [[2304, 2304]]
    assert verify(Location(str(service.output))) == []


@pytest.mark.slow
def test_a_retired_sensor_stays_in_the_days_that_it_made(service):
    imagery = service.settings["inputs"]["imagery"]
    imagery["amsr-aq"] = imagery["amsr2-gw1"]
    assert reasons(service.run(), "drift/merged") == {"upstream changed": 3, "up to date": 1}
    both = service.values()
    del imagery["amsr-aq"]
    summary = service.run()
    assert (summary.ok, reasons(summary, "drift/merged")) == (True, {"kept": 3, "up to date": 1})
    service.settings["merge"] = {"alpha": 2}
    with pytest.raises(ValueError, match="2019-11-02 could not be made again without what it had from drift/amsr-aq"):
        service.run(overwrite=True)
    assert_unchanged(both, service.values())


def test_redo_remakes_the_asked_days_from_whatever_is_there(service, finished):
    service.prune(0, 1, 2, kinds=["east"])
    service.prune(2, kinds=["west"])
    summary = service.run(start=day(1), end=day(2), stages=["tb"], redo=True)
    assert (summary.ok, reasons(summary, "tb/amsr2-gw1")) == (True, {"redo": 2})
    tb = service.store("tb/amsr2-gw1")
    assert tb.state.values.tolist() == [1, 1, 2, 1]
    assert tb.tb.sel(channel="37H").count(["xc", "yc"]).values.tolist() == [48 * 48, 48 * 28, 0, 48 * 48]
    assert reasons(service.run(), "drift/amsr2-gw1") == {"upstream changed": 1, "kept": 2, "up to date": 1}


@pytest.mark.slow
def test_redo_of_one_day_of_age_leaves_the_pruned_days_before_it(service, finished):
    service.prune(0, 1)
    summary = service.run(start=day(3), redo=True)
    assert reasons(summary, "age") == {"redo": 1, "kept": 2, "up to date": 1}
    assert_unchanged(finished, service.values())


@pytest.mark.parametrize(
    ("harm", "cause"), [("prune", "2019-11-02 could not be made again"), ("cut", "cannot be read")]
)
def test_overwrite_refuses_where_it_could_not_make_a_finished_day_again(harm, cause, service, finished):
    service.cut("east", 1) if harm == "cut" else service.prune(1, kinds=["east"])
    service.settings["tb"] = {"sigma_km": 7}
    with pytest.raises(ValueError, match=f"would lose days: .*{cause}"):
        service.run(overwrite=True)
    assert_unchanged(finished, service.values())


@pytest.mark.slow
@pytest.mark.parametrize("verifying", [False, True])
def test_what_is_sound_of_a_damaged_chunk_stays_when_its_inputs_have_gone(verifying, service, finished):
    (service.output / "nh/wind.zarr/wind_x/c/1/0/0").unlink()
    service.prune(0, 1, 2, kinds=["era5"])
    service.deliver(4)
    if verifying:
        assert verify(Location(str(service.output)))
    for _ in range(2):
        service.run(stages=["wind", "wind-drift"])
    wind = service.values()["wind"]
    assert wind.state.values.tolist() == [2, 1, 1, 3, 1]
    np.testing.assert_array_equal(wind.wind_y[:4], finished["wind"].wind_y)
    assert_unchanged({"drift/era5-wind": finished["drift/era5-wind"]}, service.values())


@pytest.mark.slow
@pytest.mark.parametrize("array", ["state", "record/fingerprint", "record/digest", "record/provenance"])
def test_a_lost_array_of_the_record_loses_no_day(array, service, finished):
    service.prune(0, 1)
    for store in ("wind", "age"):
        (service.output / f"nh/{store}.zarr/{array}/c/0").unlink()
    assert service.run().ok
    assert_unchanged(finished, service.values())
