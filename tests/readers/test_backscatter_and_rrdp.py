import numpy as np
import pandas as pd
import pytest
import xarray as xr

import drift_cloud


@pytest.mark.parametrize("linear", [False, True])
def test_three_beams_are_brought_to_40_degrees(tmp_path, linear):
    angles = np.tile([[60.0, 50, 60], [38, 28, 38]], (4, 1, 1))
    beams = -15 - 0.3 * (angles - 40)
    beams[0, 0, 1:] = np.nan
    cells = ("numRows", "numCells")
    swath = {
        "sigma0_trip": (
            (*cells, "numSigma"),
            10 ** (beams / 10) if linear else beams,
            {"units": "1" if linear else "dB"},
        ),
        "inc_angle_trip": ((*cells, "numSigma"), angles),
        "latitude": (cells, np.full((4, 2), 80.0)),
        "longitude": (cells, np.full((4, 2), 350.0)),
        "utc_line_nodes": ("numRows", pd.date_range("2020-01-01", periods=4, freq="s")),
    }
    xr.Dataset(swath).to_netcdf(tmp_path / "ascat.nc")
    found = drift_cloud.read(tmp_path / "ascat.nc")
    # The point with one beam takes the assumed slope.
    assert found.backscatter.values.ravel() == pytest.approx([-17, *[-15] * 7], abs=1e-3)
    xr.Dataset(swath).drop_vars("inc_angle_trip").to_netcdf(tmp_path / "ascat.nc")
    with pytest.raises(ValueError, match="has no incidence angle"):
        drift_cloud.read(tmp_path / "ascat.nc")


def test_beams_that_ascats_netcdf_calls_unusable_are_left_out(tmp_path):
    """The points have: all good; one merely usable; one unusable; one with no flag; none usable."""
    usable = np.array([[[0, 0, 0], [0, 1, 0], [2, 0, 0], [0, 0, 255], [2, 2, 2]]], "u1")
    angles = np.tile([60.0, 50, 60], (1, 5, 1))
    cells, beams = ("numRows", "numCells"), ("numRows", "numCells", "numSigma")
    swath = {
        "sigma0_trip": (beams, np.where(usable < 2, -15 - 0.3 * (angles - 40), -3), {"units": "dB"}),
        "inc_angle_trip": (beams, angles),
        "f_usable": (beams, usable, {"_FillValue": 255}),
        "latitude": (cells, np.full((1, 5), 80.0)),
        "longitude": (cells, np.full((1, 5), 350.0)),
        "utc_line_nodes": ("numRows", [6.4e8], {"units": "seconds since 2000-01-01 00:00:00"}),
    }
    xr.Dataset(swath).to_netcdf(tmp_path / "ascat.nc")
    found = drift_cloud.read(tmp_path / "ascat.nc").backscatter.values.ravel()
    np.testing.assert_allclose(found, [-15, -15, -15, -15, np.nan], atol=1e-3)


def test_a_native_ascat_file_says_how_to_convert_it(tmp_path):
    name = "ASCA_SZR_1B_M01_20200101000000Z_20200101014158Z_N_O_20200101004510Z"
    header = bytes([1, 0, 0, 2, 0, 0, 12, 235]) + bytes(12) + f"{'PRODUCT_NAME':30}= {name}\n".encode()
    (path := tmp_path / f"{name}.nat").write_bytes(header + bytes(range(256)) * 20)
    run = {"hemisphere": "nh", "start": "2020-01-01", "end": "2020-01-01", "inputs": {"backscatter": str(path)}}
    for attempt in (lambda: drift_cloud.read(path), lambda: drift_cloud.run(run, output=tmp_path / "out")):
        with pytest.raises(
            ValueError, match=r"Z\.nat: is ASCAT in EPS native .* to netCDF with EUMETSAT's Data Tailor"
        ):
            attempt()
    assert not (tmp_path / "out").exists()


def test_a_real_bufr_orbit_is_gridded(data, client, tmp_path):
    run = {
        "hemisphere": "nh",
        "start": "2017-02-20",
        "end": "2017-02-20",
        "inputs": {"backscatter": f"{data}/swaths/*.bfr"},
    }
    assert drift_cloud.run(run, client, output=tmp_path).ok
    found = xr.open_zarr(tmp_path / "nh/backscatter.zarr").backscatter.compute()
    points = drift_cloud.read(next(data.glob("swaths/*.bfr")))
    assert found.count() > 2 * (points.lat > 50).sum()
    assert float(found.median()) == pytest.approx(float(points.backscatter.where(points.lat > 40).median()), abs=1)


def test_real_rrdp_tables_keep_every_row_in_order(data, tmp_path):
    file = next(data.glob("rrdp/*SIC1-2017-N*"))
    points, lines = drift_cloud.read(file), file.read_text().splitlines()
    assert points.sizes["obs"] == len(lines) - 2
    first = points.isel(obs=0)
    assert [first.lon, first.t2m, first.backscatter] == pytest.approx([132.168, 248.27, -17.48816])
    assert first.tb.sel(channel=["19H", "37V"]).values == pytest.approx([228.49, 238.87])
    (tmp_path / "cut.text").write_text("\n".join(lines[:5])[:-40])
    with pytest.raises(ValueError, match=r"cut\.text: row 3 does not have"):
        drift_cloud.read(tmp_path / "cut.text")
