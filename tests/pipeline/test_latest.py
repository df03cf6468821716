"""`end: latest`, and inputs that are unfinished, preliminary or have stopped."""

import shutil
from datetime import UTC, datetime

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.pipeline.status import status
from tests.helpers import assert_same_stores, computed, reasons
from tests.service import FIRST, Service, day


def as_at_half_past_six(folder):
    """Take away the granules of the last day that have not come by then."""
    for path in folder.glob("*20191105*"):
        if path.name.partition("20191105")[2].removeprefix("-S")[:4] > "0630":
            path.unlink()


def test_a_part_day_is_held_back(winter_copy, client, tmp_path):
    run_file = winter_copy[0]
    for sensor in ("amsr2-gw1", "ssmis-f18"):
        as_at_half_past_six(run_file.parent / sensor)
    summary = drift_cloud.run(run_file, client, output=tmp_path / "new", end="latest", dry_run=True)
    assert reasons(summary, "tb/amsr2-gw1") == reasons(summary, "drift/merged") == {"new": 4}
    assert "imagery.amsr2-gw1 has only a part of 2019-11-05, which is held back" in str(summary)


def test_one_sensors_part_day_waits_while_anothers_whole_day_goes_ahead(winter_copy, client, tmp_path):
    as_at_half_past_six(winter_copy[0].parent / "ssmis-f18")
    summary = drift_cloud.run(winter_copy[0], client, output=tmp_path / "new", end="latest", dry_run=True)
    assert computed(summary)["tb/amsr2-gw1"] == {"to compute": 5}
    assert computed(summary)["tb/ssmis-f18"] == {"to compute": 4, "no input": 1}


@pytest.mark.slow
def test_a_part_day_that_is_asked_for_by_date_has_more_uncertainty(winter_copy, winter_output, client):
    run_file, output = winter_copy
    for sensor in ("amsr2-gw1", "ssmis-f18"):
        as_at_half_past_six(run_file.parent / sensor)
    assert drift_cloud.run(run_file, client, output=output, start="2019-11-05", redo=True).ok
    part, whole = (xr.open_zarr(folder / "nh/drift/merged.zarr").isel(time=4) for folder in (output, winter_output))
    ratio = (part.uncert_dX_and_dY / whole.uncert_dX_and_dY).where(part.status_flag == 30)
    assert ratio.compute().median() > 1.3


def test_today_is_never_whole(client, tmp_path):
    today = (datetime.now(UTC).date() - FIRST).days
    service = Service(tmp_path, client, days=1, stages=["fusion"])
    service.deliver(today - 1, today, kinds=["concentration"])
    assert reasons(service.run(start=day(today - 1), dry_run=True), "fusion") == {"new": 1}


@pytest.mark.parametrize("late", [["concentration"], ["east", "west", "era5"]])
def test_age_gets_no_day_until_both_its_inputs_have_it(late, service):
    service.deliver(4)
    service.prune(4, kinds=late)
    assert service.run().ok
    assert service.store("age").state.values.tolist() == [1] * 4


def test_a_stage_that_reads_only_stores_goes_as_far_as_they_do(service):
    service.settings["merge"] = {"alpha": 3}
    assert computed(service.run(stages=["merge"], overwrite=True)) == {"drift/merged": {"done": 3, "no input": 1}}


def test_an_input_that_has_stopped_is_named(service):
    service.deliver(4, kinds=["east"])
    assert service.run(dry_run=True).remarks == []
    service.deliver(5, kinds=["east", "concentration"])
    summary = service.run(dry_run=True)
    assert summary.remarks == [
        "era5 has stopped: it has nothing after 2019-11-04, while other inputs go on to 2019-11-06."
    ]
    assert summary.remarks[0] in str(summary)


