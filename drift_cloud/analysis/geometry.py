"""The grid and the timing of a Dataset, as a store or `read` gives it."""

from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.errors import RequestError
from drift_cloud.grids import Grid
from drift_cloud.readers.cf.projections import projection_from_mapping


def grid_of(dataset: xr.Dataset) -> Grid:
    """The grid that a dataset's axes lie on, with row 0 at the largest y whichever way the dataset is sorted."""
    mappings = (variable.attrs for variable in dataset.variables.values() if "grid_mapping_name" in variable.attrs)
    mapping = next(mappings, None)
    if mapping is None or not all(dataset.sizes.get(axis, 0) > 1 for axis in ("xc", "yc")):
        raise RequestError(
            "this needs maps with the axes xc and yc and a CF grid mapping, as stores and read give them"
        )
    x, y = dataset["xc"].values, dataset["yc"].values
    x_step, y_step = (float(np.ptp(axis)) / (len(axis) - 1) for axis in (x, y))
    return Grid(projection_from_mapping(mapping), float(x.min()), float(y.max()), x_step, y_step, (len(y), len(x)))


def labelled(values: xr.DataArray, meaning: str, units: str) -> xr.DataArray:
    """With these attributes in place of whatever the arithmetic carried along."""
    return values.drop_attrs(deep=False).assign_attrs(long_name=meaning, units=units)


def displacement_km(dataset: xr.Dataset) -> xr.DataArray:
    """dX + i dY."""
    if "dX" not in dataset or "dY" not in dataset:
        raise RequestError("this needs a drift field, with dX and dY")
    return (dataset["dX"] + 1j * dataset["dY"]).drop_attrs(deep=False)


def nominal_days(dataset: xr.Dataset) -> Any:
    """How long each field lasts, by its time bounds or, for a mean, its `duration`."""
    if "duration" in dataset.coords:
        return dataset["duration"].reset_coords(drop=True) / np.timedelta64(1, "D")
    if "time_bnds" not in dataset.variables:
        raise RequestError("this needs time_bnds, to know how long the motion lasted; keep it when selecting variables")
    bounds = dataset["time_bnds"]
    pair = next(dim for dim in bounds.dims if dim != "time")
    return (bounds.isel({pair: 1}, drop=True) - bounds.isel({pair: 0}, drop=True)) / np.timedelta64(1, "D")


def duration_days(dataset: xr.Dataset) -> Any:
    """How long each vector lasts: from t0 to t1 where a dataset has them."""
    if "t0" in dataset and "t1" in dataset:
        return (dataset["t1"] - dataset["t0"]) / np.timedelta64(1, "D")
    return nominal_days(dataset)
