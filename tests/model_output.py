"""A simulated ice model whose ice turns as a rigid cap, on the grids and under the names that real models use."""

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.transform import Rotation

from drift_cloud.simulate.swath_files import SIMULATED

_EQUATOR_KM, _FLATTENING = 6378.137, 1 / 298.257223563
_SQUASH = np.array([1, 1, 1 - _FLATTENING])
# About an axis far from both poles, so that the ice there moves 9 km a day and turns as well.
_RADIANS_A_SECOND = np.array([1.1, 1.2, 0.9]) * 1e-8
START = np.datetime64("2020-02-26")


def _on_unit_sphere(longitude, latitude):
    """Points are moved on the sphere that the ellipsoid is a squashed copy of."""
    east, north = np.radians(longitude), np.arctan((1 - _FLATTENING) * np.tan(np.radians(latitude)))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def _degrees(points):
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, (1 - _FLATTENING) * np.hypot(x, y)))


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _metres_a_second(points, direction):
    return (
        1000 * _EQUATOR_KM * (np.cross(_RADIANS_A_SECOND, points) * _SQUASH * _unit(direction * _SQUASH)).sum(axis=-1)
    )


def _displaced_pole(i, j):
    """Longitudes and latitudes about poles in Greenland and Antarctica, with rows that crowd towards the north."""
    turned = Rotation.from_euler("yz", [15, -40], degrees=True)
    points = _on_unit_sphere(1.5 * i, -88 + 1.1 * j - 0.0006 * j**2)
    return turned.apply(points.reshape(-1, 3)).reshape(points.shape)


def _along_the_grid(i, j, di, dj):
    direction = _displaced_pole(i + di, j + dj) - _displaced_pole(i - di, j - dj)
    return _degrees(_displaced_pole(i, j)), _metres_a_second(_displaced_pole(i, j), direction)


def _east_and_north(longitude, latitude):
    points = _on_unit_sphere(longitude, latitude)
    east = np.stack([-np.sin(np.radians(longitude)), np.cos(np.radians(longitude)), 0 * longitude], axis=-1)
    return _metres_a_second(points, east), _metres_a_second(points, np.cross(points, east))


def _daily(maps, coordinates, days, calendar):
    """Means that are stamped at their end, as CICE's are."""
    units = "days since 2000-01-01"
    first = cftime.date2num(cftime.datetime(2020, 2, 26, calendar=calendar), units)
    ends = first + 1.0 + np.arange(days)
    variables = {
        name: (("time", *dims), np.broadcast_to(values, (days, *values.shape)).astype("f4"), attrs)
        for name, (dims, values, attrs) in maps.items()
    }
    time = ("time", ends, {"units": units, "calendar": calendar, "bounds": "time_bounds"})
    variables["time_bounds"] = ("time", "d2"), np.transpose([ends - 1, ends])
    return xr.Dataset(variables, coordinates | {"time": time}, {"comment": SIMULATED})


def _positions(prefix, dims, degrees):
    longitude, latitude = degrees
    return {
        f"{prefix}LON": (dims, (longitude % 360).astype("f4"), {"units": "degrees_east"}),
        f"{prefix}LAT": (dims, latitude.astype("f4"), {"units": "degrees_north"}),
    }


def cice(days=3, calendar="noleap"):
    """Global, with velocities along the grid at the cells' corners, and no standard names."""
    dims, (i, j) = ("nj", "ni"), np.meshgrid(np.arange(240.0), np.arange(176.0))
    corners, along_x = _along_the_grid(i + 0.5, j + 0.5, 1e-3, 0)
    _, along_y = _along_the_grid(i + 0.5, j + 0.5, 0, 1e-3)
    centres = _degrees(_displaced_pole(i, j))
    maps = {
        "uvel": (dims, along_x, {"units": "m/s", "coordinates": "ULON ULAT time"}),
        "vvel": (dims, along_y, {"units": "m/s", "coordinates": "ULON ULAT time"}),
        "aice": (dims, np.clip((abs(centres[1]) - 70) / 10, 0, 1), {"units": "1", "coordinates": "TLON TLAT time"}),
        "hi": (dims, np.clip((abs(centres[1]) - 70) / 5, 0, 3), {"units": "m", "coordinates": "TLON TLAT time"}),
    }
    return _daily(maps, {}, days, calendar).assign(_positions("T", dims, centres) | _positions("U", dims, corners))


def staggered(days=3, calendar="standard"):
    """Each component on its own side of the cell, as NEMO has them."""
    i, j = np.meshgrid(np.arange(240.0), np.arange(176.0))
    maps, positions = {}, {}
    for name, axis, (di, dj) in (("siu", "x", (1, 0)), ("siv", "y", (0, 1))):
        degrees, values = _along_the_grid(i + di / 2, j + dj / 2, di * 1e-3, dj * 1e-3)
        dims, attrs = (f"y_{name}", f"x_{name}"), {"standard_name": f"sea_ice_{axis}_velocity", "units": "cm s-1"}
        maps[name] = dims, 100 * values, attrs
        positions |= _positions(name, dims, degrees)
    return _daily(maps, positions, days, calendar)


def curvilinear_east_north(days=3, calendar="standard"):
    degrees = _degrees(_displaced_pole(*np.meshgrid(np.arange(240.0), np.arange(176.0))))
    maps = {
        name: (("j", "i"), values, {"standard_name": f"{name}_sea_ice_velocity", "units": "m s-1"})
        for name, values in zip(("eastward", "northward"), _east_and_north(*degrees), strict=True)
    }
    return _daily(maps, _positions("", ("j", "i"), degrees), days, calendar)


def latitude_longitude(days=3, calendar="standard"):
    axes = {"lat": np.arange(-89.75, 90, 0.5), "lon": np.arange(-180, 180, 1.0)}
    components = _east_and_north(*np.meshgrid(axes["lon"], axes["lat"]))
    maps = {
        name: (tuple(axes), values, {"units": "m s-1"}) for name, values in zip(("usi", "vsi"), components, strict=True)
    }
    return _daily(maps, axes, days, calendar)


def buoys(days=3):
    """Hourly, from ten places in each hemisphere."""
    longitudes, latitudes = np.tile(np.arange(10) * 36.0 + 7, 2), np.outer([1, -1], np.linspace(66, 89, 10)).ravel()
    starts, tables = _on_unit_sphere(longitudes, latitudes), []
    for hour in range(24 * days + 1):
        longitude, latitude = _degrees(Rotation.from_rotvec(_RADIANS_A_SECOND * 3600 * hour).apply(starts))
        columns = {"buoy": [f"B{number}" for number in range(20)], "time": START + np.timedelta64(hour, "h")}
        tables.append(pd.DataFrame(columns | {"latitude": latitude, "longitude": longitude}))
    return pd.concat(tables)
