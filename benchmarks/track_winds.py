"""Inputs round the MOSAiC buoys, which is the only place where the test data have both OSI-405 and ERA5."""

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from drift_cloud.grids import east_direction


def mosaic_winds(data, folder, first, last, reach_km):
    """The files of the vectors within reach of the cluster's middle, and of its mean wind, taken to hold everywhere."""
    tables = [pd.read_csv(path, parse_dates=["datetime"]) for path in sorted(data.glob("buoys/mosaic-era5/*"))]
    fixes = pd.concat(tables).set_index("datetime").sort_index().loc[str(first) : str(last)].dropna(subset="longitude")
    wind = (fixes["10m_u_wind_mps"] + 1j * fixes["10m_v_wind_mps"]) * east_direction(fixes.longitude.values, "nh")
    hourly = pd.DataFrame({"x": np.real(wind), "y": np.imag(wind)}, fixes.index).resample("h").mean().dropna()
    axes = {"valid_time": hourly.index.values, "latitude": np.arange(90.0, 59, -2), "longitude": np.arange(0.0, 360, 5)}
    field = (hourly.x + 1j * hourly.y).values[:, None, None] / east_direction(axes["longitude"], "nh")
    field = np.broadcast_to(field.astype("c8"), [len(axis) for axis in axes.values()])
    parts = {"u10": (tuple(axes), field.real), "v10": (tuple(axes), field.imag)}
    xr.Dataset(parts, axes).to_netcdf(folder / "winds.nc")

    years = [xr.open_dataset(data / f"record/drift_nh_{year}.nc") for year in range(first.year, last.year + 1)]
    drift = xr.concat(years, "time", data_vars="minimal").sel(time=slice(str(first), str(last))).drop_encoding()
    x, y = pyproj.Proj(pyproj.CRS.from_cf(drift.crs.attrs))(fixes.longitude.values, fixes.latitude.values)
    middle = pd.DataFrame({"x": x, "y": y}, fixes.index.rename("time")).resample("D", offset="12h").median() / 1000
    middle = middle.to_xarray().reindex(time=drift.time)
    near = np.hypot(drift.xc - middle.x, drift.yc - middle.y) < reach_km
    drift.time.encoding["units"] = "seconds since 1978-01-01"
    drift.assign(dX=drift.dX.where(near), dY=drift.dY.where(near)).to_netcdf(folder / "vectors.nc")
    return folder / "vectors.nc", folder / "winds.nc"
