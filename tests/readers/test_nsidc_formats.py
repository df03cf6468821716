"""NSIDC's products of which there is no real sample here, written from their published layouts."""

import gzip
import shutil

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from pyhdf import HDF, SD, VS, V  # noqa: F401

import drift_cloud
from drift_cloud.grids import nsidc_stereographic
from drift_cloud.land import land_mask
from drift_cloud.readers.inspection import inspect_file

NORTH, SOUTH = nsidc_stereographic("nh", 25), nsidc_stereographic("sh", 25)


def tenths(grid, kelvin):
    """Warmer by 1 K in the top row, with a gap in the first column."""
    values = np.full(grid.shape, 10 * kelvin, "i2")
    values[0] += 10
    values[:, 0] = 0
    return values


def assert_map(tb, kelvin):
    assert [tb[0, 1], tb[1, 1]] == pytest.approx([kelvin + 1, kelvin])
    assert tb[:, 0].isnull().all()


def write_hdf_eos(path, kind, structures):
    """Arrays go in as scientific data sets, and those of one dimension as tables, as HDF-EOS2 does it."""
    file, arrays = HDF.HDF(str(path), HDF.HC.WRITE | HDF.HC.CREATE), SD.SD(str(path), SD.SDC.WRITE)
    groups, tables = file.vgstart(), file.vstart()
    for name, fields in structures.items():
        outer, inner = groups.create(name), groups.create("Data Fields")
        outer._class = kind
        outer.insert(inner)
        for field, (values, attrs) in fields.items():
            if values.ndim == 1:
                inner.add(HDF.HC.DFTAG_VH, tables.storedata(field, values.tolist(), HDF.HC.FLOAT64, field, ""))
                continue
            array = arrays.create(field, SD.SDC.INT16 if values.dtype == "i2" else SD.SDC.FLOAT32, values.shape)
            array[:] = values
            for key, value in attrs.items():
                setattr(array, key, value)
            inner.add(HDF.HC.DFTAG_NDG, array.ref())
            array.endaccess()
        inner.detach()
        outer.detach()
    for close in (groups.end, tables.end, arrays.end, file.close):
        close()


def test_amsr_e_swaths_keep_their_own_positions_also_renamed_and_gzipped(tmp_path, client):
    def swath(width, latitude, temperatures):
        shape, packing = (6, width), {"SCALE FACTOR": 0.01, "OFFSET": 327.68}
        fields = {"Latitude": (np.full(shape, latitude, "f4"), {}), "Longitude": (np.full(shape, 10, "f4"), {})}
        for name, kelvin in temperatures.items():
            raw = np.full(shape, round(100 * (kelvin - 327.68)), "i2")
            raw[0, 0] = -32768
            fields[name] = raw, packing
        # Noon on 1 January 2007, after six leap seconds.
        return fields | {"Time": (5113.5 * 86400 + 6 + 1.5 * np.arange(6), {})}

    low = {"36.5V_Res.4_TB_(not-resampled)": 240, "36.5H_Res.4_TB_(not-resampled)": 220, "36.5V_Res.1_TB": 100}
    structures = {
        "Low_Res_Swath": swath(243, 80, low | {"23.8V_Approx._Res.3_TB_(not-resampled)": 250}),
        "High_Res_B_Swath": swath(486, 81, {"89.0V_Res.5B_TB_(not-resampled)": 210}),
    }
    write_hdf_eos(file := tmp_path / "AMSR_E_L2A_BrightnessTemperatures_V12_200701011200_A.hdf", "SWATH", structures)
    (tmp_path / "renamed").write_bytes(gzip.compress(file.read_bytes()))
    found = drift_cloud.read(tmp_path / "renamed")
    assert found.tb.mean("footprint").sel(channel=["37V", "23V", "89V"]).values == pytest.approx([240, 250, 210])
    assert found.lat.where(found.tb.sel(channel="89V").notnull()).mean() == 81
    assert (found.time.min(), found.tb.sel(channel="37H").count()) == (np.datetime64("2007-01-01T12"), 6 * 243 - 1)
    run = {"hemisphere": "nh", "start": "2007-01-01", "end": "2007-01-01", "inputs": {"imagery": {"amsr-aq": file}}}
    assert drift_cloud.run(run, client, stages=["tb"], output=tmp_path).ok
    assert float(xr.open_zarr(tmp_path / "nh/tb/amsr-aq.zarr").tb.max().compute()) == pytest.approx(240, abs=0.01)


