from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.grids import drift_grid
from drift_cloud.readers.datasets import on_grid
from drift_cloud.seasons import noon
from drift_cloud.simulate.grid_files import write_concentration, write_era5
from drift_cloud.simulate.world import World
from tests.helpers import computed

pytestmark = pytest.mark.slow

WORLD = World("nh")
NEAR = np.abs(WORLD.grid.positions()) < 3000


@pytest.fixture
def winds(tmp_path):
    write_era5(tmp_path / "source", WORLD, date(2020, 7, 14), date(2020, 7, 17))
    for day in (14, 15, 16, 17):
        write_concentration(tmp_path / "concentration", WORLD, date(2020, 7, day))
    return xr.load_dataset(next((tmp_path / "source").iterdir()))


def run_on(files, tmp_path, client, **extra):
    (tmp_path / "era5").mkdir(exist_ok=True)
    for name, dataset in files.items():
        dataset.to_netcdf(tmp_path / "era5" / name)
    inputs = {"era5": str(tmp_path / "era5"), "concentration": str(tmp_path / "concentration")} | extra.pop(
        "inputs", {}
    )
    request = {"hemisphere": "nh", "start": "2020-07-15", "end": "2020-07-17", "tune": {"parameters": "published"}}
    summary = drift_cloud.run(request | {"inputs": inputs} | extra, client, output=tmp_path / "output")
    return summary, drift_cloud.open_record(tmp_path / "output")["nh"]


def test_ncar_files_give_the_noon_to_noon_mean_and_table_3_gives_the_drift(winds, tmp_path, client):
    files = {
        f"e5.oper.an.sfc.128_{code}_10{axis}.ll025sc.2020070100_2020073123.nc": winds[[f"{axis}10"]].rename(
            {f"{axis}10": f"VAR_10{axis.upper()}", "valid_time": "time"}
        )
        for code, axis in ((165, "u"), (166, "v"))
    }
    summary, record = run_on(files, tmp_path, client)
    assert summary.ok
    wind = (record["wind"].wind_x + 1j * record["wind"].wind_y).values[1]
    expected = WORLD.wind(WORLD.grid.positions(), np.array([noon(date(2020, 7, 16)) - 43200]), 86400)[0]
    assert np.percentile(np.abs(wind - expected)[NEAR], 99) < 0.1
    drift = record["drift/era5-wind"].to_dataset().isel(time=1).load()
    ice = (drift.status_flag == 23).values
    assert ice.sum() > 800
    np.testing.assert_allclose(
        (drift.dX + 1j * drift.dY).values[ice], (wind * 0.015 * np.exp(-1j * np.radians(34.3)) * 86.4)[ice], atol=1e-4
    )
    assert drift.uncert_dX_and_dY.max() == pytest.approx(2.6)
    merged = record["drift/merged"].to_dataset().isel(time=1)
    np.testing.assert_array_equal(merged.status_flag == 23, ice)
    assert (merged.sensor_count.values[ice] == 0).all()
    assert "Table 3" in drift.parameters
    assert merged.parameters == drift.parameters


def test_missing_hours_are_reported_and_never_calm(winds, tmp_path, client):
    winds.u10[20:22], winds.v10[64:80] = np.nan, np.nan
    summary, record = run_on({"gaps.nc": winds}, tmp_path, client)
    assert not summary.ok
    assert computed(summary)["wind"] == {"done": 1, "no input": 1, "incomplete": 1}
    assert "2 of the day's time steps have no wind" in str(summary)
    assert record["wind"].wind_x[2].isnull().all()
    assert record["drift/merged"].dX[2].isnull().all()


def test_a_gap_that_the_run_file_allows_for_is_noted_and_mended_when_its_hours_come(winds, tmp_path, client):
    options = {"wind": {"longest_gap_hours": 12}, "stages": ["wind"]}
    summary, _ = run_on({"gaps.nc": winds.drop_isel(valid_time=list(range(20, 28)))}, tmp_path, client, **options)
    assert summary.ok
    assert "8 of the day's time steps have no wind" in str(summary)
    summary, _ = run_on({"late.nc": winds.isel(valid_time=slice(20, 28))}, tmp_path, client, **options)
    assert computed(summary)["wind"]["done"] >= 1
    assert "no wind" not in str(summary)


