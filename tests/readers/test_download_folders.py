"""Folders as downloads leave them: with sidecars, empty days, days of zeros and files of both hemispheres."""

import h5py
import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.grids import Grid, nsidc_stereographic, original_ease
from drift_cloud.land import land_mask
from tests.helpers import computed
from tests.readers.small_files import GRID, RAMP, ice, maps, noons, reread, saved, weather

BALTIC = Grid("EPSG:6931", 900.0, -2700.0, 50.0, 50.0, GRID.shape)


def fuse(path, client, output, hemisphere="nh", end="2020-01-03", **options):
    fusion = {"grid": "ease2-75km", "concentration": {"one": {"path": path, "uncertainty": 0.1} | options}}
    run = {"hemisphere": hemisphere, "start": "2020-01-01", "end": end, "fusion": fusion}
    return drift_cloud.run(run, client, output=output)


@pytest.mark.parametrize("pattern", ["", "/*"])
@pytest.mark.parametrize("name", ["NSIDC0051_SEAICE_PS_N25km_2020010{}_v2.0.nc", "day{}.nc"])
def test_sidecars_are_passed_over_and_a_file_without_data_is_a_day_without_input(name, pattern, client, tmp_path):
    for day in (1, 2, 3):
        path = saved(ice(days=[day]).drop_vars("sic" if day == 1 else []), tmp_path / "ice" / name.format(day))
        for suffix in (".xml", ".md5", ".png", ".txt"):
            path.with_name(path.name + suffix).write_text("what comes with it")
    (tmp_path / "ice/README").write_text("read me")
    summary = fuse(f"{tmp_path}/ice{pattern}", client, tmp_path / "output")
    assert (summary.ok, computed(summary)) == (True, {"fusion": {"done": 2, "no input": 1}})
    assert drift_cloud.read(tmp_path / "ice/*").time.values.tolist() == noons(2, 3).tolist()
    with pytest.raises(ValueError, match="holds no data variable"):
        drift_cloud.read(tmp_path / "ice" / name.format(1))


def test_imagery_and_winds_may_begin_with_an_empty_file(client, tmp_path):
    image, winds = maps({"tb37h": (200, {"units": "K"})}, [2]), weather(u10=(5, "m/s"), v10=(0, "m/s"))
    saved(maps({}, [1]), tmp_path / "tb/1.nc"), saved(image, tmp_path / "tb/2.nc")
    saved(winds[[]].assign_coords(winds.coords), tmp_path / "era5/1.nc"), saved(winds, tmp_path / "era5/2.nc")
    inputs = {"imagery": {"ssmi-f13": {"path": tmp_path / "tb", "channels": ["37H"]}}, "era5": tmp_path / "era5"}
    run = {"hemisphere": "nh", "start": "2020-01-01", "end": "2020-01-02", "stages": ["tb", "wind"], "inputs": inputs}
    summary, one_of_two = drift_cloud.run(run, client, output=tmp_path / "output"), {"done": 1, "no input": 1}
    assert (summary.ok, computed(summary)) == (True, {"tb/ssmi-f13": one_of_two, "wind": one_of_two})


@pytest.mark.parametrize(
    ("grid", "peaks", "gaps"),
    [
        (GRID, [0], [0]),
        (GRID, [1, 0, 0, 1], [1, 2]),
        (GRID, [1, *[0] * 16, 1], []),
        (BALTIC, [0.9, 0, 0.9], [1]),
        (BALTIC, [0], []),
        (BALTIC, [0.9, 0], []),
        (BALTIC, [0.2, 0, 0.2], []),
    ],
)
def test_zeros_are_a_gap_only_where_ice_cannot_have_gone(grid, peaks, gaps, tmp_path):
    found = reread(ice(np.multiply.outer(peaks, RAMP), days=1 + np.arange(len(peaks)), grid=grid), tmp_path)
    assert np.flatnonzero(found.concentration.isnull().all(["yc", "xc"])).tolist() == gaps