@pytest.mark.parametrize("stage", ["wind", "weather"])
def test_preliminary_era5_is_marked_and_remade_when_the_final_comes(stage, wind_run, client, tmp_path):
    final = xr.load_dataset(next((tmp_path / "era5").iterdir()))
    run = wind_run | {"stages": [stage], "inputs": {"era5": str(tmp_path / "arco.zarr")}}

    def publish(final_until):
        shutil.rmtree(tmp_path / "arco.zarr", ignore_errors=True)
        winds = final.where(final.valid_time.dt.floor("D") <= np.datetime64(final_until), final + 1)
        dates = {
            "valid_time_start": "2019-12-31",
            "valid_time_stop": final_until,
            "valid_time_stop_era5t": "2020-01-10",
        }
        winds.assign_attrs(dates).to_zarr(tmp_path / "arco.zarr", zarr_format=2)

    publish("2020-01-07")
    notes = drift_cloud.run(run, client).stores[0].notes
    assert [note[:24] for note in notes if "preliminary ERA5T" in note] == ["2020-01-08 to 2020-01-10"]
    assert computed(drift_cloud.run(run, client)) == {}
    publish("2020-01-10")
    summary = drift_cloud.run(run, client)
    assert reasons(summary, stage) == {"input changed": 3, "up to date": 7}
    assert "ERA5T" not in str(summary)
    drift_cloud.run(wind_run | {"stages": [stage]}, client, output=tmp_path / "final")
    xr.testing.assert_equal(*(xr.open_zarr(tmp_path / name / f"nh/{stage}.zarr") for name in ("output", "final")))


@pytest.mark.parametrize(
    ("stage", "settings", "empty_hours", "first_ends", "later_ends"),
    [
        ("wind", {}, ["00", "18"], {"done": 8, "no input": 3}, {"no input": 2}),
        ("weather", {}, ["00", "18"], {"done": 9, "no input": 2}, {"no input": 1}),
        ("wind", {"longest_gap_hours": 12}, ["06", "06"], {"done": 9, "no input": 1, "incomplete": 1}, None),
        ("weather", {}, ["06", "06"], {"done": 9, "no input": 1, "incomplete": 1}, None),
    ],
)
def test_a_day_that_arco_calls_valid_before_it_is_filled_is_taken_up_when_it_is(
    stage, settings, empty_hours, first_ends, later_ends, wind_run, client, tmp_path
):
    """The run goes a day beyond the archive. That day gave nothing too, but the archive does not claim it."""
    dates = {"valid_time_start": "2019-12-31", "valid_time_stop": "2020-01-03", "valid_time_stop_era5t": "2020-01-10"}
    whole = xr.load_dataset(next((tmp_path / "era5").iterdir())).assign_attrs(dates)
    run = wind_run | {"stages": [stage], "wind": settings, "end": "2020-01-11"}
    run["inputs"] = {"era5": str(tmp_path / "arco.zarr")}
    first, last = (np.datetime64(f"2020-01-07T{hour}") for hour in empty_hours)
    whole.where((whole.valid_time < first) | (whole.valid_time > last)).to_zarr(tmp_path / "arco.zarr", zarr_format=2)
    assert computed(drift_cloud.run(run, client)) == {stage: first_ends}
    summary = drift_cloud.run(run, client)
    assert computed(summary) == {stage: later_ends or {"incomplete": 1}}
    assert summary.ok == status(Location(run["output"]), load_run_file(run)).ok == bool(later_ends)
    assert ("asked again" if later_ends else "tried again") in reasons(summary, stage)

    whole.to_zarr(tmp_path / "arco.zarr", mode="w", zarr_format=2)
    assert drift_cloud.run(run, client).ok
    assert computed(drift_cloud.run(run, client)) == {}
    drift_cloud.run(run, client, output=tmp_path / "backfill")
    assert_same_stores(run["output"], tmp_path / "backfill")


def test_a_zarr_input_that_grows_by_the_hour_has_its_last_day_made_once_that_is_whole(wind_run, client, tmp_path):
    winds = xr.load_dataset(next((tmp_path / "era5").iterdir()))
    run = wind_run | {"inputs": {"era5": str(tmp_path / "growing.zarr")}}
    winds.sel(valid_time=slice("2020-01-10T00")).to_zarr(tmp_path / "growing.zarr", zarr_format=2)
    assert computed(drift_cloud.run(run, client, end="latest")) == {"wind": {"done": 9}}
    assert computed(drift_cloud.run(run, client)) == {"wind": {"no input": 1}}
    winds.to_zarr(tmp_path / "growing.zarr", mode="w", zarr_format=2)
    assert computed(drift_cloud.run(run, client)) == {"wind": {"done": 1}}
