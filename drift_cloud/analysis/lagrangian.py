"""Following the ice: trajectories of given points, and displacements over several days. Lazy on dask."""

from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from drift_cloud.analysis.geometry import grid_of, labelled
from drift_cloud.analysis.vectors import daily_fields, with_setting_of
from drift_cloud.errors import RequestError
from drift_cloud.flags import flag_attributes
from drift_cloud.grids import Grid
from drift_cloud.science.trajectories import Fate, Points, advance

_DAYS_A_TASK = 32
_NAMES = ("drift", "uncertainty", "flag")


def trajectories(dataset: xr.Dataset, lon: Any, lat: Any, start: Any, end: Any, longest_gap_days: int) -> xr.Dataset:
    grid, fields = grid_of(dataset), daily_fields(dataset)
    lon, lat = np.broadcast_arrays(np.ravel(lon).astype(float), np.ravel(lat).astype(float))
    if not (np.abs(lat) <= 90).all():
        raise RequestError("latitudes must lie between -90 and 90; the order is lon, lat")
    first, last = (pd.Timestamp(day).floor("D") + pd.Timedelta(hours=12) for day in (start, end))
    covered = fields.indexes["time"][0] - pd.Timedelta(days=1), fields.indexes["time"][-1]
    if min(first, last) < covered[0] or max(first, last) > covered[1]:
        raise RequestError(f"the drift covers {covered[0]:%Y-%m-%d} to {covered[1]:%Y-%m-%d} only")
    backward = last < first
    times = pd.date_range(first, last, freq="-1D" if backward else "D")
    fields = fields.sel(time=times[:-1] if backward else times[1:])
    x, y = grid.project(lon, lat)
    points = Points.at(x + 1j * y)
    pieces = [da.from_array(_describe(points, grid)[None])]
    # Each task starts from the points that the one before left.
    for offset in range(0, len(times) - 1, _DAYS_A_TASK):
        chunk = fields.isel(time=slice(offset, offset + _DAYS_A_TASK))
        points, rows = dask.delayed(_follow, nout=2)(
            points, grid, *(chunk[name].data for name in _NAMES), backward, longest_gap_days
        )
        pieces.append(da.from_delayed(rows, (chunk.sizes["time"], 4, len(lon)), float))
    table = xr.DataArray(da.concatenate(pieces), {"time": times}, ("time", "column", "point"))
    result = {
        "lon": labelled(table[:, 0], "longitude", "degrees_east"),
        "lat": labelled(table[:, 1], "latitude", "degrees_north"),
        "uncertainty": labelled(table[:, 2], "one standard deviation of each coordinate", "km"),
        "fate": table[:, 3].astype(np.int8).assign_attrs(flag_attributes(Fate)),
    }
    return xr.Dataset(result) if fields.chunks else xr.Dataset(result).compute()


def _describe(points: Points, grid: Grid) -> np.ndarray:
    places = np.where(np.isfinite(points.position), grid.unproject(points.position.real, points.position.imag), np.nan)
    return np.vstack([places, np.sqrt(points.variance), points.fate])


def _follow(
    points: Points,
    grid: Grid,
    drift: np.ndarray,
    uncertainty: np.ndarray,
    flags: np.ndarray,
    backward: bool,
    gap_days: int,
) -> tuple[Points, np.ndarray]:
    rows = []
    for day in zip(drift, uncertainty, flags, strict=True):
        points = advance(points, grid, *day, backward=backward, longest_gap_days=gap_days)
        rows.append(_describe(points, grid))
    return points, np.array(rows)


def displacement_over(dataset: xr.Dataset, days: int) -> xr.Dataset:
    grid, fields = grid_of(dataset), daily_fields(dataset)
    if not 1 <= days <= fields.sizes["time"]:
        raise RequestError(f"days must be from 1 to the {fields.sizes['time']} that the drift covers")
    ends, pieces = fields.indexes["time"][days - 1 :], []
    for offset in range(0, len(ends), _DAYS_A_TASK):
        chunk = fields.isel(time=slice(offset, offset + _DAYS_A_TASK + days - 1))
        task = dask.delayed(_displace)(grid, *(chunk[name].data for name in _NAMES), days)
        pieces.append(da.from_delayed(task, (chunk.sizes["time"] - days + 1, 3, *grid.shape), float))
    table = xr.DataArray(
        da.concatenate(pieces), {"time": ends, "yc": fields["yc"], "xc": fields["xc"]}, ("time", "column", "yc", "xc")
    )
    result = xr.Dataset(
        {
            "dX": labelled(table[:, 0], f"displacement along x over {days} days", "km"),
            "dY": labelled(table[:, 1], f"displacement along y over {days} days", "km"),
            "uncert_dX_and_dY": labelled(table[:, 2], "one standard deviation of dX and of dY", "km"),
            "time_bnds": (("time", "nv"), np.stack([ends - pd.Timedelta(days=days), ends], axis=1)),
        }
    )
    return with_setting_of(dataset, result if fields.chunks else result.compute())


def _displace(grid: Grid, drift: np.ndarray, uncertainty: np.ndarray, flags: np.ndarray, days: int) -> np.ndarray:
    result = np.full((len(drift) - days + 1, 3, *grid.shape), np.nan)
    for first in range(len(result)):
        starts = np.isfinite(drift[first])
        points = Points.at(grid.positions()[starts])
        for day in range(first, first + days):
            points = advance(points, grid, drift[day], uncertainty[day], flags[day])
        moved = points.position - grid.positions()[starts]
        result[first][:, starts] = moved.real, moved.imag, np.sqrt(points.variance)
    return result
