"""Files that have lost their packing, their links or their order, and grids that are stated twice or not at all."""

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.grids import Grid, nsidc_stereographic
from tests.readers.small_files import (
    GRID,
    RAMP,
    bounded,
    ice,
    maps,
    motion,
    noons,
    reread,
    saved,
    weather,
    with_positions,
)

NSIDC_FLAGS = {"flag_values": np.array([251, 252, 253, 254], "u1"), "flag_meanings": "pole_hole unused coast land"}
SOUTH = Grid("EPSG:6932", GRID.left, GRID.top, GRID.x_step, GRID.y_step, GRID.shape)


@pytest.mark.parametrize("attrs", [NSIDC_FLAGS | {"valid_range": np.array([0, 250], "u1")}, {}])
@pytest.mark.parametrize(("scale", "units"), [(0.004, "1"), (0.01, "1"), (0.4, "%"), (1, "%")])
def test_codes_that_have_become_floats_are_no_ice(scale, units, attrs, tmp_path):
    counts = np.full(GRID.shape, 100.0)
    counts[0, :3] = 251, 253, 254
    found = reread(ice((counts * scale).astype("f4"), units, **attrs), tmp_path)
    assert np.argwhere(found.concentration[0].isnull().values).tolist() == [[0, 0], [0, 1], [0, 2]]
    assert np.argwhere(found.land.values).tolist() == [[0, 1], [0, 2]]


def test_a_retrieval_that_overshoots_is_still_ice(tmp_path):
    values = RAMP.copy()
    values[0, :3] = 1.016, 1.003, 1.027
    found = reread(ice(values), tmp_path)
    assert (found.concentration[0, 0, :3] == 1).all()
    assert "land" not in found


@pytest.mark.parametrize("limits", [np.array([5000, 35000], "u2"), np.array([-120.0, 70.0])])
def test_a_valid_range_in_units_that_are_gone_hides_nothing(limits, tmp_path):
    found = reread(maps({"tb37h": (200 + RAMP, {"units": "K", "valid_range": limits})}), tmp_path)
    np.testing.assert_allclose(found.tb.squeeze(), 200 + RAMP, rtol=1e-6)


def test_a_valid_range_that_fits_is_kept(tmp_path):
    found = reread(maps({"tb37h": (200 + RAMP, {"units": "K", "valid_max": 200.9})}), tmp_path)
    assert found.tb.count() == (RAMP <= 0.9).sum()


def test_where_spreads_flags_bounds_and_mapping_over_the_map(tmp_path):
    flags = {"flag_masks": np.array([1, 4], "i2"), "flag_meanings": "land filtered"}
    whole = bounded(ice().assign(maps({"status_flag": (np.where(RAMP > 0.5, 5, 4).astype("i2"), flags)})), 1, 0)
    whole = whole.assign_coords(time=whole.time.copy(data=noons(2.5))).assign(
        time_bnds=whole.time_bnds.variable + np.timedelta64(12, "h")
    )
    found = reread(whole.reset_coords("crs").where(abs(whole.xc) > 60, drop=True), tmp_path)
    expected = np.where((RAMP > 0.5) | (abs(GRID.x) < 60), np.nan, RAMP)
    np.testing.assert_allclose(found.concentration[0], expected, rtol=1e-6)
    assert found.time == noons(2)


def test_netcdfs_own_fill_values_are_missing(tmp_path):
    path = saved(ice(), tmp_path / "file.nc")
    with netCDF4.Dataset(path, "a") as file:
        half = file.createVariable("tb37h", "i2", ("time", "yc", "xc"))
        half[0, :4] = -100
        half.setncatts({"units": "K", "scale_factor": 0.001, "add_offset": 200.0})
    assert drift_cloud.read(path).tb.count() == 44


def test_a_mapping_that_has_lost_its_link_or_is_gone_is_found(tmp_path):
    unlinked = ice().rename(crs="Lambert").reset_coords()
    del unlinked.sic.attrs["grid_mapping"]
    for dataset in (unlinked, with_positions(unlinked.drop_vars("Lambert"))):
        found = reread(dataset, tmp_path)
        assert (found.crs.latitude_of_projection_origin, found.xc[0]) == (90, -250)
    with pytest.raises(ValueError, match="has x and y axes, but no grid mapping; set the option crs"):
        reread(unlinked.drop_vars("Lambert"), tmp_path)


@pytest.mark.parametrize(
    "turn", [lambda file: file, lambda file: file.isel(yc=slice(None, None, -1)).transpose(..., "yc")]
)
@pytest.mark.parametrize("keeps_mapping", [True, False])
def test_positions_stand_in_for_the_axes(keeps_mapping, turn, tmp_path):
    whole = nsidc_stereographic("sh", 25)
    grid = Grid("EPSG:3976" if keeps_mapping else whole.crs, -1012.5, 1512.5, 25.0, 25.0, GRID.shape)
    dataset = turn(with_positions(ice(grid=grid), grid)).drop_vars(["xc", "yc"])
    found = reread(dataset if keeps_mapping else dataset.drop_vars("crs"), tmp_path)
    np.testing.assert_allclose(found.concentration[0], RAMP, rtol=1e-6)
    np.testing.assert_allclose([found.xc[0], found.yc[0]], [-1012.5, 1512.5], atol=0.01)


