"""AMSR3, and the sensors that are not in the table. All on simulated files."""

from datetime import date, timedelta

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.pipeline.planning.declaration import declare
from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.science.ice_type import asimir
from drift_cloud.simulate.campaign import MISSIONS, component_rmse, drift_errors
from drift_cloud.simulate.grid_files import write_concentration, write_era5
from drift_cloud.simulate.orbits import Orbit
from drift_cloud.simulate.scene import scenes
from drift_cloud.simulate.world import World
from tests.amsr3_files import write_amsr3_day
from tests.helpers import assert_same_stores, reasons
from tests.service import day


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hemisphere", "level", "first"), [("nh", "R", date(2026, 11, 1)), ("sh", "B", date(2026, 8, 1))]
)
def test_a_record_goes_on_from_amsr2_to_amsr3_without_a_gap(hemisphere, level, first, client, tmp_path):
    """AMSR2 has the first three days, and AMSR3 the third to the fifth."""
    world, days = World(hemisphere), [first + timedelta(count) for count in range(5)]
    write_era5(tmp_path / "era5", world, first - timedelta(1), days[-1], hours=6, degrees=3)
    write_amsr2, orbit = MISSIONS["amsr2-gw1"]
    for scene in scenes(world, first, days[-1]):
        write_concentration(tmp_path / "concentration", world, scene.day)
        if scene.day <= days[2]:
            write_amsr2(tmp_path / "amsr2-gw1", scene, orbit)
        if scene.day >= days[2]:
            write_amsr3_day(tmp_path / "amsr3-gw", scene, Orbit("amsr3-gw", 2.6, 100, 5891.0), level)
    inputs = {name: str(tmp_path / name) for name in ("era5", "concentration")}
    run = {"hemisphere": hemisphere, "start": first, "end": "latest", "reference_period": days[:2], "inputs": inputs}
    run |= {"stages": ["tb", "drift", "wind", "tune", "wind-drift", "merge"], "output": str(tmp_path / "out")}
    inputs["imagery"] = {"amsr2-gw1": str(tmp_path / "amsr2-gw1")}
    assert drift_cloud.run(run, client).ok
    inputs["imagery"]["amsr3-gw"] = str(tmp_path / "amsr3-gw")
    summary = drift_cloud.run(run, client)
    assert summary.ok
    assert reasons(summary, "drift/merged") == {"up to date": 3, "new": 2}

    merged = xr.open_zarr(tmp_path / f"out/{hemisphere}/drift/merged.zarr").isel(time=slice(1, None))
    errors = drift_errors(world, merged.where(merged.sensor_count > 0))
    counts = np.isfinite(errors).sum(axis=(1, 2))
    assert counts.min() > max(0.9 * counts.max(), 300)
    assert component_rmse(errors[2:]) < 1.2 * component_rmse(errors[:2]) < 3.5
    drift_cloud.run(run, client, output=tmp_path / "backfill")
    assert_same_stores(tmp_path / "out", tmp_path / "backfill")


def declared(imagery, **keys):
    inputs = {"imagery": imagery, "concentration": "x", "era5": "x"}
    run = load_run_file({"hemisphere": "nh", "start": day(0), "end": day(0), "inputs": inputs} | keys)
    return declare(run, "nh", day(0), {})[0].planned


def test_amsr3_counts_as_amsr_in_tracking_the_fit_and_ice_type():
    products = declared({"amsr3-gw": {"path": "x", "channels": list(asimir.CHANNELS)}})
    for name in ("free_drift_parameters", "type/asimir", "type/ecice-uncorrected", "type/bayesian-uncorrected"):
        assert any(need.name.endswith("/amsr3-gw") for need in products[name].needs), name
    drift, as_amsr2 = products["drift/amsr3-gw"], declared({"amsr2-gw1": "x"})["drift/amsr2-gw1"]
    assert (drift.settings, drift.schema.variables) == (as_amsr2.settings, as_amsr2.schema.variables)
    assert "AMSR2's uncertainties" in drift.schema.attrs["assumed"]
    assert "assumed" not in as_amsr2.schema.attrs
