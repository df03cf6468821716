"""Small maps round the North Pole, for the tests of what readers make of odd files."""

import numpy as np
import xarray as xr

import drift_cloud
from drift_cloud.grids import Grid
from drift_cloud.readers.datasets import on_grid
from drift_cloud.seasons import TIME_UNITS

GRID = Grid("EPSG:6931", -250.0, 200.0, 50.0, 50.0, (9, 11))
RAMP = np.linspace(0.05, 0.95, 99).reshape(GRID.shape)
DAY = np.timedelta64(24, "h")


def noons(*days):
    return np.datetime64("2019-12-31T12", "ns") + np.array(days) * DAY


def maps(variables, days=(2,), grid=GRID):
    """From each name's values and attributes, on these days of January 2020."""
    shape = (len(days), *grid.shape)
    arrays = {name: (("time",), np.broadcast_to(values, shape), attrs) for name, (values, attrs) in variables.items()}
    dataset = on_grid(grid, arrays, time=noons(*days))
    dataset.time.encoding.update(units=TIME_UNITS, dtype="f8")
    return dataset


def ice(values=RAMP, units="1", days=(2,), grid=GRID, **attrs):
    return maps({"sic": (values, {"standard_name": "sea_ice_area_fraction", "units": units} | attrs)}, days, grid)


def motion(x=3.0, y=4.0, units="km", days=(2,), names=("dX", "dY"), grid=GRID):
    return maps({name: (value, {"units": units}) for name, value in zip(names, (x, y), strict=True)}, days, grid)


def bounded(dataset, before, after):
    bounds = np.transpose([dataset.time.values - before * DAY, dataset.time.values + after * DAY])
    dataset = dataset.assign(time_bnds=(("time", "nv"), bounds))
    dataset.time.attrs["bounds"] = "time_bnds"
    return dataset


def with_positions(dataset, grid=GRID):
    longitude, latitude = (values.astype("f4") for values in grid.longitudes_latitudes())
    return dataset.assign_coords(lon=(("yc", "xc"), longitude), lat=(("yc", "xc"), latitude))


def weather(hours=range(48), **fields):
    """From each field's value and units, from 1 January 2020."""
    times = np.datetime64("2020-01-01", "ns") + np.array(hours) * np.timedelta64(1, "h")
    axes = {"valid_time": times, "latitude": np.arange(90, 39, -5.0), "longitude": np.arange(0, 360, 10.0)}
    shape = [len(axis) for axis in axes.values()]
    return xr.Dataset(
        {name: (tuple(axes), np.full(shape, value, "f4"), {"units": units}) for name, (value, units) in fields.items()},
        axes,
    )


def saved(dataset, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    dataset.to_netcdf(path)
    return path


def reread(dataset, folder, name="file.nc", **options):
    return drift_cloud.read(saved(dataset, folder / name), **options)
