import zipfile

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.grids import Grid, ease2, nsidc_stereographic
from drift_cloud.readers.datasets import on_grid

NOON = np.array(["2020-01-02T12"], "M8[ns]")
SMALL = Grid("EPSG:6931", -100.0, 100.0, 50.0, 50.0, (4, 5))
RAMP = np.linspace(0, 0.95, 20).reshape(1, 4, 5)


def saved(dataset, folder, name="file.nc", **options):
    dataset.to_netcdf(folder / name, **options)
    return folder / name


def concentration(values, units):
    return on_grid(
        SMALL, {"sic": (("time",), values, {"standard_name": "sea_ice_area_fraction", "units": units})}, time=NOON
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda file: file,
        lambda file: file.sortby("yc"),
        lambda file: file.sortby("xc", ascending=False).transpose("time", "xc", "yc"),
        lambda file: file.assign_coords(xc=(file.xc * 1000).assign_attrs(file.xc.attrs, units="m")),
        lambda file: file.assign(sic=(file.sic * 100).assign_attrs(file.sic.attrs, units="percent")),
        lambda file: file.isel(time=0),
    ],
)
@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_orientation_units_and_container_make_no_difference(change, engine, tmp_path):
    found = drift_cloud.read(saved(change(concentration(RAMP, "1")), tmp_path, engine=engine))
    np.testing.assert_allclose(found.concentration, RAMP, atol=1e-6)
    np.testing.assert_allclose(found.xc, SMALL.x)
    assert found.time == NOON


@pytest.mark.parametrize(("units", "scale", "message"), [("", 1, "set the option units"), ("1", 100, "looks like %")])
def test_percent_and_fraction_are_never_guessed(units, scale, message, tmp_path):
    with pytest.raises(ValueError, match=f"file.nc.*{message}"):
        drift_cloud.read(saved(concentration(RAMP * scale, units), tmp_path))


def test_a_standard_grid_is_recognised_by_its_positions(tmp_path):
    grid = nsidc_stereographic("sh", 25)
    longitude, latitude = (values[::-1] for values in grid.longitudes_latitudes())
    maps = {"ice_conc": (("j", "i"), np.abs(longitude) / 2, {"units": "%"})}
    file = xr.Dataset(maps, {"lon": (("j", "i"), longitude), "lat": (("j", "i"), latitude)})
    found = drift_cloud.read(saved(file, tmp_path, "conc_20200102.nc"))
    np.testing.assert_allclose(found.concentration[0], np.abs(grid.longitudes_latitudes()[0]) / 200, atol=1e-6)


@pytest.mark.parametrize(
    ("content", "message"), [(b"", "is empty"), (b"\x89HDF\r\n\x1a\n broken", "cannot be read"), (None, "no such file")]
)
def test_a_bad_file_is_named(content, message, tmp_path):
    if content is not None:
        (tmp_path / "bad.nc").write_bytes(content)
    with pytest.raises(ValueError, match=f"bad.nc: .*{message}"):
        drift_cloud.read(tmp_path / "bad.nc")


def test_real_concentration_files(data):
    paths = sorted((data / "concentration").iterdir())
    assert len(paths) == 8
    for path in paths:
        found = drift_cloud.read(path)
        assert (found.concentration.min(), found.concentration.max()) == (0, pytest.approx(1, abs=0.01)), path
        if "_sh_" not in path.name:
            # Central Greenland, on either projection.
            x, y = (-1110, -1320) if "ease2" in path.name else (140, -1630)
            assert found.concentration.sel(xc=x, yc=y, method="nearest").isnull().all(), path
            assert found.concentration.sel(xc=-400, yc=0, method="nearest") > 0.7, path


def era5(**coordinates):
    axes = {"latitude": [60.0, 70, 80], "longitude": [0.0, 120, 240]}
    times = NOON + np.arange(2) * np.timedelta64(1, "h")
    values = np.arange(18.0).reshape(2, 3, 3)
    return xr.Dataset({"u10": (("time", *axes), values)}, {"time": times, **axes, **coordinates})


def test_era5_versions_fill_each_other(tmp_path):
    whole = era5()
    mixed = xr.concat([whole.where(whole.time == time) for time in whole.time.values], "expver").transpose("time", ...)
    found = drift_cloud.read(saved(mixed.assign_coords(expver=[1, 5]), tmp_path, engine="scipy"))
    np.testing.assert_array_equal(found.u10, whole.u10[:, ::-1])


def test_era5_as_arco_is_cut_to_its_filled_days(tmp_path):
    store = xr.concat([era5(), era5().assign_coords(time=era5().time + np.timedelta64(1, "D"))], "time")
    store = store.rename(u10="10m_u_component_of_wind").assign_attrs(
        valid_time_start="1940-01-01", valid_time_stop="2020-01-02"
    )
    store.to_zarr(tmp_path / "full.zarr-v3", zarr_format=2)
    assert drift_cloud.read(tmp_path / "full.zarr-v3").u10.shape == (2, 3, 3)


