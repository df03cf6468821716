"""`track`: the tracker on two maps in memory."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.errors import RequestError, suggestion
from drift_cloud.flags import Surface
from drift_cloud.grids import Grid, Hemisphere, drift_grid, image_grid
from drift_cloud.products.drift_variables import CORRELATION, DRIFT_VARIABLES, drift_values
from drift_cloud.readers.datasets import on_grid
from drift_cloud.science.surface import shows_ice, surface_from_imagery
from drift_cloud.science.tracking.blocks import cell_means
from drift_cloud.science.tracking.cmcc import Image
from drift_cloud.science.tracking.methods import METHODS, track_pair
from drift_cloud.science.tracking.settings import TrackingSettings
from drift_cloud.science.uncertainty import look_up, sensor_uncertainties
from drift_cloud.seasons import DAY_SECONDS, to_datetime, to_seconds
from drift_cloud.sensors import sensor_of

_LONGEST_PAIR_DAYS = 5


def track(start: xr.Dataset, end: xr.Dataset, method: str = "cmcc") -> xr.Dataset:
    """Find the drift between two daily maps. No season is withheld.

    Args:
        start: The earlier map. It has `tb(channel, yc, xc)` in K on all or part of the 12.5 km EASE2 grid, its grid
            mapping and one `time`; a day of a `tb` store will do. `ice(yc, xc)` says where to track; without it, ice
            is taken from the imagery.
        end: The same, 3 hours to 5 days later.
        method: "cmcc", "two-step" or "refined". The refined method estimates its own uncertainties; the others have
            those of the attribute `sensor` or `instrument`, or else SSM/I's.

    Returns:
        The variables of a drift store on the 75 km grid. `dX` and `dY` are km from start to end, positive along the
        grid's axes, and NaN where `status_flag` says that there is no vector.

    Raises:
        ValueError: For an unknown method, or for maps that are not on that grid or do not match.

    Example:
        >>> tb = drift_cloud.open_record("output")["nh/tb/amsr2-gw1"].to_dataset()
        >>> field = drift_cloud.track(tb.isel(time=0), tb.isel(time=1))
        >>> round(float(field.dY.median()), 1)
        -12.5
    """
    if method not in METHODS:
        raise RequestError(f"there is no tracking method '{method}'. {suggestion(method, METHODS)}")
    hemisphere = _hemisphere(start)
    first, second = (_on_whole_grid(daily_map, hemisphere) for daily_map in (start, end))
    channels, second_channels = ([str(label) for label in _values(each, "channel")] for each in (first, second))
    if sorted(channels) != sorted(second_channels) or hemisphere != _hemisphere(end):
        raise RequestError("the two maps must have the same channels and hemisphere")
    if channels != second_channels:
        second = second.sel(channel=channels)
    times = np.array([_values(first, "time"), _values(second, "time")])
    seconds = float(to_seconds(times[1]) - to_seconds(times[0]))
    if not DAY_SECONDS / 8 <= seconds <= _LONGEST_PAIR_DAYS * DAY_SECONDS:
        raise RequestError(f"the end map must follow the start map by 3 hours to {_LONGEST_PAIR_DAYS} days")

    start_image, end_image = (_prepare(daily_map, channels, hemisphere) for daily_map in (first, second))
    motion = track_pair(start_image, end_image, seconds, TrackingSettings(method=method))
    by_flag = sensor_uncertainties({}, hemisphere, sensor_of(start.attrs))
    uncertainty = look_up(motion.flags, by_flag) * max(seconds / DAY_SECONDS, 1)
    uncertainty = uncertainty if motion.uncertainty is None else motion.uncertainty
    values = drift_values(motion.drift, uncertainty, motion.flags, _observed(first), _observed(second))
    values |= {"correlation": motion.correlation}
    grid, cells = _part_within(drift_grid(hemisphere), _values(start, "xc"), _values(start, "yc"))
    variables = {}
    for variable in (*DRIFT_VARIABLES, CORRELATION):
        part = values[variable.name][cells]
        if variable.name in ("t0", "t1"):
            part, attrs = _as_times(part), {"long_name": variable.attrs["long_name"]}
        else:
            part, attrs = variable.pack(part), dict(variable.attrs)
        # The fast path spares the times a trip through pandas.
        variables[variable.name] = xr.Variable(("yc", "xc"), part, attrs | {"grid_mapping": "crs"}, fastpath=True)
    axes = _coordinates(grid)
    dates: dict[Hashable, Any] = {
        "time": xr.Variable((), np.array(times[1]), fastpath=True),
        "time_bnds": xr.Variable("nv", times, fastpath=True),
    }
    coordinates = {**dates, **axes.variables, "crs": axes.variables["crs"].copy()}
    return xr.Dataset(variables, xr.Coordinates(coordinates, dict(axes.xindexes)))


@lru_cache(maxsize=4)
def _coordinates(grid: Grid) -> xr.Coordinates:
    """Kept, since making the axes' indexes takes as long as the rest of a Dataset."""
    return on_grid(grid, {}).coords


