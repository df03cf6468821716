import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import drift_cloud
from drift_cloud.simulate.world import World
from drift_cloud.validation.validate import validate
from tests.helpers import command, edit_run_file


@pytest.fixture(scope="module")
def buoys(tmp_path_factory):
    """Simulated hourly buoys that move with the simulated truth."""
    world, rows = World("nh"), []
    position = (np.arange(-900, 900, 240) + 1j * np.arange(-500, 1300, 240)[:, None]).ravel() + 0.0
    names = [f"buoy {index}" for index in range(len(position))]
    for time in pd.date_range("2019-11-01", "2019-11-06", freq="h"):
        longitude, latitude = world.grid.unproject(position.real, position.imag)
        rows.append(pd.DataFrame({"id": names, "time": time, "lat": latitude, "lon": longitude}))
        position += world.displacement(position, (time + pd.Timedelta(hours=12)).date()) / 24
    path = tmp_path_factory.mktemp("buoys") / "simulated.csv"
    pd.concat(rows).to_csv(path, index=False)
    return path


@pytest.mark.slow
def test_real_osi_405_against_iabp(data):
    arguments = (
        data / "record/drift_nh_2024.nc",
        data / "buoys/iabp-2024",
        "--start",
        "2024-01-03",
        "--end",
        "2024-04-30",
    )
    found = json.loads(command("validate", *arguments, "--json", "--no-speed-filter").stdout)["all"]
    assert found["n"] == 1525
    assert (found["rmse_dX"], found["rmse_dY"]) == pytest.approx((2.20, 1.97), abs=0.005)
    assert max(abs(found["bias_dX"]), abs(found["bias_dY"])) < 0.15


@pytest.mark.slow
def test_an_output_is_scored_by_source_and_yields_a_table_for_the_run_file(winter_copy, buoys, client, tmp_path):
    run_file, output = winter_copy
    found = validate(str(output), [str(buoys)])
    results = found.results
    assert results["all"] == results["source"]["merged"]
    assert set(results["source"]) == {"merged", "amsr2-gw1", "ssmis-f18", "era5-wind"}
    assert 1 < results["source"]["amsr2-gw1"]["rmse_dX"] < 2.5
    assert sum(row["n"] for row in results["flag"].values()) == results["all"]["n"] == results["season"]["winter"]["n"]
    found.save(None, str(run_file.parent / "table.yaml"), None)
    edit_run_file(run_file, lambda run: run.update(uncertainty="table.yaml"))
    drift_cloud.run(run_file, client, output=output, overwrite=True)
    drift = xr.open_zarr(output / "nh/drift/ssmis-f18.zarr")
    stated = float(drift.uncert_dX_and_dY.where(drift.status_flag == 30).max())
    assert stated != pytest.approx(2.3)
    assert stated == pytest.approx(results["source"]["ssmis-f18"]["rmse_dX"], abs=0.5)


def test_checked_tracks_are_cf_trajectories_that_read_back(winter_output, buoys, tmp_path):
    found = validate(str(winter_output / "nh/drift/merged.zarr"), [str(buoys)])
    found.save(None, None, str(tmp_path / "tracks.nc"))
    CheckSuite.load_all_available_checkers()
    findings = tmp_path / "report.txt"
    assert ComplianceChecker.run_checker(
        str(tmp_path / "tracks.nc"), ["cf:1.8"], 0, "normal", output_filename=str(findings)
    )[0], findings.read_text()
    again = validate(str(winter_output / "nh/drift/merged.zarr"), [str(tmp_path / "tracks.nc")], speed_filter=False)
    assert again.results["all"] == found.results["all"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2001-01-01,85,0\n2001-01-02,85,1", "drift runs from 2019-11-01 to 2019-11-05, the buoys from 2001-01-01"),
        ("2019-11-02 12:00,-70,0\n2019-11-03 12:00,-70,1", "had no vector"),
    ],
)
def test_no_matchups_says_why(rows, message, winter_output, tmp_path):
    (tmp_path / "buoy.csv").write_text(f"time,lat,lon\n{rows}")
    with pytest.raises(ValueError, match=f"no matchups.*{message}"):
        validate(str(winter_output), [str(tmp_path / "buoy.csv")])


def test_a_node_of_the_record_is_scored_as_its_store_is(winter_output, buoys):
    record, of_files = drift_cloud.open_record(winter_output), drift_cloud.validate(winter_output, buoys)
    xr.testing.assert_allclose(drift_cloud.validate(record["nh/drift/merged"], drift_cloud.read(buoys)), of_files)
    with pytest.raises(ValueError, match="give the output's path, or one of its stores"):
        drift_cloud.validate(record, buoys)


def test_dates_limit_the_fields(winter_output, buoys):
    one_day = validate(str(winter_output), [str(buoys)], start=str(date(2019, 11, 3)), end="2019-11-03")
    assert (one_day.results["dates"], one_day.results["products"]) == (
        ["2019-11-03"] * 2,
        [f"{winter_output} (simulated)"],
    )
    assert 20 < one_day.results["all"]["n"] <= 64
