import json
import warnings
from datetime import date

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.simulate.campaign import component_rmse, drift_errors, simulate_inputs
from drift_cloud.simulate.world import World
from tests.helpers import computed, save_run_file


def test_real_ssmi_pair_agrees_with_met_norway(shared, client, tmp_path):
    assert drift_cloud.run(shared / "runs/ssmi-1997.yaml", client, output=tmp_path).ok
    theirs = pd.read_csv(shared / "data/tb/ssmi-f13_19970302_met-cmcc.csv").to_xarray()
    store = xr.open_zarr(tmp_path / "nh/drift/ssmi-f13.zarr")
    ours = store.isel(time=1).load().sel(xc=theirs.xc, yc=theirs.yc)
    difference = np.hypot(ours.dX - theirs.dX, ours.dY - theirs.dY)
    assert difference.count() > 230
    assert float(difference.median()) == pytest.approx(1.7, abs=0.05)
    hours = (ours.t1 - ours.t0) / np.timedelta64(1, "h")
    assert 14 < hours.min() < hours.max() < 29
    assert "imagery" in store.ice_mask


def test_real_smmr_swaths_give_48_hour_vectors(shared, client, tmp_path):
    summary = drift_cloud.run(shared / "runs/smmr-1984.yaml", client, output=tmp_path)
    assert computed(summary)["tb/smmr-ni07"] == {"done": 2, "no input": 1}
    drift = xr.open_zarr(tmp_path / "nh/drift/smmr-ni07.zarr").isel(time=2)
    assert int(drift.dX.count()) == pytest.approx(25, abs=1)
    assert drift.time_bnds.diff("nv") == np.timedelta64(48, "h")
    assert float(((drift.t1 - drift.t0) / np.timedelta64(1, "h")).mean()) == pytest.approx(48.7, abs=0.1)


def test_real_southern_binaries_track(data, client, tmp_path, caplog):
    source = {"path": str(data / "tb/tb_f08_*.bin"), "channels": ["19h", "19v"]}
    request = {
        "hemisphere": "sh",
        "start": "1987-07-09",
        "end": "1987-07-10",
        "inputs": {"imagery": {"ssmi-f08": source}},
        # These coarse channels give vectors in just under the usual 40 % of the cells.
        "merge": {"least_coverage": 0.3},
    }
    assert drift_cloud.run(request, client, output=tmp_path).ok
    assert "may be too low" in caplog.text
    assert xr.open_zarr(tmp_path / "sh/drift/ssmi-f08.zarr").dX.count() > 250
    merged = xr.open_zarr(tmp_path / "sh/drift/merged.zarr").isel(time=1)
    assert merged.dX.count() > 250
    assert merged.lat.where(merged.dX.notnull()).max() < -58


def test_real_all_fill_granules_are_no_input(data, client, tmp_path):
    inputs = {"imagery": {"ssmi-f13": str(data / "swaths/1C.F13.*")}}
    summary = drift_cloud.run(
        {"hemisphere": "nh", "start": "1995-05-03", "end": "1995-05-03", "inputs": inputs}, client, output=tmp_path
    )
    assert summary.ok
    assert computed(summary)["tb/ssmi-f13"] == {"no input": 1}


@pytest.mark.parametrize("name", ["amsr2-gw1", "ssmis-f18", "merged"])
def test_simulated_arctic_motion_is_recovered(winter_output, name):
    errors = drift_errors(World("nh"), xr.open_zarr(winter_output / f"nh/drift/{name}.zarr"))[1:]
    assert np.isfinite(errors).sum(axis=(1, 2)).min() > 900
    assert component_rmse(errors) < 2.5
    # Noise draws CMCC towards half-pixel shifts, which biases slow drift a little.
    assert abs(np.nanmean(errors)) < 1


@pytest.mark.slow
def test_simulated_antarctic_through_spring_into_summer(client, tmp_path):
    world, first = World("sh", seed=3), date(2019, 10, 30)
    content = simulate_inputs(tmp_path, world, first, date(2019, 11, 1), {"amsr2-gw1": first, "ssmis-f17": first})
    assert drift_cloud.run(save_run_file(tmp_path, content), client, output=tmp_path / "output").ok
    stores = drift_cloud.open_record(tmp_path / "output")["sh/drift"]
    for name in ("amsr2-gw1", "ssmis-f17"):
        errors = drift_errors(world, stores[name].to_dataset())
        assert np.isfinite(errors[1]).sum() > 2000
        assert component_rmse(errors) < 3
        assert np.isnan(errors[2]).all()
        assert (stores[name].status_flag[2] == 4).sum() > 2000
    assert stores["amsr2-gw1"].withheld_dX[2].count() > 2000
    assert "withheld_dX" not in stores["ssmis-f17"]
    assert [int((stores["merged"].status_flag[day] == flag).sum()) > 2000 for day, flag in ((1, 25), (2, 23))] == [
        True,
        True,
    ]


def test_stores_open_in_plain_xarray_and_hide_nothing_as_zero(winter_output):
    # On several threads, xarray's own filter for NaN times is lifted now and then, whatever the store.
    with warnings.catch_warnings(), dask.config.set(scheduler="synchronous"):
        warnings.simplefilter("error")
        stores = {path.stem: xr.open_zarr(path).load() for path in (winter_output / "nh").glob("*/*.zarr")}
        tb = xr.open_zarr(winter_output / "nh/tb/amsr2-gw1.zarr").load()
    assert tb.tb.dims == ("time", "channel", "yc", "xc")
    assert tb.tb.sel(channel="37H").min() > 130
    assert (np.abs(tb.observation_time - tb.time).max(skipna=True)) <= np.timedelta64(12, "h")
    drift = xr.open_zarr(winter_output / "nh/drift/ssmis-f18.zarr").load()
    assert drift.state.values.tolist() == [2, 1, 1, 1, 1]
    assert drift.dX[0].isnull().all()
    assert (drift.status_flag[0] == 0).all()
    for name in ("dX", "dY", "uncert_dX_and_dY", "t0", "t1"):
        for store in (drift, stores["merged"], stores["era5-wind"]):
            assert (store[name].notnull() == (store.status_flag >= 20)).all()
    assert json.loads(drift.settings)["maximum_speed_m_s"] == 0.45
    assert "trend" in stores["merged"].warning
    assert "Simulated" in drift.comment


def test_track_on_a_tb_store_matches_the_stage_in_the_pack(winter_output):
    tb = xr.open_zarr(winter_output / "nh/tb/amsr2-gw1.zarr")
    field = drift_cloud.track(tb.isel(time=1), tb.isel(time=[2]))
    stored = xr.open_zarr(winter_output / "nh/drift/amsr2-gw1.zarr").isel(time=2)
    assert abs(field.dX - stored.dX).compute().median() < 1e-3
    assert field.uncert_dX_and_dY.min() == pytest.approx(1.7)