@pytest.mark.parametrize(("product", "extra"), [("0001", ""), ("0080", "NH_")])
def test_a_group_for_each_platform(tmp_path, client, product, extra):
    with netCDF4.Dataset(file := tmp_path / f"NSIDC{product}_TB_PS_N25km_20200131_v6.0.nc", "w") as root:
        for name, values, units in (
            ("time", [18292.0], "days since 1970-01-01"),
            ("y", 1e3 * NORTH.y, "meters"),
            ("x", 1e3 * NORTH.x, "meters"),
        ):
            root.createDimension(name, len(values))
            root.createVariable(name, "f8", name)[:] = values
            root[name].units = units
        root.createVariable("crs", "i1").proj4text = NORTH.crs
        for platform, kelvin in (("F17", 200), ("F18", 210)):
            tb = root.createGroup(platform).createVariable(
                f"TB_{platform}_{extra}37H", "i2", ("time", "y", "x"), fill_value=0
            )
            tb[0] = tenths(NORTH, kelvin)
            tb.setncatts({"scale_factor": 0.1, "units": "K", "grid_mapping": "crs"})
    with pytest.raises(ValueError, match="set the option platform to F17 or F18"):
        drift_cloud.read(file)
    found = drift_cloud.read(shutil.copy(file, tmp_path / "renamed.nc"), platform="f18")
    assert_map(found.tb[0, 0], 210)
    assert found.time == np.datetime64("2020-01-31T12")
    assert sum("tb 37H" in line for line in inspect_file(str(file), [])) == 2
    imagery = {"ssmis-f17": {"path": file, "channels": ["37H"]}}
    run = {"hemisphere": "nh", "start": "2020-01-31", "end": "2020-01-31", "inputs": {"imagery": imagery}}
    assert drift_cloud.run(run, client, stages=["tb"], output=tmp_path).ok
    assert float(xr.open_zarr(tmp_path / "nh/tb/ssmis-f17.zarr").tb.compute().median()) == pytest.approx(200)


@pytest.mark.parametrize("name", ["AMSR_U2_L3_SeaIce25km_B04_20100131.he5", "AMSR_E_L3_SeaIce25km_V15_20100131.hdf"])
def test_both_hemispheres_in_one_amsr_file(tmp_path, client, name):
    structures = {
        f"{pole}pPolarGrid25km": {
            f"SI_25km_{pole}H_36V_{part}": (tenths(grid, kelvin - 9 * (part == "ASC")), {}) for part in ("ASC", "DAY")
        }
        for pole, grid, kelvin in (("N", NORTH, 230), ("S", SOUTH, 240))
    }
    if name.endswith("hdf"):
        write_hdf_eos(tmp_path / name, "GRID", structures)
    else:
        with h5py.File(tmp_path / name, "w") as file:
            for grid, fields in structures.items():
                for field, (values, _) in fields.items():
                    file.create_dataset(f"HDFEOS/GRIDS/{grid}/Data Fields/{field}", data=values).attrs[
                        "scale_factor"
                    ] = 0.1
    with pytest.raises(ValueError, match="set the option hemisphere to nh or sh"):
        drift_cloud.read(tmp_path / name)
    assert_map(drift_cloud.read(tmp_path / name, hemisphere="sh").tb.sel(channel="37V")[0], 240)
    sensor = "amsr-aq" if name.endswith("hdf") else "amsr2-gw1"
    imagery = {sensor: {"path": tmp_path / name, "channels": ["36V"]}}
    run = {"hemisphere": "both", "start": "2010-01-31", "end": "2010-01-31", "inputs": {"imagery": imagery}}
    assert drift_cloud.run(run, client, stages=["tb"], output=tmp_path).ok
    medians = [
        float(xr.open_zarr(tmp_path / f"{side}/tb/{sensor}.zarr").tb.compute().median()) for side in ("nh", "sh")
    ]
    assert medians == pytest.approx([230, 240])


def test_a_renamed_binary_says_what_its_name_should_tell(tmp_path):
    (tmp_path / "map.bin").write_bytes(tenths(NORTH, 200).tobytes())
    with pytest.raises(ValueError, match=r"map\.bin: has the size of an NSIDC flat binary"):
        drift_cloud.read(tmp_path / "map.bin")


@pytest.mark.slow
def test_every_real_file_is_described(data):
    files = [file for file in data.glob("*/**/*") if file.is_file()]
    yearly = [file for file in files if file.parent.name == "record" and "2017" not in file.name]
    assert len(files) > 70
    for file in sorted(set(files) - set(yearly)):
        assert len(inspect_file(str(file), [])) >= 3


@pytest.mark.parametrize("order", [1, -1])
def test_bremens_hdf4_is_turned_so_that_its_gaps_are_the_land(tmp_path, order):
    grid = nsidc_stereographic("sh", 6.25)
    file = SD.SD(str(tmp_path / "asi-AMSR2-s6250-20200101-v5.4.hdf"), SD.SDC.WRITE | SD.SDC.CREATE)
    file.create("ASI Ice Concentration", SD.SDC.FLOAT32, grid.shape)[:] = np.where(land_mask(grid), np.nan, 50)[
        ::order
    ].astype("f4")
    file.end()
    found = drift_cloud.read(next(tmp_path.iterdir())).concentration[0]
    np.testing.assert_allclose(found, np.where(land_mask(grid), np.nan, 0.5))


def test_the_concentration_in_an_amsr_grid_has_codes_for_land_and_gaps(tmp_path):
    with h5py.File(path := tmp_path / "AMSR_U2_L3_SeaIce25km_B04_20200131.he5", "w") as file:
        file[name := "HDFEOS/GRIDS/NpPolarGrid25km/Data Fields/SI_25km_NH_ICECON_DAY"] = np.resize(
            [80, 110, 120], NORTH.shape
        )
    np.testing.assert_allclose(drift_cloud.read(path, variable=name).concentration[0, 0, :3], [0.8, np.nan, np.nan])
