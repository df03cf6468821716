"""Every kind of store as CF netCDF and as GeoTIFF."""

import tarfile

import fsspec
import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr

import drift_cloud
from drift_cloud.export.daily_files import export_days
from drift_cloud.files.locations import Location
from drift_cloud.stores.outputs import find_stores
from tests.export.compliance import assert_follows_cf
from tests.helpers import REPOSITORY
from tests.places import MARK_KM, marked_place, marked_store, value_at_mark

DAY = "2019-11-03"


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """The first release's stores, which are of nearly every kind."""
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(REPOSITORY / "tests/release/format-1.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "output"


def export(source, folder, format=None):
    return export_days(Location(str(source)), str(folder), DAY, DAY, format)


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
@pytest.mark.parametrize("format", ["netcdf", "geotiff"])
def test_gdal_and_rioxarray_place_the_one_day_that_has_data(format, hemisphere, tmp_path):
    marked_store(tmp_path, hemisphere)
    count = export_days(Location(str(tmp_path)), str(tmp_path / "files"), format=format)
    assert count == len(list((tmp_path / "files").iterdir())) == {"netcdf": 1, "geotiff": 6}[format]
    stem, (longitude, latitude) = f"{tmp_path}/files/drift_merged_{hemisphere}", marked_place(hemisphere)
    name = f"netcdf:{stem}_20200102.nc:dX" if format == "netcdf" else f"{stem}_dX_20200102.tif"
    with rasterio.open(name) as raster:
        assert value_at_mark(raster, hemisphere) == MARK_KM
        assert (raster.crs.to_epsg(), raster.res) == ({"nh": 6931, "sh": 6932}[hemisphere], (75000, 75000))
    if format == "netcdf":
        maps = xr.load_dataset(f"{stem}_20200102.nc", decode_coords="all").dX
        found, stored = (
            drift_cloud.read(f"{stem}_20200102.nc"),
            xr.open_zarr(f"{tmp_path}/{hemisphere}/drift/merged.zarr"),
        )
        for variable in ("dX", "dY", "t0", "time_bnds"):
            np.testing.assert_array_equal(found[variable], stored[variable][:1])
    else:
        maps = rioxarray.open_rasterio(name)
    degrees = maps.rio.reproject("EPSG:4326", resolution=0.4)
    assert degrees.sel(x=longitude, y=latitude, method="nearest") == MARK_KM


@pytest.mark.slow
def test_a_geotiff_describes_its_bands_and_flags(output, tmp_path):
    assert export(output / "nh/age.zarr", tmp_path, "geotiff") == 7
    stored = xr.open_zarr(output / "nh/age.zarr").sel(time=DAY).squeeze()
    with rasterio.open(tmp_path / "age_nh_age_fraction_20191103.tif") as raster:
        assert (raster.descriptions[1], raster.tags(2)["age_class"]) == ("age_fraction, age_class 2", "2")
        assert (raster.units[0], np.isnan(raster.nodata)) == ("1", True)
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.tags().items() >= {"comment": stored.comment, "oldest_class": stored.oldest_class}.items()
        assert (raster.tags()["time_coverage_end"], raster.tags()["state"]) == ("2019-11-03T12:00:00Z", "done")
    with rasterio.open(tmp_path / "age_nh_status_flag_20191103.tif") as raster:
        assert raster.tags(1)["flag_meanings"] == stored.status_flag.flag_meanings
        assert (raster.tags(1)["flag_masks"], raster.nodata) == ("1 2 4 8 16 32 64", 0)
    with rasterio.open(tmp_path / "age_nh_status_flag_20191103.tif", overview_level=0) as overview:
        assert set(np.unique(overview.read())) <= set(np.unique(stored.status_flag))


@pytest.mark.slow
def test_without_a_format_other_stores_give_netcdf_at_any_url(output, tmp_path):
    assert export(output / "nh/age.zarr", f"memory://{tmp_path}/{{date:%Y}}") == 1
    with fsspec.open(f"memory://{tmp_path}/2019/age_nh_20191103.nc") as file:
        (tmp_path / "age.nc").write_bytes(file.read())
    assert_follows_cf(tmp_path / "age.nc")


@pytest.mark.slow
def test_without_a_format_an_output_gives_its_drift_and_its_ice_edge(output, tmp_path):
    export(output, tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"ice_drift_nh_ease2-750_cdr-v1p0_24h-201911031200.nc", "ice_edge_nh_20191103.geojson"}


@pytest.mark.slow
def test_months_lie_above_the_folders_of_days(output, tmp_path):
    assert export(output / "nh/masks.zarr", f"{tmp_path}/{{hemisphere}}/y{{date:%Y/%m}}", "geotiff") == 24
    with rasterio.open(tmp_path / "nh/masks_nh_tracked_month11.tif") as raster:
        assert raster.tags()["month"] == "11"


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(ValueError, match="Did you mean 'geotiff'"):
        export(marked_store(tmp_path, "nh"), tmp_path, "geotif")


@pytest.mark.slow
def test_a_geotiff_of_concentration_or_thickness_reads_back(output, tmp_path):
    export(output / "nh/fusion.zarr", tmp_path, "geotiff")
    stored = xr.open_zarr(output / "nh/fusion.zarr").sel(time=[f"{DAY}T12"])
    for name in ("concentration", "thickness"):
        found = drift_cloud.read((tmp_path / f"fusion_nh_{name}_20191103.tif").rename(tmp_path / f"{name}.tif"))
        assert stored[name].max() > 0.5
        xr.testing.assert_allclose(found[name].reset_coords(drop=True), stored[name].reset_coords(drop=True))
    for other in tmp_path.glob("fusion_*"):
        with pytest.raises(ValueError, match="does not call its values"):
            drift_cloud.read(other)


@pytest.mark.slow
def test_every_store_keeps_its_values_in_both_formats(output, tmp_path):
    for format in ("netcdf", "geotiff"):
        export(output, tmp_path, format)
    for name in find_stores(Location(str(output))):
        stored = xr.open_zarr(output / f"{name}.zarr", decode_times=False)
        axis, index, when = ("month", 10, "month11") if "month" in stored.dims else ("time", 2, "20191103")
        stem = tmp_path / f"{name[3:].replace('/', '_')}_nh"
        assert_follows_cf(path := tmp_path / f"{stem}_{when}.nc")
        found = xr.load_dataset(path, decode_times=False)
        assert found[axis].item() == stored[axis][index]
        for variable in (each for each in stored.data_vars if each != "time_bnds"):
            expected, tolerance = stored[variable].isel({axis: index}).values, {"rtol": 2e-7}
            if " since " in stored[variable].attrs.get("units", ""):
                tolerance = {"rtol": 0}
            np.testing.assert_allclose(found[variable].squeeze(axis), expected, **tolerance)
            for source in (f"{stem}_{variable}_{when}.tif", f"netcdf:{path}:{variable}"):
                with rasterio.open(source) as raster:
                    assert (raster.crs.to_epsg(), raster.bounds.top) == (6931, 5_400_000), source
                    bands = raster.read(masked=True).astype(float).filled(np.nan if expected.dtype.kind == "f" else 0)
                np.testing.assert_allclose(bands.reshape(expected.shape), expected, **tolerance, err_msg=source)


def test_a_range_with_no_day_writes_no_months_either(output, tmp_path):
    with pytest.raises(ValueError, match="no day with data"):
        export_days(Location(str(output)), str(tmp_path), "2029-01-01", format="netcdf")
    assert not list(tmp_path.iterdir())


def test_open_record_places_a_store_that_no_run_has_upgraded(output):
    age = drift_cloud.open_record(output)["nh/age"].to_dataset().sea_ice_age.isel(time=-1)
    assert age.rio.transform_bounds("EPSG:6931") == pytest.approx((-5.4e6, -5.4e6, 5.4e6, 5.4e6), rel=1e-6)