def _as_times(seconds: np.ndarray) -> np.ndarray:
    """Most cells have none, and need no conversion."""
    times, known = np.full(seconds.shape, np.datetime64("NaT", "ns")), ~np.isnan(seconds)
    times[known] = to_datetime(seconds[known])
    return times


def _values(daily_map: xr.Dataset, name: str) -> np.ndarray:
    """Without the DataArray that indexing makes: two dozen of those take a tenth of a pair's time."""
    return daily_map.variables[name].values


def _part_within(grid: Grid, x: np.ndarray, y: np.ndarray) -> tuple[Grid, tuple[slice, slice]]:
    """The part of a grid whose cell centres lie within the range of these coordinates, and its rows and columns."""
    top, bottom = int((grid.y > y.max()).sum()), int((grid.y >= y.min()).sum())
    left, right = int((grid.x < x.min()).sum()), int((grid.x <= x.max()).sum())
    shape = bottom - top, right - left
    part = Grid(grid.crs, grid.left + left * grid.x_step, grid.top - top * grid.y_step, grid.x_step, grid.y_step, shape)
    return part, np.s_[top:bottom, left:right]


def _hemisphere(daily_map: xr.Dataset) -> Hemisphere:
    if absent := [name for name in ("tb", "channel", "xc", "yc", "time") if name not in daily_map.variables]:
        raise RequestError(f"a daily map needs {', '.join(absent)}")
    mapping = daily_map.variables.get(daily_map.variables["tb"].attrs.get("grid_mapping", "crs"))
    attrs = {} if mapping is None else mapping.attrs
    pole = attrs.get("latitude_of_projection_origin")
    if attrs.get("grid_mapping_name") != "lambert_azimuthal_equal_area" or pole not in (90, -90):
        raise RequestError("a daily map needs the CF grid mapping of EASE2 north or south, as the variable crs")
    return "nh" if pole == 90 else "sh"


def _on_whole_grid(daily_map: xr.Dataset, hemisphere: str) -> xr.Dataset:
    if daily_map.variables["time"].size != 1:
        raise RequestError("a daily map has one time; select a day first")
    daily_map = daily_map.squeeze("time") if "time" in daily_map.dims else daily_map
    daily_map = (
        daily_map if "channel" in daily_map.dims else daily_map.assign(tb=daily_map["tb"].expand_dims("channel"))
    )
    grid = image_grid(hemisphere)
    axes = {"xc": grid.x, "yc": grid.y}
    if not all(np.array_equal(_values(daily_map, name), values) for name, values in axes.items()):
        if not all(np.isin(daily_map[name].values.round(3), values).all() for name, values in axes.items()):
            raise RequestError("a daily map's xc and yc must be cell centres of the 12.5 km EASE2 grid, in km")
        daily_map = daily_map.reindex(axes, method="nearest", tolerance=0.01)
    if all(variable.dims[-2:] == ("yc", "xc") for variable in daily_map.variables.values() if variable.ndim > 1):
        return daily_map
    return daily_map.transpose(..., "yc", "xc")


def _prepare(daily_map: xr.Dataset, channels: list[str], hemisphere: str) -> Image:
    tb = _values(daily_map, "tb")
    if "ice" in daily_map:
        ice = _values(daily_map, "ice")
        surface = (ice > 0.5 if ice.dtype != bool else ice).view(np.int8) + np.int8(Surface.WATER)
        if ice.dtype.kind == "f":
            surface[np.isnan(ice)] = Surface.UNKNOWN
        return Image.prepare(tb, surface)
    if not shows_ice(channels):
        raise RequestError(f"ice cannot be told from {', '.join(channels)}; add the variable ice")
    return Image.prepare(tb, surface_from_imagery(tb, channels, hemisphere))


def _observed(daily_map: xr.Dataset) -> np.ndarray:
    if "observation_time" not in daily_map:
        return to_seconds(_values(daily_map, "time"))
    times = daily_map["observation_time"]
    return cell_means(
        to_seconds(times.isel(channel=0, missing_dims="ignore").values), TrackingSettings().pixels_per_cell
    )