def test_era5_as_a_zip_named_nc(tmp_path):
    member = saved(era5().rename(time="valid_time").assign_coords(expver=("valid_time", ["0001", "0005"])), tmp_path)
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as archive:
        archive.write(member, "data_stream-oper_stepType-instant.nc")
    assert drift_cloud.read(tmp_path / "download.nc").u10.max() == 17


def test_real_era5_files_read_as_xarray_decodes_them(data, tmp_path):
    paths = sorted((data / "era5").iterdir())
    assert len(paths) == 5
    for path in paths:
        source = zipfile.ZipFile(path).extract("data_stream-oper.nc", tmp_path) if path.suffix == ".zip" else path
        expected = xr.open_dataset(source, **{"indexpath": ""} if path.suffix == ".grib" else {}).sortby(
            "latitude", ascending=False
        )
        found = drift_cloud.read(path)
        assert set(found.data_vars) == set(expected.data_vars)
        np.testing.assert_array_equal(found.time, np.atleast_1d(expected.get("valid_time", expected.get("time"))))
        for name, values in expected.data_vars.items():
            np.testing.assert_allclose(found[name].squeeze(), values.squeeze(), atol=1e-4)


def osi_405(down_the_rows, **extra):
    maps = {
        "dX": (("time",), RAMP * 0 + 3, {"units": "km"}),
        "dY": (("time",), RAMP * 0 + (-4 if down_the_rows else 4), {"units": "km"}),
    }
    file = on_grid(
        SMALL, maps | {name: (("time",), values, attrs) for name, (values, attrs) in extra.items()}, time=NOON
    )
    return file.assign_attrs(start_date="2019-12-31 12:00:00", stop_date="2020-01-02 12:00:00")


def test_either_dy_convention_of_osi_405_points_up(tmp_path):
    longitude, latitude = SMALL.unproject(SMALL.centres()[0] + 3, SMALL.centres()[1] + 4)
    ends = {"lon1": (longitude[None], {}), "lat1": (latitude[None], {})}
    for file in (
        osi_405(False),
        osi_405(True, dY_v1p4=(RAMP * 0 + 4, {"units": "km"})),
        osi_405(True, **ends),
        osi_405(False, **ends),
    ):
        found = drift_cloud.read(saved(file, tmp_path))
        assert (found.dY == 4).all()
        assert found.time_bnds.diff("nv") == np.timedelta64(48, "h")


def test_nsidc_0116_is_centimetres_a_second_on_its_sphere(tmp_path):
    grid = Grid(
        "+proj=laea +lat_0=90 +lon_0=0 +a=6371228 +b=6371228", -2256.07725, 50.13505, 25.067525, 25.067525, (4, 5)
    )
    maps = {name: (("time",), RAMP * 0 + 10, {"units": "cm/s"}) for name in ("u", "v", "icemotion_error_estimate")}
    file = on_grid(grid, maps).assign_coords(
        time=("time", [18263.0], {"units": "days since 1970-01-01", "calendar": "julian"})
    )
    found = drift_cloud.read(saved(file, tmp_path))
    np.testing.assert_allclose(found.dX, 8.64, rtol=1e-6)
    assert found.time_bnds[0, 0] == np.datetime64("2020-01-02")
    assert found.crs.semi_major_axis == 6371228
    file.u.attrs["ancillary_variables"] = "icemotion_error_estimate"
    assert "uncert_dX_and_dY" not in drift_cloud.read(saved(file, tmp_path))


def test_east_and_north_are_turned_onto_the_grid_axes(tmp_path):
    speeds = {"eastward": 0.1, "northward": 0.0}
    maps = {
        name: (("time",), RAMP * 0 + speed, {"standard_name": f"{name}_sea_ice_velocity", "units": "m s-1"})
        for name, speed in speeds.items()
    }
    # At 90 E the east points along +y.
    found = drift_cloud.read(saved(on_grid(SMALL, maps, time=NOON), tmp_path)).sel(xc=100, yc=0)
    assert (found.dX.item(), found.dY.item()) == pytest.approx((0, 8.64), abs=0.02)


def test_vectors_change_grid_by_both_end_points():
    # The stereographic grid is turned by 45 degrees, and at the pole its km are 3.1 % longer than true ones.
    carried = nsidc_stereographic("nh", 25).carry(np.array(0j), np.array(10 + 0j), ease2("nh", 25))
    assert carried == pytest.approx(10.311 * np.exp(-0.25j * np.pi), abs=0.005)
