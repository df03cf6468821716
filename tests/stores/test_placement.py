"""Where rioxarray and GDAL put a store's maps, and what our readers make of the files that they write."""

import json

import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr

import drift_cloud
from drift_cloud.grids import BARENTS, Grid, nsidc_stereographic, original_ease
from tests.helpers import computed, modification_times
from tests.places import MARK_KM, marked_place, marked_store, value_at_mark


@pytest.fixture(scope="module", params=["nh", "sh"])
def marked(request, tmp_path_factory):
    output = tmp_path_factory.mktemp("marked")
    return request.param, output, marked_store(output, request.param).url


def box_round_mark(hemisphere):
    longitude, latitude = marked_place(hemisphere)
    return longitude - 4, latitude - 1, longitude + 4, latitude + 1


@pytest.mark.parametrize("opener", ["open_zarr", "open_record", "read"])
def test_rioxarray_reprojects_and_clips_to_the_right_place(opener, marked):
    hemisphere, output, path = marked
    if opener == "open_record":
        dataset = drift_cloud.open_record(output)[f"{hemisphere}/drift/merged"].to_dataset()
    else:
        dataset = xr.open_zarr(path) if opener == "open_zarr" else drift_cloud.read(path)
    dataset = dataset[["dX", "dY"]].isel(time=0).load()
    (longitude, latitude), (west, south, east, north) = marked_place(hemisphere), box_round_mark(hemisphere)
    outline = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    for maps in (dataset, dataset.dX):
        box = maps.rio.clip_box(west, south, east, north, crs="EPSG:4326")
        inside = maps.rio.clip([{"type": "Polygon", "coordinates": [outline]}], "EPSG:4326")
        # Clipping drops the attribute that names the grid mapping.
        for whole in (maps, box.rio.write_grid_mapping("crs"), inside.rio.write_grid_mapping("crs")):
            degrees = whole.rio.reproject("EPSG:4326", resolution=0.4 if whole is maps else 0.1)
            found = degrees.dX if maps is dataset else degrees
            assert found.sel(x=longitude, y=latitude, method="nearest") == MARK_KM
        assert max(*box.rio.shape, *inside.rio.shape) <= 6


def test_gdal_places_what_xarray_and_rioxarray_save(marked, tmp_path):
    hemisphere, _, path = marked
    day = xr.open_zarr(path).isel(time=[0]).load()
    day.dX.rio.to_raster(tmp_path / "day.tif")
    day.to_netcdf(tmp_path / "day.nc")
    for name in (tmp_path / "day.tif", f"netcdf:{tmp_path}/day.nc:dX"):
        with rasterio.open(name) as raster:
            assert value_at_mark(raster, hemisphere) == MARK_KM


@pytest.mark.parametrize("is_clipped", [False, True])
def test_what_they_save_is_read_at_the_right_scale(is_clipped, marked, tmp_path):
    hemisphere, _, path = marked
    day = xr.open_zarr(path).isel(time=[0])[["dX", "dY"]].load()
    if is_clipped:
        # This rewrites crs_wkt in km, and calls the axes' units "1000.0 metre".
        day = day.rio.clip_box(*box_round_mark(hemisphere), crs="EPSG:4326")
    day.to_netcdf(tmp_path / "day.nc")
    found = drift_cloud.read(tmp_path / "day.nc").isel(time=0)
    cell = found.isel(found.dX.compute().argmax(...))
    place = pyproj.Proj(found.crs.crs_wkt)(1000 * cell.xc.item(), 1000 * cell.yc.item(), inverse=True)
    assert place == pytest.approx(marked_place(hemisphere))


@pytest.mark.parametrize(
    "crs",
    [
        BARENTS.crs,
        nsidc_stereographic("sh", 25).crs,
        original_ease("nh", 25).crs,
        "+proj=stere +lat_0=90 +lat_ts=70 +x_0=2000000 +ellps=intl +towgs84=1,2,3 +units=km",
    ],
)
def test_any_projection_is_stated_in_metres_and_in_km(crs):
    grid = Grid(crs, 0, 0, 1, 1, (2, 2))
    mapping, place = grid.mapping_attributes(), grid.unproject(900, -400)
    np.testing.assert_allclose(pyproj.Proj(mapping["crs_wkt"])(900e3, -400e3, inverse=True), place)
    np.testing.assert_allclose(pyproj.Proj(mapping["spatial_ref"])(900, -400, inverse=True), place)


def test_an_older_store_gains_its_spatial_ref_in_a_run_that_computes_nothing(wind_run, client, tmp_path):
    assert drift_cloud.run(wind_run, client).ok
    store = tmp_path / "output/nh/wind.zarr"
    root, array = (json.loads((store / name).read_text()) for name in ("zarr.json", "crs/zarr.json"))
    del root["consolidated_metadata"]["metadata"]["crs"]["attributes"]["spatial_ref"]
    del array["attributes"]["spatial_ref"]
    (store / "zarr.json").write_text(json.dumps(root))
    (store / "crs/zarr.json").write_text(json.dumps(array))
    before, chunks = xr.open_zarr(store).load(), modification_times(store / "wind_x/c")

    assert computed(drift_cloud.run(wind_run, client)) == {}
    after = xr.open_zarr(store)
    assert (before.wind_x.rio.crs.linear_units, after.wind_x.rio.crs.linear_units) == ("metre", "kilometre")
    xr.testing.assert_equal(before, after)
    assert (after.attrs, after.crs.crs_wkt) == (before.attrs, before.crs.crs_wkt)
    assert modification_times(store / "wind_x/c") == chunks
    settled = modification_times(store)
    drift_cloud.run(wind_run, client)
    assert modification_times(store) == settled
