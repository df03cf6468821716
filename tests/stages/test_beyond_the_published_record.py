from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.seasons import TIME_UNITS, days_between
from drift_cloud.simulate.campaign import component_rmse, drift_errors
from drift_cloud.simulate.grid_files import write_concentration, write_era5
from drift_cloud.simulate.orbits import Orbit
from drift_cloud.simulate.scene import scenes
from drift_cloud.simulate.swath_files import write_gpm
from drift_cloud.simulate.world import World
from tests.helpers import edit_run_file

WORLD = World("nh")


@pytest.mark.slow
@pytest.mark.parametrize(("method", "spacing"), [("refined", 25), ("cmcc", 25), ("two-step", 37.5)])
def test_finer_grids_reach_the_merged_record(method, spacing, winter_copy, winter_output, client):
    run_file, output = winter_copy
    edit_run_file(run_file, lambda run: run.update(drift={"method": method, "spacing_km": spacing}))
    with pytest.raises(ValueError, match="spacing_km"):
        drift_cloud.run(run_file, client, output=output, stages=["merge"], overwrite=True)
    assert drift_cloud.run(run_file, client, output=output, overwrite=True).ok
    coarse, fine = (
        drift_errors(WORLD, xr.open_zarr(folder / "nh/drift/merged.zarr")) for folder in (winter_output, output)
    )
    assert fine.shape[1] == 10800 / spacing
    assert np.isfinite(fine).sum() == pytest.approx((75 / spacing) ** 2 * np.isfinite(coarse).sum(), rel=0.1)
    # The truth runs from noon to noon, and no tracker can mend that the images are three hours off.
    assert component_rmse(fine[1:]) < (0.9 if method == "refined" else 1.1) * component_rmse(coarse[1:])


@pytest.mark.slow
def test_smmr_every_second_day_gives_a_daily_record_with_its_pole_hole_filled(client, tmp_path):
    first, last = date(1984, 12, 21), date(1984, 12, 25)
    orbit = Orbit("smmr-ni07", 4.0, 60)
    write_era5(tmp_path / "era5", WORLD, first, last)
    (tmp_path / "smmr").mkdir()
    for scene in scenes(WORLD, first, last):
        if scene.day not in days_between(first, last)[::2]:
            continue
        write_concentration(tmp_path / "concentration", WORLD, scene.day)
        seconds = np.concatenate([times for _, times in orbit.granules(scene.day, 1, WORLD)])
        longitude, latitude = orbit.positions(seconds)
        images = scene.observe(("37H", "37V"), longitude, latitude, seconds)
        swath = {
            name: (("scan", "pixel"), values, {"units": "K"})
            for name, values in zip(("tb37h", "tb37v"), images, strict=True)
        }
        swath |= {
            "lon": (("scan", "pixel"), longitude),
            "lat": (("scan", "pixel"), latitude),
            "time": ("scan", seconds, {"units": TIME_UNITS}),
        }
        xr.Dataset(swath).to_netcdf(tmp_path / f"smmr/{scene.day}.nc")
    inputs = {name: str(tmp_path / name) for name in ("era5", "concentration")} | {
        "imagery": {"smmr-ni07": str(tmp_path / "smmr")}
    }
    run = {"hemisphere": "nh", "start": first, "end": last, "inputs": inputs, "tune": {"parameters": "published"}}
    assert drift_cloud.run(run, client, output=tmp_path / "output").ok
    smmr, merged = (xr.open_zarr(tmp_path / f"output/nh/drift/{name}.zarr").load() for name in ("smmr-ni07", "merged"))
    tracked = (smmr.status_flag[2] == 30).values
    assert tracked.sum() > 800
    assert smmr.uncert_dX_and_dY.min() == pytest.approx(2 * 1.5 * 2.3)
    for day in (1, 2):
        np.testing.assert_allclose(merged.dX.values[day][tracked], smmr.dX.values[2][tracked] / 2, atol=1e-4)
    hole = merged.status_flag.isel(time=slice(1, None)).where(merged.lat > 85)
    assert set(np.unique(hole.fillna(22))) == {22, 23}


def test_f08_is_tracked_at_37_ghz(client, tmp_path):
    first, last = date(1989, 1, 10), date(1989, 1, 11)
    for scene in scenes(WORLD, first, last):
        write_gpm(tmp_path / "f08", scene, Orbit("ssmi-f08", 3.8, 64))
    run = {"hemisphere": "nh", "start": first, "end": last, "inputs": {"imagery": {"ssmi-f08": str(tmp_path / "f08")}}}
    assert drift_cloud.run(run, client, output=tmp_path / "output", stages=["tb", "drift"]).ok
    drift = xr.open_zarr(tmp_path / "output/nh/drift/ssmi-f08.zarr")
    assert '"37H"' in drift.settings
    assert drift.dX.count() > 1000
    assert component_rmse(drift_errors(WORLD, drift)) < drift.uncert_dX_and_dY.min() == pytest.approx(1.5 * 2.3)
