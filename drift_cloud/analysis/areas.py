"""The area of the ice in each year of its life. Lazy on dask."""

import json
import warnings

import numpy as np
import xarray as xr

from drift_cloud.analysis.geometry import AXES, array_with_setting_of, grid_of, has_maps, labelled
from drift_cloud.errors import RequestError


def area_by_age_class(dataset: xr.Dataset) -> xr.DataArray:
    if "age_fraction" not in dataset:
        raise RequestError("this needs an age store, with age_fraction")
    if not all(axis in dataset.coords for axis in AXES):
        raise RequestError("this needs the cells' places, xc and yc, which a reduction over the map has taken away")
    fractions = dataset["age_fraction"]
    cells = fractions.sum([axis for axis in AXES if axis in fractions.dims], min_count=1)
    return array_with_setting_of(dataset, labelled(cells * _cell_km2(dataset), "ice area", "km2"), "area")


def _cell_km2(dataset: xr.Dataset) -> float:
    """An even map may have been coarsened, so its spacing counts. Cells picked here and there are the store's own."""
    steps = np.concatenate([np.abs(np.diff(np.atleast_1d(dataset[axis]))) for axis in AXES])
    is_even = has_maps(dataset) and len(steps) > 2 and np.allclose(steps, steps[0])
    own_km2 = float(np.prod(json.loads(dataset.attrs["layout"])["grid"][3:5])) if "layout" in dataset.attrs else None
    if own_km2 and not is_even:
        return own_km2
    grid = grid_of(dataset)
    if own_km2 and not np.isclose(grid.x_step * grid.y_step, own_km2):
        warnings.warn(
            f"each value counts for a whole cell of {grid.x_step:g} km; a mean that skipped land makes the area too "
            "large, so call fillna(0) before coarsening",
            stacklevel=4,
        )
    return grid.x_step * grid.y_step
