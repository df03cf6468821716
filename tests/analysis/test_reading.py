"""`read` of several files and of long series, and `inspect` of the same."""

import dask
import h5netcdf
import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.grids import Grid, ease2
from drift_cloud.readers.inspection import inspect_file
from tests.helpers import command
from tests.readers.small_files import GRID, RAMP, bounded, ice, maps, motion, noons, saved, weather

DAYS_OF_41_YEARS = 14_975


@pytest.fixture
def long_file(tmp_path):
    """11 GB of maps, of which three were written."""
    path = saved(ice(0.5, grid=ease2("nh", 25)).drop_vars(["sic", "time"]), tmp_path / "long.nc")
    with h5netcdf.File(path, "a") as file:
        file.dimensions["time"] = DAYS_OF_41_YEARS
        file.create_variable("time", ["time"], data=0.5 + np.arange(DAYS_OF_41_YEARS))
        file["time"].attrs["units"] = "days since 1980-01-01"
        file.create_variable(
            "siconc", ["time", "yc", "xc"], "f4", chunks=(1, 432, 432), compression=1, fillvalue=np.nan
        )
        file["siconc"].attrs["units"] = "1"
        for step in (0, 7305, DAYS_OF_41_YEARS - 1):
            file["siconc"][step] = 0.5 + step / 1e5
    return path


def test_41_years_in_one_file_are_lazy(long_file):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        found = drift_cloud.read(long_file)
    assert found.concentration.shape == (DAYS_OF_41_YEARS, 432, 432)
    days = found.concentration.sel(time=slice("2000-01-01", "2000-01-02")).mean(["yc", "xc"])
    np.testing.assert_allclose(days, [0.57305, np.nan], rtol=1e-5)
    lines = inspect_file(str(long_file), [])
    assert "  time: 1980-01-01T12:00 to 2020-12-30T12:00" in lines
    assert f"time {DAYS_OF_41_YEARS}" in lines[1]


def test_a_store_as_large_as_arcos_is_described_and_read(tmp_path):
    hours = np.arange(1_000_000)
    axes = {
        "time": ("time", hours, {"units": "hours since 1940-01-01"}),
        "latitude": 90 - np.arange(721) / 4,
        "longitude": np.arange(1440) / 4,
    }
    wind = dask.array.empty((len(hours), 721, 1440), dtype="f4", chunks=(-1, -1, -1))
    store = xr.Dataset({"10m_u_component_of_wind": (tuple(axes), wind)}, axes)
    encoding = {"10m_u_component_of_wind": {"chunks": (1, 721, 1440)}}
    store.to_zarr(tmp_path / "arco.zarr", compute=False, zarr_format=2, encoding=encoding)
    assert "time 1000000" in inspect_file(str(tmp_path / "arco.zarr"), [])[1]
    assert drift_cloud.read(tmp_path / "arco.zarr").u10.sel(time="2020-01-01T12").isnull().all()


def test_a_glob_or_a_list_equals_one_file_of_all_the_days(tmp_path):
    whole = bounded(motion(np.arange(1.0, 6)[:, None, None], days=range(1, 6)), 1, 0)
    paths = [
        saved(whole.isel(time=steps), tmp_path / f"parts/{name}.nc")
        for name, steps in (("a", [2, 4]), ("b", [0, 1]), ("c", [3]))
    ]
    expected = drift_cloud.read(saved(whole, tmp_path / "whole.nc"))
    for given in (tmp_path / "parts/*.nc", tmp_path / "parts/?.nc", paths):
        found = drift_cloud.read(given)
        xr.testing.assert_identical(found, expected.assign_attrs(file="a.nc and 2 more"))
        assert not found.chunks


