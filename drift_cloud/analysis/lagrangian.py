"""Following the ice: trajectories of given points, and displacements over several days. Lazy on dask."""

import functools
import uuid
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from drift_cloud.analysis.daily import daily_fields
from drift_cloud.analysis.geometry import grid_of, labelled, on_whole_grid, with_setting_of
from drift_cloud.analysis.timing import DAY, NOON
from drift_cloud.errors import RequestError
from drift_cloud.flags import DriftFlag, flag_attributes
from drift_cloud.grids import Grid
from drift_cloud.science.reach import Reach
from drift_cloud.science.trajectories import Fate, Points, advance

_DAYS_A_TASK = 32
_NAMES = ("drift", "uncertainty", "flag")


@dataclass(frozen=True)
class _Journey:
    """What holds for every day. `origins` are complex km, and `first_steps` count days from the earliest start."""

    grid: Grid
    origins: np.ndarray
    first_steps: np.ndarray
    backward: bool
    longest_gap_days: int
    reach_km: float


def _is_lazy(dataset: xr.Dataset) -> bool:
    return any(values.chunks for values in dataset.data_vars.values())


def _daily_maps(dataset: xr.Dataset) -> tuple[Grid, xr.Dataset]:
    if not _is_lazy(dataset) and "time" in dataset.dims:
        # Or a long series would be converted whole, in several copies, for the few days that are needed.
        dataset = dataset.chunk(time=_DAYS_A_TASK, token=uuid.uuid4().hex)
    fields, grid = daily_fields(dataset).reset_coords(drop=True), grid_of(dataset)
    if others := set(fields.dims) - {"time", "yc", "xc"}:
        raise RequestError(f"this needs one map a day; select one '{others.pop()}' first")
    fields = on_whole_grid(fields, grid).transpose("time", "yc", "xc")
    return grid, fields.assign(flag=fields["flag"].fillna(-1))


def trajectories(
    dataset: xr.Dataset, lon: Any, lat: Any, start: Any, end: Any, longest_gap_days: int, reach_km: float
) -> xr.Dataset:
    grid, fields = _daily_maps(dataset)
    lon, lat, starts = _starts(lon, lat, start)
    if not 0 <= reach_km < np.inf or (reach_km and not np.isclose(grid.x_step, grid.y_step)):
        raise RequestError("reach_km must be 0 or more, and needs square cells")
    last = _noons(end)
    if len(last) != 1 or starts.min() < last[0] < starts.max():
        raise RequestError("end must be one day, either after all the starts or before them all")
    backward = last[0] < starts.max()
    times = pd.date_range(starts.max() if backward else starts.min(), last[0], freq="-1D" if backward else "D")
    covered = fields.indexes["time"][0] - DAY, fields.indexes["time"][-1]
    if times.min() < covered[0] or times.max() > covered[1]:
        raise RequestError(f"the drift covers {covered[0]:%Y-%m-%d} to {covered[1]:%Y-%m-%d} only")
    fields = fields.sel(time=times[:-1] if backward else times[1:])
    x, y = grid.project(lon, lat)
    journey = _Journey(grid, x + 1j * y, times.get_indexer(starts), backward, longest_gap_days, reach_km)
    points = Points.waiting(len(lon)).released(journey.first_steps == 0, journey.origins)
    pieces = [da.from_array(_describe(points, grid)[None])]
    # Each task starts from the points that the one before left.
    for offset in range(0, len(times) - 1, _DAYS_A_TASK):
        chunk = fields.isel(time=slice(offset, offset + _DAYS_A_TASK))
        follow = dask.delayed(functools.partial(_follow, journey, offset), nout=2)
        points, rows = follow(points, *(chunk[name].data for name in _NAMES))
        pieces.append(da.from_delayed(rows, (chunk.sizes["time"], 4, len(lon)), float))
    table = xr.DataArray(da.concatenate(pieces), {"time": times}, ("time", "column", "point"))
    variables = {
        "lon": labelled(table[:, 0], "longitude", "degrees_east", "longitude"),
        "lat": labelled(table[:, 1], "latitude", "degrees_north", "latitude"),
        "uncertainty": labelled(table[:, 2], "one standard deviation of each coordinate", "km"),
        "fate": table[:, 3].astype(np.int8).assign_attrs(flag_attributes(Fate), long_name="how it moved or stopped"),
    }
    result = with_setting_of(dataset, xr.Dataset(variables))
    return result if _is_lazy(dataset) else result.compute()


