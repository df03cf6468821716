import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr

import drift_cloud
from drift_cloud.export.daily_files import export_days
from drift_cloud.files.locations import Location
from tests.export.compliance import assert_follows_cf
from tests.places import MARK_KM, marked_place, marked_store, value_at_mark

NAME = "ice_drift_nh_ease2-750_cdr-v1p0{}_24h-201911031200.nc"


@pytest.fixture(scope="module", params=[("merged", ""), ("amsr2-gw1", "-amsr2-gw1"), ("era5-wind", "-wind")])
def exported(request, winter_output, tmp_path_factory):
    (store, suffix), folder = request.param, tmp_path_factory.mktemp("export")
    path = winter_output / f"nh/drift/{store}.zarr"
    source = winter_output if store == "merged" else path
    assert export_days(Location(str(source)), f"{folder}/{{date:%Y/%m}}", "2019-11-03", "2019-11-04") == 2
    return folder / "2019/11" / NAME.format(suffix), xr.open_zarr(path).isel(time=[2]).load()


def test_files_read_back_equal(exported):
    path, stored = exported
    for found in (xr.load_dataset(path), drift_cloud.read(path)):
        for name in ("dX", "dY", "uncert_dX_and_dY", "status_flag", "t0", "t1", "time_bnds", "time", "xc", "yc"):
            if name in ("t0", "t1"):
                assert abs(found[name].values - stored[name].values)[stored.status_flag >= 20].max() <= np.timedelta64(
                    1, "ms"
                )
            else:
                np.testing.assert_array_equal(found[name], stored[name])


def test_layout_is_osi_455s_and_the_producer_is_us(exported):
    with netCDF4.Dataset(exported[0]) as file:
        assert file.dimensions["time"].isunlimited()
        assert (file["dX"]._FillValue, file["status_flag"].dtype) == (-1e10, np.int8)
        x, y = pyproj.Proj(file["Lambert_Azimuthal_Equal_Area"].proj4_string)(file["lon1"][0], file["lat1"][0])
        assert np.abs(x / 1000 - file["xc"][:] - file["dX"][0]).max() < 0.005
        assert np.abs(y / 1000 - file["yc"][:][:, None] - file["dY"][0]).max() < 0.005
        assert file.institution == "drift-cloud"
        assert not any(word in str(file.__dict__) for word in ("EUMETSAT", "10.15770"))


def test_files_pass_the_cf_check(exported):
    assert_follows_cf(exported[0])


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_gdal_rioxarray_and_pyproj_all_place_the_files(hemisphere, tmp_path):
    export_days(marked_store(tmp_path, hemisphere), str(tmp_path / "files"))
    (path,), (longitude, latitude) = (tmp_path / "files").iterdir(), marked_place(hemisphere)
    with rasterio.open(f"netcdf:{path}:dX") as raster:
        assert value_at_mark(raster, hemisphere) == MARK_KM
    day = xr.load_dataset(path, decode_coords="all").isel(time=0)
    degrees = day.dX.rio.reproject("EPSG:4326", resolution=0.4)
    assert degrees.sel(x=longitude, y=latitude, method="nearest") == MARK_KM
    x, y = pyproj.Proj(pyproj.CRS.from_cf(day.Lambert_Azimuthal_Equal_Area.attrs))(longitude, latitude)
    assert day.dX.sel(xc=x / 1000, yc=y / 1000, method="nearest") == MARK_KM
