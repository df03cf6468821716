"""A drift field in other terms, and its means and derivatives. Everything here is lazy on dask."""

from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from drift_cloud.analysis.geometry import displacement_km, duration_days, grid_of, labelled, nominal_days
from drift_cloud.errors import RequestError
from drift_cloud.seasons import DAY_SECONDS

_EARTH = pyproj.Geod(ellps="WGS84")
_PERIODS = {"week": "W-SUN", "month": "M"}
_METRES_A_SECOND = 1000 / DAY_SECONDS


def velocity_km_a_day(dataset: xr.Dataset) -> xr.DataArray:
    """Complex, along the grid's axes, in projected km."""
    return displacement_km(dataset) * (1 / duration_days(dataset))


def grid_velocity(dataset: xr.Dataset) -> xr.Dataset:
    velocity = velocity_km_a_day(dataset) * _METRES_A_SECOND
    return xr.Dataset(
        {
            "u": labelled(velocity.real, "velocity along x", "m s-1"),
            "v": labelled(velocity.imag, "velocity along y", "m s-1"),
        }
    )


def _from_both_ends(dataset: xr.Dataset, combine: Any) -> xr.DataArray:
    """A complex function of the longitudes and latitudes of each vector's start and end."""
    grid = grid_of(dataset)

    def apply(vector: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        vector, start = np.broadcast_arrays(vector, x + 1j * y)
        known, result = np.isfinite(vector), np.full(vector.shape, complex(np.nan, np.nan))
        ends = (start[known], start[known] + vector[known])
        result[known] = combine(*(part for end in ends for part in grid.unproject(end.real, end.imag)))
        return result

    arguments = (displacement_km(dataset), dataset["xc"], dataset["yc"])
    return xr.apply_ufunc(apply, *arguments, dask="parallelized", output_dtypes=[complex])


def end_positions(dataset: xr.Dataset) -> xr.Dataset:
    end = _from_both_ends(dataset, lambda _, __, longitude, latitude: longitude + 1j * latitude)
    return xr.Dataset(
        {
            "lon1": labelled(end.real, "longitude at the end", "degrees_east"),
            "lat1": labelled(end.imag, "latitude at the end", "degrees_north"),
        }
    )


def ground_velocity(dataset: xr.Dataset) -> xr.DataArray:
    """East + i north in m/s, by the geodesic between the end points, since EASE2 keeps neither angle nor length."""

    def geodesic(*ends: np.ndarray) -> np.ndarray:
        bearing, _, metres = _EARTH.inv(ends[0], ends[1], ends[2], ends[3])
        return np.asarray(metres * 1j * np.exp(-1j * np.radians(bearing)))

    return _from_both_ends(dataset, geodesic) * (1 / (duration_days(dataset) * DAY_SECONDS))


def daily_fields(dataset: xr.Dataset) -> xr.Dataset:
    """`drift` (complex km), `uncertainty` and `flag` (-1 if not known) for the 24 h up to every day's noon.

    Days that a product lacks are added, and longer windows are shared among the days that they span.
    """
    if dataset.sizes.get("time", 0) < 1:
        raise RequestError("this needs a series of drift fields, with a time dimension")
    span = max(round(float(nominal_days(dataset.isel(time=0)))), 1)
    drift = velocity_km_a_day(dataset)
    unknown = xr.full_like(drift.real, np.nan)
    fields = xr.Dataset(
        {
            "drift": drift,
            "uncertainty": dataset.get("uncert_dX_and_dY", unknown),
            "flag": dataset.get("status_flag", unknown),
        }
    )
    # Windows that end at midnight, as NSIDC's do, count for the day whose noon they hold.
    days = (dataset.indexes["time"] - pd.Timedelta(seconds=1)).floor("D") + pd.Timedelta(hours=12)
    if not days.is_unique or not days.is_monotonic_increasing:
        raise RequestError("this needs at most one drift field a day, in order")
    every_day = pd.date_range(days[0] - pd.Timedelta(days=span - 1), days[-1])
    fields = fields.drop_vars([name for name in fields.coords if name not in ("time", "xc", "yc")])
    fields = fields.assign_coords(time=days).reindex(time=every_day).transpose("time", "yc", "xc")
    if span > 1:
        windows = xr.concat([fields.shift(time=-later) for later in range(span)], "window")
        count = windows["drift"].notnull().sum("window")
        means = windows[["drift", "uncertainty"]].sum("window", min_count=1) * (1 / count.where(count > 0))
        fields = means.assign(flag=windows["flag"].fillna(-1).max("window"))
    return fields.assign(flag=fields["flag"].fillna(-1)).sortby("xc").sortby("yc", ascending=False)


def period_means(dataset: xr.Dataset, period: str, least_share: float) -> xr.Dataset:
    if period not in _PERIODS:
        raise RequestError(f"the period is 'week' or 'month', not '{period}'")
    drift = daily_fields(dataset)["drift"]
    periods = drift.indexes["time"].to_period(_PERIODS[period])
    groups = [drift.isel(time=np.flatnonzero(periods == each)) for each in periods.unique()]
    count = xr.concat([group.notnull().sum("time") for group in groups], "time")
    starts, ends = periods.unique().start_time, (periods.unique() + 1).start_time
    enough = (count > 0) & (count >= least_share * xr.DataArray((ends - starts).days.to_numpy(), dims="time"))
    mean = xr.concat([group.sum("time") for group in groups], "time") * (1 / count.where(enough))
    variables = {
        "dX": labelled(mean.real, "mean daily displacement along x", "km"),
        "dY": labelled(mean.imag, "mean daily displacement along y", "km"),
        "days": labelled(count, "days with a vector", "1"),
        "time_bnds": (("time", "nv"), np.stack([starts, ends], axis=1)),
    }
    return with_setting_of(dataset, xr.Dataset(variables, {"time": starts, "duration": np.timedelta64(24, "h")}))


def with_setting_of(source: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """Carry over the grid mapping, positions and description, so that the result can be analysed and drawn in turn."""
    fixed = {name: values for name, values in source.variables.items() if "grid_mapping_name" in values.attrs}
    described = {name: source.attrs[name] for name in ("title", "comment", "warning") if name in source.attrs}
    return result.assign_coords(fixed).assign_attrs(described)


def deformation(dataset: xr.Dataset) -> xr.Dataset:
    """The velocity is differentiated in three dimensions, so neither projection nor curvature strains the ice."""
    grid, velocity = grid_of(dataset), velocity_km_a_day(dataset)
    x, y = np.meshgrid(dataset["xc"], dataset["yc"])
    to_space = pyproj.Transformer.from_crs(4326, 4978, always_xy=True).transform

    def tangent(dx: float, dy: float) -> xr.DataArray:
        """Metres in space for each projected metre."""
        ahead, behind = (np.array(to_space(*grid.unproject(x + s * dx, y + s * dy), 0 * x)) for s in (0.5, -0.5))
        return xr.DataArray((ahead - behind) / 1000, dims=("space", "yc", "xc"))

    def dot(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
        return (first * second).sum("space", skipna=False)

    along_x, along_y = tangent(1, 0), tangent(0, 1)
    # A local square frame: `first` along x, and `second` to its left.
    x_scale = dot(along_x, along_x) ** 0.5
    first = along_x / x_scale
    skew = dot(along_y, first)
    y_scale = (dot(along_y, along_y) - skew**2) ** 0.5
    second = (along_y - skew * first) / y_scale
    in_space = velocity.real * along_x + velocity.imag * along_y
    by_first = in_space.differentiate("xc") / x_scale
    by_second = (in_space.differentiate("yc") - skew * by_first) / y_scale
    (du_dx, dv_dx), (du_dy, dv_dy) = ((dot(slope, first), dot(slope, second)) for slope in (by_first, by_second))
    rates = {
        "divergence": du_dx + dv_dy,
        "shear": ((du_dx - dv_dy) ** 2 + (du_dy + dv_dx) ** 2) ** 0.5,
        "vorticity": dv_dx - du_dy,
    }
    found = {name: labelled(rate.where(velocity.notnull()), name, "day-1") for name, rate in rates.items()}
    return with_setting_of(dataset, xr.Dataset(found))
