"""SIGRID-3 charts as a source of fusion."""

import shutil

import numpy as np
import pytest
import xarray as xr
from shapely import box

import drift_cloud
from drift_cloud.grids import ease2
from drift_cloud.readers.datasets import on_grid
from tests.gis_files import pack, write_chart
from tests.servers import file_server

# Columns of 75 km cells, eastward from the pole's.
WEST = {(0, 1): "CT=92 FA=08", (1, 2): "CT=92 FA=06", (2, 3): "CT=37", (3, 4): "CT=20", (4, 4.4): "CT=20"}
EAST = {(3, 4): "CT=60", (4.6, 5): "CT=60", (5, 6): "POLY_TYPE=W"}


def chart(path, columns, hemisphere="nh"):
    eggs = {box(75e3 * left, 2250e3, 75e3 * right, 2325e3): codes for (left, right), codes in columns.items()}
    return write_chart(path, eggs, ease2(hemisphere, 75).crs)


def fuse(source, client, output, hemisphere="nh"):
    run = {"hemisphere": hemisphere, "start": "2020-01-06", "end": "2020-01-07"}
    summary = drift_cloud.run(
        run | {"fusion": {"grid": "ease2-75km", "concentration": {"cis": source}}}, client, output=output
    )
    return summary, xr.open_zarr(output / hemisphere / "fusion.zarr").sel(yc=2287.5, xc=slice(0, 450)).load()


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_a_days_regional_charts_make_one_source_with_the_papers_sigmas(client, tmp_path, hemisphere):
    chart(tmp_path / "charts/west_20200106.shp", WEST, hemisphere)
    chart(tmp_path / "charts/east_20200106.gpkg", EAST, hemisphere)
    chart(tmp_path / "charts/far_20200106.shp", {(0, 6): "CT=10"}, "sh" if hemisphere == "nh" else "nh")
    summary, fused = fuse(str(tmp_path / "charts"), client, tmp_path / "out", hemisphere)
    assert summary.ok
    np.testing.assert_allclose(fused.concentration[0], [1, 1, 0.5, 0.4, 0.4, 0], atol=1e-4)
    np.testing.assert_allclose(fused.concentration_uncertainty[0, :5], [0.01, 0.3, 0.2, 0.1, 0.1], atol=1e-4)
    assert (fused.concentration_sources[0] == 1).all()
    assert fused.concentration[1].isnull().all()


def test_a_late_chart_is_added_and_one_of_another_region_does_not_replace_a_lost_one(client, tmp_path):
    west = chart(tmp_path / "charts/west_20200106.gpkg", WEST)
    source = f"{tmp_path}/charts/*"
    assert fuse(source, client, tmp_path / "out")[1].concentration.count() == 4
    chart(tmp_path / "charts/east_20200106.gpkg", EAST)
    assert fuse(source, client, tmp_path / "out")[1].concentration.count() == 6
    west.unlink()
    chart(tmp_path / "charts/north_20200106.gpkg", {(8, 9): "CT=10"})
    assert fuse(source, client, tmp_path / "out")[1].concentration.count() == 6


def test_each_regions_path_on_a_web_server_counts(client, tmp_path):
    chart(tmp_path / "charts/west_20200106.shp", WEST)
    chart(tmp_path / "charts/east_20200106.shp", EAST)
    with file_server(tmp_path / "charts") as server:
        paths = [f"{server.url}/{region}_{{date:%Y%m%d}}.shp" for region in ("west", "east")]
        assert fuse(paths, client, tmp_path / "out")[1].concentration.count() == 6


def test_zips_of_gridded_files_must_still_not_share_a_day(client, tmp_path):
    maps = {"ice_conc": (("time",), np.ones((1, 144, 144)), {"units": "1"})}
    (tmp_path / "in").mkdir()
    on_grid(ease2("nh", 75), maps, time=[np.datetime64("2020-01-06T12", "ns")]).to_netcdf(tmp_path / "in/ice.nc")
    shutil.copy(pack(tmp_path / "a.zip", tmp_path / "in"), tmp_path / "b.zip")
    summary, _ = fuse({"path": f"{tmp_path}/*.zip", "uncertainty": 0.1}, client, tmp_path / "out")
    assert not summary.ok and "b.zip: and a.zip both hold 2020-01-06" in str(summary)


def test_a_chart_is_refused_where_it_cannot_serve(client, tmp_path):
    path = str(chart(tmp_path / "west_20200106.shp", WEST))
    with pytest.raises(ValueError, match="is an ice chart, which has no option variable"):
        fuse({"path": path, "variable": "CA"}, client, tmp_path / "out")
    run = {"hemisphere": "nh", "start": "2020-01-06", "end": "2020-01-06", "stages": ["masks"]}
    with pytest.raises(ValueError, match="can be a source of fusion but no daily concentration"):
        drift_cloud.run(run | {"inputs": {"concentration": path}}, client, output=tmp_path / "out")
