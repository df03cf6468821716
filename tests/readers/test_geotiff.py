"""A GeoTIFF is read if it says what its values are, and is otherwise refused."""

import sys
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr

import drift_cloud
from tests.readers.small_files import GRID, RAMP, ice, noons

CORNER = rasterio.Affine(50_000, 0, -275_000, 0, -50_000, 225_000)
PERCENT = np.rint(100 * RAMP).astype("uint8")
AS_PERCENT = {"variable": "band_1", "units": "%"}


def tiff(folder, values, name="map_20200102.tif", tags=(), described=(), **profile):
    """`described` are rasterio's properties, with an entry for each band."""
    bands = np.reshape(values, (-1, *GRID.shape))
    profile = {"crs": "EPSG:6931", "transform": CORNER, "count": len(bands), "dtype": bands.dtype} | profile
    with rasterio.open(folder / name, "w", "GTiff", *GRID.shape[::-1], **profile) as file:
        file.write(bands)
        file.update_tags(1, **dict(tags))
        for key, entries in dict(described).items():
            setattr(file, key, entries)
    return folder / name


def with_code(values, code):
    values = values.copy()
    values[0, 0] = code
    return values


def test_scale_offset_units_and_nodata_are_honoured(tmp_path):
    described = {"descriptions": ["sea_ice_thickness"], "units": ["cm"], "scales": [2], "offsets": [10]}
    found = drift_cloud.read(tiff(tmp_path, with_code(PERCENT, 200), described=described, nodata=200))
    np.testing.assert_allclose(found.thickness[0], with_code(0.02 * PERCENT + 0.1, np.nan), rtol=1e-6)
    assert (found.time.values, found.xc[0], found.yc[0]) == (noons(2), GRID.left, GRID.top)


def test_options_say_what_a_bare_file_does_not(tmp_path):
    path = tiff(tmp_path, PERCENT)
    with pytest.raises(ValueError, match=r"20200102\.tif: is a GeoTIFF that does not call its values \(band_1\)"):
        drift_cloud.read(path)
    np.testing.assert_allclose(drift_cloud.read(path, **AS_PERCENT).concentration[0], PERCENT / 100, rtol=1e-6)


def test_a_listed_code_is_land(tmp_path):
    path = tiff(tmp_path, with_code(PERCENT, 120), tags={"flag_values": "{120,255}", "flag_meanings": "land missing"})
    found = drift_cloud.read(path, **AS_PERCENT)
    assert (found.land[0, 0], found.land.sum(), found.concentration.isnull().sum()) == (True, 1, 1)


@pytest.mark.parametrize("units", ["%", "1"])
@pytest.mark.parametrize("ice_counts", [0, 90, 800])
def test_the_sea_ice_index_is_refused_whatever_the_options(ice_counts, units, tmp_path):
    """Its counts are thousandths, and 2540 is land. The file says neither."""
    counts = with_code(np.full(GRID.shape, ice_counts, "uint16"), 2540)
    path = tiff(tmp_path, counts, "N_20200102_concentration_v3.0.tif")
    with pytest.raises(ValueError, match=r"v3\.0\.tif: is a GeoTIFF with values such as 2540"):
        drift_cloud.read(path, variable="band_1", units=units).load()


@pytest.mark.parametrize("crs", [None, "EPSG:3413", "EPSG:4326"])
def test_what_rioxarray_writes_is_read_in_its_place(crs, tmp_path):
    # Off the pole, round which GDAL finds no extent in degrees for so small a map.
    grid = replace(GRID, left=1000.0)
    day = ice(with_code(np.full(grid.shape, 0.2), 0.9), grid=grid).sic[0]
    (day.rio.reproject(crs, shape=(60, 60)) if crs else day).rio.to_raster(tmp_path / "sic_20200102.tif")
    found = drift_cloud.read(tmp_path / "sic_20200102.tif")
    longitude, latitude = grid.unproject(grid.left, grid.top)
    if crs == "EPSG:4326":
        place = {"lon": longitude, "lat": latitude}
    else:
        x, y = pyproj.Proj(found.crs.crs_wkt)(longitude, latitude)
        place = {"xc": x / 1000, "yc": y / 1000}
    assert found.concentration.sel(place, method="nearest").values == pytest.approx(0.9)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("values", "made", "cause"),
    [
        (PERCENT, {"crs": None, "transform": None}, "does not say where it lies"),
        (PERCENT, {"transform": rasterio.Affine(5e4, 1e4, 0, 1e4, -5e4, 0)}, "turned against its axes"),
        ([PERCENT] * 3, {"photometric": "RGB"}, "holds colours"),
        (PERCENT, {"tags": {"scale_factor": "0.4"}}, "tag scale_factor is 0.4, but"),
        (PERCENT, {"described": {"descriptions": ["concentration"]}}, "has no units"),
        (PERCENT, {"described": {"descriptions": ["sic"], "units": ["%"]}, "name": "map.tif"}, "no date"),
        ([RAMP] * 2, {"described": {"descriptions": ["dX", "dY"], "units": ["km"] * 2}}, "only concentration and"),
    ],
)
def test_what_is_in_doubt_is_refused_with_the_cause(values, made, cause, tmp_path):
    with pytest.raises(ValueError, match=rf"\.tif: .*{cause}"):
        drift_cloud.read(tiff(tmp_path, values, **made)).load()