def test_a_file_with_both_hemispheres_follows_the_runs(client, tmp_path):
    with h5py.File(path := tmp_path / "AMSR_U2_L3_SeaIce25km_B04_20200101.he5", "w") as file:
        for side, percent in (("nh", 80), ("sh", 60)):
            values = np.where(land_mask(nsidc_stereographic(side, 25)), 120, percent)
            file[f"HDFEOS/GRIDS/{side[0].upper()}pPolarGrid25km/Data Fields/SI_25km_{side.upper()}_ICECON_DAY"] = values
    assert fuse(path, client, tmp_path, "both", "2020-01-01").ok
    peaks = [xr.open_zarr(tmp_path / side / "fusion.zarr").concentration.max().values for side in ("nh", "sh")]
    assert peaks == pytest.approx([0.8, 0.6], abs=1e-3)
    np.testing.assert_array_equal(drift_cloud.read(path, hemisphere="sh").land, values == 120)
    with pytest.raises(ValueError, match="holds nothing for the hemisphere sh"):
        reread(ice(), tmp_path, hemisphere="sh")


def test_an_uncertainty_that_is_only_linked_is_used(tmp_path):
    others = {"error_flag": (1, {}), "sic_std": (5.0, {"units": "%"}), "count": (9, {})}
    found = reread(ice(ancillary_variables="count error_flag sic_std").assign(maps(others)), tmp_path)
    assert found.concentration_uncertainty.mean() == pytest.approx(0.05)


@pytest.mark.parametrize("side", ["nh", "sh"])
def test_nsidcs_flat_concentration(side, client, tmp_path):
    counts = np.full(nsidc_stereographic(side, 25).shape, 200, "u1")
    counts[0, :5] = 250, 251, 253, 254, 255
    (path := tmp_path / f"nt_20200102_f17_v1.1_{side[0]}.bin").write_bytes(b" " * 300 + counts.tobytes())
    found = drift_cloud.read(path)
    np.testing.assert_allclose(found.concentration[0, 0, :6], [1, np.nan, np.nan, np.nan, np.nan, 0.8])
    assert (np.flatnonzero(found.land).tolist(), found.time) == ([2, 3], noons(2))
    assert computed(fuse(path, client, tmp_path, side)) == {"fusion": {"done": 1, "no input": 2}}
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(ValueError, match="bytes where its grid needs"):
        drift_cloud.read(path)


def test_nsidcs_age(tmp_path):
    grid = original_ease("nh", 12.5)
    codes = np.zeros(grid.shape, "u1")
    codes[0, :4] = 1, 16, 20, 21
    time = ("time", [18262.0, 18269.0], {"units": "days since 1970-01-01", "calendar": "julian"})
    found = reread(maps({"age_of_sea_ice": (codes, {})}, (1, 8), grid).assign_coords(time=time), tmp_path)
    np.testing.assert_array_equal(found.sea_ice_age[1, 0, :5], [1, 16, np.nan, np.nan, 0])
    assert (np.flatnonzero(found.land).tolist(), found.time[1]) == ([2], np.datetime64("2020-01-08"))
    assert float(found.xc[-1]) == pytest.approx(4524.688 - 12.534 / 2, abs=0.01)


def test_bremens_real_multiyear_map_has_its_ice_in_the_weddell_sea(shared):
    found = drift_cloud.read(shared / "cases/MultiYearIce-Antarctic-20220416.nc").squeeze()
    area = found.multiyear_fraction * 12.5**2 / 1e6
    assert (float(area.sum()), found.time) == (pytest.approx(0.93, abs=0.005), np.datetime64("2022-04-16T12"))
    assert area.where((found.xc < 0) & (found.yc > 0)).sum() > 0.6 * area.sum()


def test_zeros_round_a_wide_pole_hole_are_a_gap(tmp_path):
    grid = nsidc_stereographic("nh", 100)
    zeros = np.where(grid.longitudes_latitudes()[1] > 84, np.nan, 0)
    assert reread(ice(zeros, grid=grid), tmp_path).concentration.count() == 0


def test_every_second_cell_of_bremens_map_is_not_taken_for_a_coarser_grid(tmp_path):
    thinned = xr.Dataset({"MYI": (("X", "Y"), np.zeros((332, 316)), {"units": "%"})})
    with pytest.raises(ValueError, match="a map needs"):
        reread(thinned, tmp_path, "MultiYearIce-Antarctic-20220416.nc")