def _starts(lon: Any, lat: Any, start: Any) -> tuple[np.ndarray, np.ndarray, pd.DatetimeIndex]:
    given = np.ravel(lon).astype(float), np.ravel(lat).astype(float), _noons(start).values
    try:
        lon, lat, starts = np.broadcast_arrays(*given)
    except ValueError:
        raise RequestError("lon, lat and start must each be one value, or one for every point") from None
    if not len(lat) or not (np.abs(lat) <= 90).all():
        raise RequestError("latitudes must lie between -90 and 90; the order is lon, lat")
    return lon, lat, pd.DatetimeIndex(starts)


def _noons(days: Any) -> pd.DatetimeIndex:
    """Of one day or many, in any form that pandas knows."""
    listed = [day.item() if isinstance(day, np.str_) else day for day in np.ravel(days)]
    try:
        instants = pd.DatetimeIndex(pd.to_datetime([pd.Timestamp(day) for day in listed], utc=True))
    except (ValueError, TypeError) as error:
        raise RequestError(f"start and end must be days, such as 2020-01-31 ({error})") from None
    if instants.hasnans:
        raise RequestError("start and end must be days, such as 2020-01-31, but one is missing")
    return instants.tz_localize(None).floor("D") + NOON


def _describe(points: Points, grid: Grid) -> np.ndarray:
    places = np.where(np.isfinite(points.position), grid.unproject(points.position.real, points.position.imag), np.nan)
    return np.vstack([places, np.sqrt(points.variance), points.fate])


def _follow(
    journey: _Journey, first_step: int, points: Points, drift: np.ndarray, uncertainty: np.ndarray, flags: np.ndarray
) -> tuple[Points, np.ndarray]:
    grid, rows = journey.grid, []
    reach = Reach(grid, (flags == DriftFlag.OVER_LAND).any(axis=0), journey.reach_km) if journey.reach_km else None
    for step, day in enumerate(zip(drift, uncertainty, flags, strict=True), start=first_step + 1):
        points = advance(
            points, grid, *day, backward=journey.backward, longest_gap_days=journey.longest_gap_days, reach=reach
        )
        points = points.released(journey.first_steps == step, journey.origins)
        rows.append(_describe(points, grid))
    return points, np.array(rows)


def displacement_over(dataset: xr.Dataset, days: int) -> xr.Dataset:
    grid, fields = _daily_maps(dataset)
    if not 1 <= days <= fields.sizes["time"]:
        raise RequestError(f"days must be from 1 to the {fields.sizes['time']} that the drift covers")
    # No result ends before the first field does, though a long window reaches back further.
    early_days = int((fields.indexes["time"] < dataset["time"].values.min() - NOON).sum())
    fields = fields.isel(time=slice(max(early_days - days + 1, 0), None))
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
            "dX": labelled(table[:, 0], f"displacement along x over {days} days", "km", "sea_ice_x_displacement"),
            "dY": labelled(table[:, 1], f"displacement along y over {days} days", "km", "sea_ice_y_displacement"),
            "uncert_dX_and_dY": labelled(table[:, 2], "one standard deviation of dX and of dY", "km"),
            "time_bnds": (("time", "nv"), np.stack([ends - pd.Timedelta(days=days), ends], axis=1)),
        }
    )
    return with_setting_of(dataset, result if _is_lazy(dataset) else result.compute())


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
