"""What a map of concentration or thickness stands for: its units, its land, its share of the cell and its period."""

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.readers.inspection import inspect_file
from tests.readers.small_files import RAMP, bounded, ice, maps, noons, reread, saved, weather

METRES = {"units": "m"}
NSIDC = {"flag_values": np.uint8([251, 253, 254]), "flag_meanings": "pole_hole coast land", "scale_factor": 0.01}
REMAPPED = "Mon Jan 20 10:00:00 2020: cdo remapbil,grid.txt in.nc out.nc"


def counts(values, units, dtype="i2", **attrs):
    return ice(np.asarray(values, dtype), units, **{"scale_factor": 0.01} | attrs)


def test_packed_fractions_that_are_labelled_percent(tmp_path):
    found = reread(counts(90, "%", valid_min=np.int16(0), valid_max=np.int16(100)), tmp_path)
    assert found.concentration.mean() == pytest.approx(0.9)
    assert "make it a fraction" in found.assumed
    with pytest.raises(ValueError, match="look like fractions; set the option units"):
        reread(counts(90, "%"), tmp_path)
    assert reread(counts(90, "%"), tmp_path, units="1").concentration.mean() == pytest.approx(0.9)
    truly = reread(counts(90, "%", valid_max=np.int16(10_000)), tmp_path)
    assert truly.concentration.mean() == pytest.approx(0.009)


def test_a_fill_value_that_does_not_fit_hides_no_open_water(tmp_path):
    dataset = counts([0] + [80] * 10, "1", missing_value=1e20)
    assert reread(dataset, tmp_path).concentration.min() == 0
    with pytest.raises(ValueError, match="ncpdq has packed 'sic' with a fill value that does not fit"):
        reread(dataset.assign_attrs(history="ncpdq in.nc out.nc"), tmp_path)


@pytest.mark.parametrize(
    ("first_row", "land"), [([254] * 10 + [253], 11), ([255] * 11, None), ([255] * 10 + [253], None), ([80] * 11, 0)]
)
def test_blanked_land_is_not_called_sea(first_row, land, tmp_path):
    found = reread(counts([first_row] + [[80] * 11] * 8, "1", "u1", _FillValue=np.uint8(255), **NSIDC), tmp_path)
    assert (found.land.sum() if "land" in found else None) == land


def test_attributes_of_former_counts_are_set_aside_once_nco_has_repacked(tmp_path):
    stale = NSIDC | {"_Unsigned": "true", "valid_range": np.uint8([0, 100])}
    packing = {"scale_factor": -2.54 / 65532, "add_offset": 1.27}
    stored = np.rint((np.array([2.54] + [0.8] * 10) - 1.27) / packing["scale_factor"])
    found = reread(counts(stored, "1", **stale | packing), tmp_path)
    assert (found.land.sum(), found.concentration.count()) == (9, 90)
    assert found.concentration.min() == pytest.approx(0.8, abs=1e-4)


def test_interpolated_flags_and_codes_are_not_believed(tmp_path):
    flags = {"flag_masks": [1, 2, 4], "flag_meanings": "land lake open_water_filtered"}
    blended = ice().assign(maps({"status_flag": (2, flags)})).assign_attrs(history=REMAPPED)
    assert reread(blended, tmp_path).concentration.count() == RAMP.size
    with pytest.raises(ValueError, match="interpolated with its codes for land"):
        reread(counts([254] + [80] * 10, "1", "u1", **NSIDC).assign_attrs(history=REMAPPED), tmp_path)


@pytest.mark.parametrize(
    ("name", "attrs", "floes"),
    [
        ("hi", {}, 2),
        ("hice", {"long_name": "grid cell mean ice thickness"}, 2),
        ("sivol", {"standard_name": "sea_ice_thickness", "cell_methods": "area: mean where sea time: mean"}, 2),
        ("sit", {"cell_methods": "time: mean (interval: 6 hours) area: mean"}, 2),
        ("sithick", {"cell_methods": "area: time: mean where sea_ice"}, 1),
        ("hi", {"long_name": "floe thickness"}, 1),
        ("ice_thickness", {}, 1),
        ("H", {"long_name": "Sea-ice thickness"}, 1),
    ],
)
def test_thickness_is_that_of_the_floes(name, attrs, floes, tmp_path):
    has_ice = RAMP > 0.1
    dataset = maps({name: (1.0 * has_ice, METRES | attrs), "aice": (50.0 * has_ice, {"units": "%"})})
    np.testing.assert_allclose(reread(dataset, tmp_path).thickness[0], floes * has_ice, rtol=1e-6)
    assert reread(dataset, tmp_path, cell_mean=floes == 1).thickness.max() == pytest.approx(3 - floes)


