"""Maps as xarray Datasets, with the project's names for their axes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.lazy import xr
from drift_cloud.readers.cf.layout import Layout, ScalarMap
from drift_cloud.readers.file_format import Series
from drift_cloud.seasons import to_datetime

KELVIN = {"standard_name": "brightness_temperature", "units": "K"}
DECIBELS = {"long_name": "backscatter at 40 degrees", "units": "dB"}


def on_grid(grid: Grid, maps: Mapping[str, tuple[Any, ...]], **coordinates: Any) -> xr.Dataset:
    """A Dataset from (leading dimensions, values, attributes), with the grid's axes and mapping."""
    if grid.is_geographic:
        axes = {"lat": (grid.y, "latitude", "degrees_north"), "lon": (grid.x, "longitude", "degrees_east")}
    else:
        axes = {"yc": (grid.y, "projection_y_coordinate", "km"), "xc": (grid.x, "projection_x_coordinate", "km")}
    for dim, (values, standard_name, units) in axes.items():
        coordinates[dim] = (dim, values, {"standard_name": standard_name, "units": units})
    variables = {
        name: ((*dims, *axes), values, {**attrs, "grid_mapping": "crs"}) for name, (dims, values, attrs) in maps.items()
    }
    return xr.Dataset(variables, coordinates | {"crs": ((), 0, grid.mapping_attributes())})


def scalar_series(steps: Sequence[ScalarMap], seconds: np.ndarray, name: str, attrs: Mapping[str, str]) -> xr.Dataset:
    """One quantity at each of these instants, with its uncertainty and land if it has them."""
    maps: dict[str, Any] = {name: (("time",), np.stack([step.values for step in steps]), attrs)}
    if steps[0].uncertainty is not None:
        maps[name] = (*maps[name][:2], {**attrs, "ancillary_variables": f"{name}_uncertainty"})
        uncertainty = np.array([step.uncertainty for step in steps])
        maps[f"{name}_uncertainty"] = (("time",), uncertainty, {"units": attrs["units"]})
    if steps[0].land is not None:
        maps["land"] = ((), steps[0].land, {"standard_name": "land_binary_mask", "long_name": "land, coast or lake"})
    return on_grid(steps[0].grid, maps, time=to_datetime(seconds))


def series_of_scalars(layout: Layout, read: Callable[[int], ScalarMap], name: str, attrs: Mapping[str, str]) -> Series:
    labels = layout.steps.labels()
    times = xr.Dataset(coords={"time": to_datetime(labels)})
    if layout.steps.bounds is not None and layout.steps.span_days > 1:
        # A coordinate, so that arithmetic on the whole Dataset passes over it.
        times.coords["time_bnds"] = ("time", "nv"), to_datetime(layout.steps.bounds)

    def read_steps(steps: range) -> xr.Dataset:
        maps = scalar_series([read(step) for step in steps], labels[steps], name, attrs)
        return maps.assign_coords(times.isel(time=steps).coords)

    return Series(times, read_steps, layout.steps.leads)