def test_a_cut_file_is_named(tmp_path):
    path = tiff(tmp_path, RAMP)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(ValueError, match=r"\.tif: is a TIFF image, but cut off"):
        drift_cloud.read(path)


def test_the_extra_is_named(tmp_path, monkeypatch):
    path = tiff(tmp_path, RAMP)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(ValueError, match=r"pip install '\.\[geotiff\]'"):
        drift_cloud.read(path)


@pytest.mark.slow
def test_a_folder_of_them_feeds_a_run(client, tmp_path):
    (folder := tmp_path / "maps").mkdir()
    tiff(folder, np.full(GRID.shape, 80, "uint8"), described={"descriptions": ["concentration"], "units": ["%"]})
    (folder / "notes.txt").write_text("Downloaded in January.")
    run = {"hemisphere": "nh", "start": "2020-01-02", "end": "2020-01-02", "output": str(tmp_path / "output")}
    run |= {"stages": ["fusion"], "fusion": {"concentration": {"maps": {"path": str(folder), "uncertainty": 0.05}}}}
    summary = drift_cloud.run(run, client)
    assert (summary.ok, summary.unreadable) == (True, [])
    fused = xr.open_zarr(tmp_path / "output/nh/fusion.zarr").concentration
    assert fused.sel(xc=100, yc=100, method="nearest").values == pytest.approx(0.8)


THREE_DAYS = np.stack([PERCENT, PERCENT // 2, PERCENT // 3])


def as_from_gdal(path):
    with rasterio.open(path, "r+") as file:
        file.update_tags(
            **{"time#units": "days since 2020-01-01 12:00:00", "NC_GLOBAL#time_coverage_start": "2020-01-01"}
        )
        for band, day in zip(file.indexes, (0, 1, 4), strict=True):
            file.update_tags(band, NETCDF_DIM_time=day, NETCDF_VARNAME="sic", units="%")
    return path


@pytest.mark.parametrize("tool", ["gdal", "dates"])
def test_each_band_has_its_own_day(tool, tmp_path):
    if tool == "gdal":
        path, whole = as_from_gdal(tiff(tmp_path, THREE_DAYS)), {}
    else:
        path = tiff(tmp_path, THREE_DAYS, described={"descriptions": ["2020-01-01", "2020-01-02", "2020-01-05"]})
        whole = {"variable": "bands", "units": "%"}
    series, third = drift_cloud.read(path, **whole), drift_cloud.read(path, variable="band_3", units="%")
    np.testing.assert_array_equal(series.time, noons(1, 2, 5))
    np.testing.assert_allclose(series.concentration, THREE_DAYS / 100, rtol=1e-6)
    xr.testing.assert_equal(third, series.isel(time=[2]))


@pytest.mark.parametrize("stem", ["band_", "ice_conc_"])
def test_a_later_band_does_not_borrow_the_first_ones_day(stem, tmp_path):
    path = tiff(tmp_path, 1.0 * THREE_DAYS, described={"descriptions": [f"{stem}{band}" for band in (1, 2, 3)]})
    assert drift_cloud.read(path, variable=f"{stem}1", units="%").time == noons(2)
    with pytest.raises(ValueError, match=f"'{stem}3' is a later band .* no time of its own"):
        drift_cloud.read(path, variable=f"{stem}3", units="%")