def test_a_cell_mean_without_a_concentration_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"'hi' is a mean over the cell.*cell_mean"):
        reread(maps({"hi": (1.0, METRES | {"long_name": "grid cell mean ice thickness"})}), tmp_path)


def thickness(days=(1,), **attrs):
    return maps({"ice_thickness": (2.0, METRES)}, days).assign_attrs(attrs)


@pytest.mark.parametrize(
    ("dataset", "name", "options"),
    [
        (thickness(time_coverage_resolution="P1M"), "file.nc", {}),
        (thickness(time_coverage_start="2020-01-01", time_coverage_end="2020-01-31T23:59Z"), "file.nc", {}),
        (thickness(title="Monthly gridded thickness"), "file.nc", {}),
        (thickness(), "IS2SITMOGR4_01_202001_006_003.nc", {}),
        (thickness([1, 32, 61]), "file.nc", {}),
        (thickness([15]), "file.nc", {"monthly": True}),
    ],
)
def test_a_monthly_map_serves_its_whole_month(dataset, name, options, client, tmp_path):
    found = reread(dataset, tmp_path, name, **options)
    np.testing.assert_array_equal(found.time_bnds[0], np.array(["2020-01-01", "2020-02-01"], "datetime64[ns]"))
    source = {"path": tmp_path / name, "uncertainty": 0.2} | options
    run = {"hemisphere": "nh", "start": "2020-01-31", "end": "2020-01-31"}
    drift_cloud.run(run | {"fusion": {"grid": "ease2-75km", "thickness": {"one": source}}}, client, output=tmp_path)
    assert xr.open_zarr(tmp_path / "nh/fusion.zarr").thickness.max().values == pytest.approx(2, abs=1e-3)


def test_days_that_were_picked_a_month_apart_stay_days(tmp_path):
    assert "time_bnds" not in reread(thickness([1, 32, 61], time_coverage_resolution="P1D"), tmp_path)
    assert "time_bnds" not in reread(thickness([1, 32, 61]), tmp_path, monthly=False)
    assert "time_bnds" not in reread(thickness([1, 2], title="A monthly file"), tmp_path)
    assert "time_bnds" not in reread(thickness([2], title="Monthly file of daily maps"), tmp_path)


def test_a_climatology_or_a_spread_is_no_day(tmp_path):
    with pytest.raises(ValueError, match="more than a year"):
        reread(bounded(thickness(), 1000, 30), tmp_path)
    with pytest.raises(ValueError, match="the standard deviation over time"):
        reread(ice(cell_methods="time: standard_deviation"), tmp_path)
    with pytest.raises(ValueError, match="the sum over time"):
        reread(maps({"tb37h": (250, {"units": "K", "cell_methods": "time: sum"})}), tmp_path)
    with pytest.raises(ValueError, match="the standard deviation over time"):
        reread(ice().assign_attrs(software="drift-cloud 0.2", history="cdo timstd in.nc out.nc"), tmp_path)


def test_names_from_cdo_and_terra(tmp_path):
    winds = weather(var165=(5, ""), var166=(1, ""))
    for table in (128, 2):
        saved(
            winds.assign({name: each.assign_attrs(table=table) for name, each in winds.items()}),
            tmp_path / f"{table}.nc",
        )
    assert drift_cloud.read(tmp_path / "128.nc").u10.mean() == 5
    with pytest.raises(ValueError, match="is not recognised"):
        drift_cloud.read(tmp_path / "2.nc")
    axes = {"easting": ice().xc * 1000, "northing": ice().yc * 1000}
    renamed = ice().rename(xc="easting", yc="northing")
    renamed = renamed.assign_coords({name: (name, each.values, {"units": "meter"}) for name, each in axes.items()})
    xr.testing.assert_equal(reread(renamed, tmp_path), reread(ice(), tmp_path))


def test_inspect_shows_what_was_understood_and_assumed(tmp_path):
    path = saved(counts(90, "1").isel(time=0, drop=True).expand_dims("depth"), tmp_path / "ice_20200102.nc")
    assert drift_cloud.read(path).time == noons(2)
    lines = inspect_file(str(path), [])
    assert lines[lines.index("  understood:") :] == [
        "  understood:",
        "    yc, xc: y and x of a projected grid",
        "    sic: concentration, in 1",
        "    sic: packing: value = 0.01 x count + 0",
        "    depth: has one value, and is dropped",
        "  assumed:",
        "    it has no time variable, so its day is that in its name",
    ]


def test_the_bounds_of_a_mean_do_not_hinder_arithmetic_on_the_whole_dataset(tmp_path):
    found = reread(thickness([1, 32, 61]), tmp_path)
    doubled = 2 * found
    assert doubled.thickness.equals(2 * found.thickness) and doubled.time_bnds.equals(found.time_bnds)
