"""However a record is arrived at, it equals that of one undisturbed run, and no more is computed than is needed."""

import os
import shutil

import pytest
import xarray as xr

import drift_cloud
from tests.helpers import assert_same_stores, computed, edit_run_file, modification_times


@pytest.mark.slow
@pytest.mark.parametrize("days", [1, 3])
def test_any_chunk_size_gives_the_same_stores(days, winter_copy, winter_output, client, tmp_path):
    edit_run_file(winter_copy[0], lambda run: run.update(chunk_days=days))
    drift_cloud.run(winter_copy[0], client, output=tmp_path / "chunked")
    assert_same_stores(winter_output, tmp_path / "chunked")


def test_a_rerun_does_nothing_even_after_everything_has_moved(winter_copy):
    run_file, output = winter_copy
    drift_cloud.run(run_file, output=output, dry_run=True)
    before = modification_times(output)
    assert computed(drift_cloud.run(run_file, output=output)) == {}
    assert modification_times(output) == before


@pytest.mark.slow
def test_a_later_end_extends_in_place(winter_inputs, winter_output, client, tmp_path):
    drift_cloud.run(winter_inputs, client, output=tmp_path, end="2019-11-04")
    foreseen = drift_cloud.run(winter_inputs, client, output=tmp_path, dry_run=True)
    done = computed(drift_cloud.run(winter_inputs, client, output=tmp_path, end="latest"))
    assert len(done) == 7
    assert all(counts == {"done": 1} for counts in done.values())
    assert computed(foreseen) == {name: {"to compute": 1} for name in done}
    assert_same_stores(winter_output, tmp_path)


@pytest.mark.slow
def test_ranges_can_be_filled_in_any_order(winter_copy, winter_output, client, tmp_path):
    run_file, output = winter_copy[0], tmp_path / "backwards"
    edit_run_file(run_file, lambda run: run.update(record_start="2019-11-01"))
    drift_cloud.run(run_file, client, output=output, start="2019-11-04", stages=["tb", "drift"])
    assert xr.open_zarr(output / "nh/drift/amsr2-gw1.zarr").state.values.tolist() == [0, 0, 0, 2, 1]
    drift_cloud.run(run_file, client, output=output, end="2019-11-03", stages=["tb", "drift"])
    assert xr.open_zarr(output / "nh/drift/amsr2-gw1.zarr").state.values.tolist() == [2, 1, 1, 1, 1]
    drift_cloud.run(run_file, client, output=output)
    assert_same_stores(winter_output, output)


def test_an_earlier_start_is_refused(winter_copy, client):
    with pytest.raises(ValueError, match="record_start"):
        drift_cloud.run(winter_copy[0], client, output=winter_copy[1], start="2019-10-30")


def test_a_replaced_input_redoes_just_the_days_that_depend_on_it(winter_copy, client):
    run_file, output = winter_copy
    os.utime(sorted((run_file.parent / "ssmis-f18").glob("*20191102*"))[3])
    expected = {"tb/ssmis-f18": {"done": 1}, "drift/ssmis-f18": {"done": 2}, "drift/merged": {"done": 2}}
    # The day is in the reference period. The masks come out the same, so nothing follows from them.
    assert computed(drift_cloud.run(run_file, client, output=output)) == expected | {"masks": {"done": 12}}
    os.utime(next((run_file.parent / "concentration").glob("*20191105*")))
    redone = computed(drift_cloud.run(run_file, client, output=output))
    assert redone == {f"drift/{name}": {"done": 1} for name in ("amsr2-gw1", "ssmis-f18", "era5-wind", "merged")}