@pytest.mark.parametrize("wrong", ["+init=EPSG:6931", "+proj=laea +lat_0=-90 +lon_0=-45 +ellps=WGS84"])
def test_positions_settle_a_mapping_that_contradicts_itself(wrong, tmp_path):
    dataset = ice(grid=SOUTH)
    dataset.crs.attrs["proj4_string"] = wrong
    with pytest.raises(ValueError, match="proj4_string and crs_wkt contradict each other"):
        reread(dataset, tmp_path)
    found = reread(with_positions(dataset, SOUTH), tmp_path)
    assert pyproj.Proj(found.crs.crs_wkt)(1e6, 0, inverse=True) == pytest.approx((90, -81.04), abs=0.01)


def test_axes_that_contradict_the_positions_are_refused(tmp_path):
    dataset = with_positions(ice())
    with pytest.raises(ValueError, match=r"its axes and \S+ put its cells \d+ km from where 'lat' and 'lon' do"):
        reread(dataset.assign_coords(xc=dataset.xc.copy(data=dataset.xc + 300)), tmp_path)


def test_one_day_of_a_store_reads_with_or_without_its_bounds(winter_output, tmp_path):
    day = xr.open_zarr(winter_output / "nh/drift/merged.zarr").isel(time=2).load()
    for dataset in (day.drop_encoding(), day[["dX", "dY"]].drop_encoding()):
        dataset.time.encoding["units"] = "hours since 2019-01-01"
        found = reread(dataset, tmp_path)
        np.testing.assert_array_equal(found.dX[0], day.dX)
        np.testing.assert_array_equal(found.time_bnds[0], day.time_bnds)


def test_what_read_returns_can_be_saved_and_read_again(data, tmp_path):
    first = drift_cloud.read(data / "concentration/ice_conc_nh_ease2-250_cdr-v3p0_202001011200.nc")
    xr.testing.assert_equal(reread(first, tmp_path), first)


def test_a_box_across_the_prime_meridian_is_put_together(tmp_path):
    whole = weather(range(2), u10=(1, "m s-1"))
    whole["u10"] += whole.longitude / 100
    found = reread(whole.where((whole.longitude <= 20) | (whole.longitude >= 340), drop=True), tmp_path)
    assert found.lon.values.tolist() == [-20, -10, 0, 10, 20]
    np.testing.assert_allclose(found.u10[0, 0], [4.4, 4.5, 1, 1.1, 1.2], rtol=1e-6)


@pytest.mark.parametrize(
    ("dataset", "cause"),
    [
        (weather(u10=(1, "m/s")).sel(latitude=slice(60, 90)), "axis 'latitude' is empty"),
        (ice().sel(time=slice("1999", "1999")), "axis 'time' is empty"),
        (weather(u10=(1, "m/s")).assign_coords(latitude=25e3 * np.arange(11)), r"reaches 2\.5e\+05, which is no lat"),
        (ice().isel(xc=0), "lies along time, yc; a map needs"),
        (ice(days=(1, 2)).drop_vars("time"), "dimension 'time' has no times"),
        (motion().expand_dims(member=2).assign_attrs(product_id="OSI-405"), "a dimension 'member' besides"),
    ],
)
def test_what_is_no_series_of_maps_is_refused_with_the_cause(dataset, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        reread(dataset, tmp_path, "file_20200102.nc")


@pytest.mark.parametrize("form", ["NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
def test_classic_netcdf_is_read_and_a_cut_one_is_named(form, tmp_path):
    ice(days=range(1, 30)).to_netcdf(path := tmp_path / "file.nc", format=form, engine="netcdf4")
    np.testing.assert_allclose(drift_cloud.read(path).concentration[-1], RAMP, rtol=1e-6)
    path.write_bytes(path.read_bytes()[:-9000])
    with pytest.raises(ValueError, match=r"file\.nc: is netCDF, but cut off"):
        drift_cloud.read(path)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"II*\0 an image", "is a TIFF image"), (b"\1\2 what", "no format that is known")]
)
def test_no_option_is_advised_for_a_format_that_is_not_read(content, cause, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(ValueError, match=cause) as caught:
        drift_cloud.read(tmp_path / "file")
    assert "option" not in str(caught.value).partition(": ")[2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_options_of_a_table_are_advised_for_text(encoding, tmp_path):
    (tmp_path / "file").write_text("wann\twö\nheute\thier\n", encoding)
    with pytest.raises(ValueError, match="can name a table's columns"):
        drift_cloud.read(tmp_path / "file")


@pytest.mark.parametrize("lost", [[], ["xc", "yc"]])
def test_positions_tell_the_sphere_that_a_mapping_leaves_out(lost, tmp_path):
    grid = Grid("+proj=stere +lat_0=90 +lon_0=-45 +k=1 +R=6378273", 2000.0, -2000.0, 12.5, 12.5, GRID.shape)
    dataset = with_positions(ice(grid=grid), grid).drop_vars(lost)
    kept = ("grid_mapping_name", "latitude_of_projection_origin", "straight_vertical_longitude_from_pole")
    dataset.crs.attrs = {name: dataset.crs.attrs[name] for name in (*kept, "scale_factor_at_projection_origin")}
    found = reread(dataset, tmp_path)
    corner = pyproj.Proj(found.crs.crs_wkt)(1000 * found.xc[0].item(), 1000 * found.yc[0].item(), inverse=True)
    assert corner == pytest.approx((dataset.lon[0, 0].item(), dataset.lat[0, 0].item()), abs=1e-3)
