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