@pytest.mark.slow
def test_an_unreadable_granule_is_named_skipped_and_tried_again(winter_copy, winter_output, client):
    run_file, output = winter_copy
    shutil.rmtree(output / "nh/tb/amsr2-gw1.zarr")
    granule = sorted((run_file.parent / "amsr2-gw1").glob("*20191104*"))[9]
    sound = granule.read_bytes()
    granule.write_bytes(sound[:5000])
    summary = drift_cloud.run(run_file, client, output=output)
    assert not summary.ok
    assert granule.name in str(summary)
    assert xr.open_zarr(output / "nh/tb/amsr2-gw1.zarr").state.values.tolist() == [1, 1, 1, 4, 1]
    assert computed(drift_cloud.run(run_file, client, output=output)) == {"tb/amsr2-gw1": {"incomplete": 1}}
    granule.write_bytes(sound)
    assert drift_cloud.run(run_file, client, output=output).ok
    assert_same_stores(winter_output, output)


def test_a_day_that_keeps_failing_is_recorded_and_the_rest_completes(winter_copy, client):
    run_file, output = winter_copy
    shutil.rmtree(output / "nh/drift/amsr2-gw1.zarr")
    next((run_file.parent / "concentration").glob("*20191105*")).write_bytes(b"<html>Not found</html>")
    summary = drift_cloud.run(run_file, client, output=output)
    assert "201911051200.nc: is not netCDF" in str(summary)
    drift = xr.open_zarr(output / "nh/drift/amsr2-gw1.zarr")
    assert drift.state.values.tolist() == [2, 1, 1, 1, 3]
    assert [count > 0 for count in drift.dX.count(["xc", "yc"]).values] == [False, True, True, True, False]


@pytest.mark.slow
def test_a_granule_given_twice_counts_once(winter_copy, winter_output, client):
    run_file, output = winter_copy
    shutil.copy(sorted((run_file.parent / "amsr2-gw1").glob("*20191104*"))[9], run_file.parent / "amsr2-gw1/renamed.h5")
    assert computed(drift_cloud.run(run_file, client, output=output))["tb/amsr2-gw1"] == {"done": 1}
    assert_same_stores(winter_output, output)


def test_other_settings_replace_results_only_on_request(winter_copy, client):
    run_file, output = winter_copy
    edit_run_file(run_file, lambda run: run.update(merge={"alpha": 3}))
    before, old = modification_times(output), xr.open_zarr(output / "nh/drift/merged.zarr").load()
    with pytest.raises(ValueError, match=r"alpha was 1.5, is 3.0.*--overwrite"):
        drift_cloud.run(run_file, client, output=output)
    with pytest.raises(ValueError, match="would lose days"):
        drift_cloud.run(run_file, client, output=output, overwrite=True, start="2019-11-04")
    assert modification_times(output) == before
    assert list(computed(drift_cloud.run(run_file, client, output=output, overwrite=True))) == ["drift/merged"]
    xr.testing.assert_allclose(xr.open_zarr(output / "nh/drift/merged.zarr").uncert_dX_and_dY, 2 * old.uncert_dX_and_dY)


@pytest.mark.slow
def test_adding_a_gridded_channel_leaves_drift_as_it_is(shared, client, tmp_path):
    source = {"path": str(shared / "data/tb/ssmi-f13_*.nc"), "channels": {"37H": "tb37h"}, "time": "obs_time"}
    run = {"hemisphere": "nh", "start": "1997-03-01", "end": "1997-03-02", "inputs": {"imagery": {"ssmi-f13": source}}}
    drift_cloud.run(run, client, output=tmp_path)
    source["channels"] = {"19H": "tb19h", "37H": "tb37h"}
    assert computed(drift_cloud.run(run, client, output=tmp_path)) == {"tb/ssmi-f13": {"done": 2}}
    tb = xr.open_zarr(tmp_path / "nh/tb/ssmi-f13.zarr").tb
    assert tb.channel.values.tolist() == ["37H", "19H"]
    assert tb.count(["xc", "yc"]).min() > 10_000


def test_a_store_of_another_program_is_never_replaced(wind_run, client):
    xr.Dataset({"mine": 1}).to_zarr(f"{wind_run['output']}/nh/wind.zarr", consolidated=False)
    with pytest.raises(ValueError, match="did not write"):
        drift_cloud.run(wind_run, client, overwrite=True)
