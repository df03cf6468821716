"""Our own stores, and the netCDF files that `export` makes of them, with every map under the store's name.

Drift and backscatter read like any such product. Any other store gives its maps, `state` and attributes, without `lon`
and `lat`. Exported means have `time` in the middle of `time_bnds`, and the accessor does not take them for days. Drift
is the exception: a weekly mean comes as `dX` and `dY` in km over the whole week, dated by its end and without its
uncertainty. A monthly one is too long a window and is refused, so open it with xarray. Different products, or days and
means, cannot be joined. Saved trajectories read as buoys.
"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.flags import flag_attributes
from drift_cloud.grids import Grid
from drift_cloud.lazy import xr
from drift_cloud.readers import backscatter, drift
from drift_cloud.readers.cf import history
from drift_cloud.readers.cf.projections import projection_from_mapping
from drift_cloud.readers.datasets import on_grid
from drift_cloud.readers.file_format import Format, ReaderOptions, Series
from drift_cloud.seasons import DAY_SECONDS, to_datetime
from drift_cloud.states import State

# The names of the axes in a store and in an export, with their unit and how many of it make a km.
_AXES = {("yc", "xc"): ("km", 1), ("y", "x"): ("m", 1000)}
_PERIODS = {7: "week"} | dict.fromkeys(range(28, 32), "month")
_UNITS = {"concentration": "1", "thickness": "m"}
# These say how values were stored, and are untrue of them once they are read.
_STORAGE = ("scale_factor", "add_offset", "missing_value", "coordinates", "DIMENSION_LIST", "state")


class OwnOptions(ReaderOptions):
    """The file says it all."""

    holds: ClassVar[str] = "maps of our own"


def is_ours(container: Container) -> bool:
    return container.attrs.text("software").startswith("drift-cloud")


def recognises(container: Container) -> bool:
    """Other tools keep our attributes. What they have put on other axes or in other units is for the CF readers."""
    if not is_ours(container) or container.is_geotiff or "crs" not in container or not (maps := _maps(container)):
        return False
    if any(container[name].attrs.text("units") != units for name, units in _UNITS.items() if name in container):
        return False
    # Those two readers give the store's names already. Neither takes a further dimension, as binned observations have.
    return len(maps[0].shape) > 3 or not (drift.recognises(container) or backscatter.recognises(container))


def _axes(container: Container) -> tuple[str, ...]:
    for axes, (unit, _) in _AXES.items():
        if all(axis in container and container[axis].attrs.text("units") == unit for axis in axes):
            return axes
    return ()


def _step_axis(container: Container) -> str:
    return "month" if "month" in container else "time"


def _maps(container: Container) -> list[Array]:
    dims = {_step_axis(container), *_axes(container)}
    is_placed = len(dims) == 3 and all(dim in container and not container[dim].is_placeholder for dim in dims)
    return [array for array in container.arrays() if dims <= set(array.dims)] if is_placed else []


def series(container: Container, options: OwnOptions) -> Series | None:
    if _step_axis(container) == "month":
        return None
    for array in _maps(container)[:1]:
        history.require_sound_packing(container, array)
        history.time_statistic(container, array)
    times = _steps(container)
    return Series(times, lambda steps: _read(container, times, slice(steps.start, steps.stop, steps.step)))


def as_dataset(container: Container, options: OwnOptions) -> xr.Dataset:
    """Of calendar months."""
    return _read(container, _steps(container), slice(None))


def _steps(container: Container) -> xr.Dataset:
    """What varies with the day or month alone."""
    axis = _step_axis(container)
    steps = xr.Dataset(coords={axis: _values(container[axis])})
    # A store has the state of each step, and an exported day its own as an attribute.
    word = container.attrs.text("state").upper()
    if "state" in container:
        steps.coords["state"] = axis, container["state"].raw(), flag_attributes(State)
    elif word in State.__members__:
        steps.coords["state"] = axis, np.full(steps.sizes[axis], State[word], np.int8), flag_attributes(State)
    if "time_bnds" in container:
        # Bounds have the units of their axis, unless they state others.
        bounds = container["time_bnds"]
        seconds = (bounds if bounds.is_time else container[axis]).clock.seconds(bounds.values(dtype=np.float64))
        steps["time_bnds"] = (axis, "nv"), to_datetime(seconds)
        if "days" in container and (period := _PERIODS.get(round(np.ptp(seconds[0]) / DAY_SECONDS))):
            # The accessor knows its means by this, and does not take them for days.
            steps.coords["duration"] = (), np.timedelta64(24, "h"), {"period": period}
    return steps


def _read(container: Container, steps: xr.Dataset, chosen: slice) -> xr.Dataset:
    axis, (down, across) = _step_axis(container), _axes(container)
    maps: dict[str, Any] = {}
    labels: dict[str, np.ndarray] = {}
    for array in _maps(container):
        others = [dim for dim in array.dims if dim not in (axis, down, across)]
        values = _values(array, tuple(chosen if dim == axis else slice(None) for dim in array.dims))
        attrs = _described(array.attrs, *(("units", "calendar") if array.is_time else ()))
        order = [array.dims.index(dim) for dim in (axis, *others, down, across)]
        maps[array.name] = (axis, *others), values.transpose(order), attrs
        labels |= {dim: _labels(container, dim) for dim in others}
    y, x = (container[name].values(dtype=np.float64) / _AXES[down, across][1] for name in (down, across))
    # Only its projection and shape count. The axes are the file's, of which a user may have kept any part.
    grid = Grid(projection_from_mapping(container["crs"].attrs), 0, 0, 1, 1, (len(y), len(x)))
    dataset = on_grid(grid, maps, **labels)
    dataset = dataset.assign_coords(yc=dataset["yc"].copy(data=y), xc=dataset["xc"].copy(data=x))
    dataset = dataset.isel(yc=slice(None, None, -1 if y[0] < y[-1] else 1))
    return dataset.merge(steps.isel({axis: chosen})).assign_attrs(_described(container.attrs))


def _values(array: Array, index: Any = ...) -> np.ndarray:
    if array.is_time:
        return to_datetime(array.seconds(index))
    is_code = array.holds_integers and not array.is_packed and "_FillValue" not in array.attrs
    return array.raw(index) if is_code else array.unlimited_values(index)


def _labels(container: Container, dim: str) -> np.ndarray:
    """An export has names beside their axis, letter by letter."""
    labels = container[f"{dim}_label" if f"{dim}_label" in container else dim].raw()
    return np.array([b"".join(name).decode() for name in labels]) if labels.ndim == 2 else np.array(labels.tolist())


def _described(attrs: Any, *without: str) -> dict[str, Any]:
    return {key: attrs[key] for key in attrs if not key.startswith("_") and key not in (*_STORAGE, *without)}


FORMAT = Format("drift-cloud maps", OwnOptions, recognises, as_dataset, series=series)