def test_winds_that_do_not_cover_the_ice_are_reported(winds, tmp_path, client):
    summary, record = run_on({"half.nc": winds.sel(longitude=slice(0, 180))}, tmp_path, client)
    assert "the wind does not cover" in str(summary)
    assert not summary.ok
    drift = record["drift/era5-wind"]
    assert drift.dX.sel(xc=slice(None, 0)).isnull().all()
    assert drift.dX.sel(xc=slice(0, None)).count() > 500


def test_winds_of_a_polar_cap_that_holds_most_of_the_ice_are_no_fault(winds, tmp_path, client):
    summary, record = run_on({"cap.nc": winds.sel(latitude=slice(90, 75))}, tmp_path, client)
    assert summary.ok
    assert "the wind does not cover" in str(summary)
    drift = record["drift/era5-wind"].to_dataset()
    assert drift.dX.where(drift.lat < 74.5).count() == 0
    assert drift.dX[1].count() > 800


def test_a_file_without_winds_is_refused(winds, tmp_path, client):
    with pytest.raises(ValueError, match=r"heat\.nc: has no u10 and v10"):
        run_on({"heat.nc": winds[["u10"]].rename(u10="t2m")}, tmp_path, client)


def parameter_file(path, angle):
    values = {"absA": 2.0, "ThetaA": angle, "C_real": 0.01, "C_imag": 0.0}
    maps = {name: (("month",), np.full((12, 144, 144), value), {}) for name, value in values.items()}
    on_grid(drift_grid("nh"), maps, month=np.arange(1, 13)).to_netcdf(path)
    return {"free_drift_parameters": str(path)}


def test_osi_safs_parameter_file_and_our_own_store_can_be_given(winds, tmp_path, client):
    _, record = run_on({"all.nc": winds}, tmp_path, client, inputs=parameter_file(tmp_path / "osi.nc", -90.0))
    drift, wind = record["drift/era5-wind"].to_dataset().load(), record["wind"].to_dataset().load()
    assert abs(drift.dX - (0.02 * wind.wind_y + 0.01) * 86.4).max() < 1e-4
    assert (drift.status_flag == 30).any()
    assert "osi.nc" in drift.parameters
    earlier = (tmp_path / "output").rename(tmp_path / "earlier") / "nh/free_drift_parameters.zarr"
    _, again = run_on(
        {}, tmp_path, client, inputs={"free_drift_parameters": str(earlier)}, stages=["wind", "wind-drift"]
    )
    xr.testing.assert_allclose(again["drift/era5-wind"].dX, drift.dX)


def test_osi_safs_own_names_and_flags_are_read(winds, tmp_path, client):
    grid, shape = drift_grid("nh"), (12, 144, 144)
    x = np.broadcast_to(grid.positions().real, shape)
    values = {"absA": 0.01 + 0.001 * np.arange(12)[:, None, None], "ThetaA": -25.0, "C_real": 0.0, "C_imag": 0.0}
    maps = {f"{name}_gapfill": (("month",), np.where(x < 500, value, np.nan), {}) for name, value in values.items()}
    maps["flags"] = (("month",), np.select([x < 0, x < 500], [0, 19], 4).astype("i1"), {})
    on_grid(grid, maps, month=np.arange(0, 24, 2)).to_netcdf(tmp_path / "osi.nc")
    _, record = run_on({"all.nc": winds}, tmp_path, client, inputs={"free_drift_parameters": str(tmp_path / "osi.nc")})
    row = {"xc": [-187.5, 187.5, 562.5], "yc": 37.5}
    july = record["free_drift_parameters"].to_dataset().sel(month=7, **row)
    assert july.parameter_flag.values.tolist() == [3, 2, 1]
    np.testing.assert_allclose(july.transfer_coefficient, [0.016, 0.016, 0.015])
    assert record["drift/era5-wind"].status_flag[1].sel(row).values.tolist() == [30, 23, 23]


def test_turning_angles_of_the_wrong_sign_are_refused(winds, tmp_path, client):
    with pytest.raises(ValueError, match="negative in the north"):
        run_on({"all.nc": winds}, tmp_path, client, inputs=parameter_file(tmp_path / "osi.nc", 25.0))


def test_a_given_maximum_extent_replaces_the_derived_one(winds, tmp_path, client):
    grid = drift_grid("nh")
    on_grid(grid, {"mask": ((), (grid.positions().real > 0).astype("i1"), {})}).to_netcdf(tmp_path / "extent.nc")
    _, record = run_on({"all.nc": winds}, tmp_path, client, inputs={"maximum_extent": str(tmp_path / "extent.nc")})
    assert (record["masks"].maximum_extent == (record["masks"].xc > 0)).all()