def test_a_file_without_an_uncertainty_has_none_in_the_series(tmp_path):
    with_error = ice(days=[1], ancillary_variables="error").assign(maps({"error": (0.1, {"units": "1"})}, [1]))
    found = drift_cloud.read([saved(with_error, tmp_path / "1.nc"), saved(ice(), tmp_path / "2.nc")])
    np.testing.assert_allclose(found.concentration_uncertainty[:, 0, 0], [0.1, np.nan])


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (ice(), "repeats 2020-01-02T12:00"),
        (ice(days=[3]).isel(xc=slice(5)), "is on another grid than first.nc"),
        (ice(days=[3], grid=Grid("EPSG:6932", -250.0, 200.0, 50.0, 50.0, GRID.shape)), "is on another grid"),
        (weather(u10=(1, "m/s")), "is ERA5 reanalysis, but first.nc is sea-ice concentration"),
    ],
)
def test_files_that_do_not_go_together_are_named(other, cause, tmp_path):
    with pytest.raises(ValueError, match=rf"other\.nc: {cause}"):
        drift_cloud.read([saved(ice(), tmp_path / "first.nc"), saved(other, tmp_path / "other.nc")])


def test_channels_days_orbits_and_buoys_are_joined(data):
    maps = drift_cloud.read(data / "tb/tb_f08_*.bin")
    assert dict(maps.tb.count(["yc", "xc"]).sizes) == {"time": 2, "channel": 2}
    np.testing.assert_array_equal(maps.tb[1, 0], drift_cloud.read(data / "tb/tb_f08_19870710_v5_s19h.bin").tb[0, 0])
    for pattern, name in (("swaths/gsx_*", "tb"), ("buoys/awi/*", "lat")):
        counts = [drift_cloud.read(path)[name].count() for path in data.glob(pattern)]
        assert drift_cloud.read(data / pattern)[name].count() == sum(counts)


def test_every_store_of_ours_is_described(winter_output):
    for store in winter_output.rglob("*.zarr"):
        lines = inspect_file(str(store), [])
        assert lines[0].startswith(f"{store.name}: drift-cloud store")
        assert any(line.startswith("  steps:") and "done" in line for line in lines)


def test_inspect_goes_on_after_a_file_that_it_cannot_read(tmp_path):
    (tmp_path / "bad.nc").write_bytes(b"\x89HDF\r\n\x1a\n broken")
    result = command("inspect", tmp_path / "bad.nc", saved(ice(RAMP, days=[2]), tmp_path / "good.nc"))
    assert (result.returncode, "bad.nc: cannot be read" in result.stderr) == (1, True)
    assert f"time: {noons(2)[0].astype('M8[m]')}" in result.stdout


@pytest.mark.parametrize(
    ("name", "units", "read_as", "offset"), [("tb37h", "K", "tb", 200), ("sigma40", "dB", "backscatter", -20)]
)
def test_years_of_imagery_are_lazy_too(name, units, read_as, offset, tmp_path):
    values = offset + np.arange(800.0)[:, None, None] / 100
    found = drift_cloud.read(saved(maps({name: (values, {"units": units})}, range(800)), tmp_path / "years.nc"))[
        read_as
    ]
    assert found.chunks
    np.testing.assert_allclose(found.isel(xc=0, yc=0).squeeze(), values.ravel(), rtol=1e-6)


def test_a_glob_over_buoys_in_text_and_in_netcdf_takes_both(tmp_path):
    (tmp_path / "one.csv").write_text("time,lat,lon\n2020-01-01 00:00,80,1\n2020-01-01 01:00,80,1.01\n")
    track = xr.Dataset({"lat": ("time", [85.0, 85.0]), "lon": ("time", [1.0, 1.1])}, {"time": noons(1, 2)})
    saved(track.assign(depth=track.lat * 0), tmp_path / "two.nc")
    assert drift_cloud.read(tmp_path / "*").id.values.tolist() == ["one", "one", "two", "two"]
    saved(track, tmp_path / "two.nc")
    assert drift_cloud.read(tmp_path / "*").id.values.tolist() == ["one", "one", "two", "two"]
