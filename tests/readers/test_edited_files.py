"""Each real gridded file, after random ordinary edits, gives the same values or a refusal that names the cause."""

import os
import re
import warnings
import zipfile
import zlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import drift_cloud
from tests.readers import edits

FILES = [
    "concentration/NSIDC0081_SEAICE_PS_N25km_20220301_v2.0.nc",
    "concentration/asi-AMSR2-n6250-20200101-v5.4.nc",
    *(f"concentration/ice_conc_nh_ease2-250_cdr-v3p0_{day}1200.nc" for day in (20190915, 20200101, 20200102, 20200103)),
    "concentration/ice_conc_sh_ease2-250_cdr-v3p1_202002.nc",
    "concentration/seaice_conc_daily_nh_20211231_f17_v04r00.nc",
    "thickness/ice_thickness_2021.nc",
    *(f"record/{kind}_nh_{year}.nc" for kind in ("conc", "drift") for year in range(2017, 2021)),
    "record/drift_nh_2024.nc",
    *("south/drift_sh_2021-2022.nc", "south/mask_sh_2021-2022.nc"),
    "south/ice_drift_sh_polstere-625_multi-oi_202106291200-202107011200.nc",
    *("tb/ssmi-f13_19970301.nc", "tb/ssmi-f13_19970302.nc"),
    *("era5/data_stream-oper_stepType-instant.nc", "era5/download.nc", "era5/test_era5_bounds.result.nc"),
    *("era5/era5.grib", "era5/test_open_data_different_dims.result.zip"),
    *(
        f"wind/gfs-2018-10/gfs.t00z.pgrb2.1p00.f000.{run:%Y%m%d%H}"
        for run in pd.date_range("2018-10-06T18", "2018-10-16T18", freq="6h").drop("2018-10-10T18")
    ),
    "../cases/MultiYearIce-Antarctic-20220416.nc",
]
TRIES = int(os.environ.get("DRIFT_CLOUD_EDIT_TRIES", 4))
# What an edit can take away, so that the file no longer says it.
LOST = re.compile("no grid mapping|no time bounds|no time variable|a map needs|not evenly spaced")


def save(dataset, path, random):
    """False if xarray itself cannot."""
    form = random.choice(["NETCDF4", "NETCDF4", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
    for variable in dataset.variables.values():
        variable.encoding.update(zlib=False, chunksizes=None)
    for attempt in (dataset, dataset.drop_encoding()):
        for each in (form, "NETCDF4"):
            try:
                attempt.to_netcdf(path, format=each, engine="netcdf4", unlimited_dims=())
                return each
            except (ValueError, TypeError, AttributeError):
                continue
    return False


def edited(original, random):
    chosen, dataset = [], original.copy()
    for edit in random.choice(edits.EDITS, random.integers(1, 5)):
        try:
            dataset = edit(dataset, random)
        except TypeError:
            # xarray cannot mask a grid mapping that is text.
            assert edit in edits.MASKING
            texts = {name: xr.Variable((), 0, each.attrs) for name, each in dataset.items() if each.dtype.kind == "S"}
            dataset = edit(dataset.assign(texts), random)
        chosen.append(edit)
    return dataset, chosen


def assert_same_values(found, truth, may_be_masked):
    assert found.crs.attrs.get("latitude_of_projection_origin") == truth.crs.attrs.get("latitude_of_projection_origin")
    axes = {dim: found[dim] for dim in found.indexes if dim not in ("time", "channel")}
    if "lon" in axes:
        axes["lon"] = (found.lon - truth.lon[0].item() + 0.01) % 360 + truth.lon[0].item() - 0.01
    truth = truth.sel(time=found.time).sel(axes, method="nearest", tolerance=0.01)
    assert set(found.data_vars) >= set(truth.data_vars) - {"land"}
    for name, values in found.items():
        ours, right = values.values, truth[name].transpose(*values.dims).values
        if ours.dtype.kind == "M":
            ours, right = ((each - np.datetime64("2020")) / np.timedelta64(1, "h") for each in (ours, right))
        is_dropped = np.isnan(ours) if ours.dtype.kind == "f" else ours == 0
        compared = ~is_dropped if may_be_masked else np.ones(ours.shape, bool)
        np.testing.assert_allclose(ours[compared], right[compared], rtol=1e-6, atol=2e-4, err_msg=name)
        if ours.dtype.kind == "f" and np.isfinite(right).mean() > 0.05:
            assert np.isfinite(ours).any(), name


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_an_edited_file_gives_the_same_values_or_says_what_it_has_lost(name, data, tmp_path):
    random, refused = np.random.default_rng(zlib.crc32(name.encode())), 0
    source = zipfile.ZipFile(data / name).extract("data_stream-oper.nc", tmp_path) if "zip" in name else data / name
    original = xr.open_dataset(source, **{"engine": "cfgrib", "indexpath": ""} if re.search("grib|pgrb", name) else {})
    original = original.rename({"X": "y", "Y": "x"}) if "MYI" in original else original
    if (dim := edits.time_dim(original)) and original.sizes[dim] > 3:
        original = original.isel({dim: original.sizes[dim] // 4 + np.array([0, 1, 7]) % 4})
    original, truth = original.load(), drift_cloud.read(data / name)
    for attempt in range(TRIES):
        path = tmp_path / str(attempt) / (data / name).with_suffix(".nc").name
        path.parent.mkdir()
        with warnings.catch_warnings(action="ignore"):
            dataset, chosen = edited(original, random)
            form = save(dataset, path, random)
        assert form
        print(attempt, form, [edit.__name__ for edit in chosen])
        try:
            found = drift_cloud.read(path)
        except ValueError as error:
            print(error)
            assert path.name in str(error)
            assert LOST.search(str(error))
            refused += 1
        else:
            assert_same_values(found, truth, may_be_masked=any(edit in edits.MASKING for edit in chosen))
        path.unlink()
    assert refused < TRIES or "MYI" in original
