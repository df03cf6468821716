"""One day or month of any store, described for tools that know nothing of drift-cloud."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import xarray as xr

from drift_cloud.seasons import DAY_SECONDS, noon, to_datetime
from drift_cloud.stores.credits import CREDITS, acknowledgment
from drift_cloud.stores.outputs import output_of
from drift_cloud.stores.store import NEEDS_PUBLISHING, Store

# These describe the store, and would make a reader take the file for one.
_STORE_ATTRIBUTES = ("Conventions", "format_version", "layout", "needs", "sources", CREDITS, NEEDS_PUBLISHING)
_STANDARD_NAMES = {"concentration": "sea_ice_area_fraction", "thickness": "sea_ice_thickness"}


def is_monthly(store: Store) -> bool:
    return bool(store.layout["axis"] == "month")


def label_of(store: Store, step: int) -> str:
    return f"month{step:02}" if is_monthly(store) else f"{date.fromordinal(step):%Y%m%d}"


def file_stem(store: Store, when: str, variable: str = "") -> str:
    """As in `drift_merged_nh_dX_20200131`. The store's folder tells a sensor's drift from its imagery."""
    inside = store.location.url.removeprefix(output_of(store.location).url).split("/")[2:]
    product = "_".join(inside[-2:] or [store.location.name]).removesuffix(".zarr")
    return "_".join(filter(None, [product, store.attrs["hemisphere"], variable, when]))


def described(store: Store, maps: Mapping[str, xr.Variable]) -> xr.Dataset:
    """On axes in metres, which every GIS assumes. They are x and y, since xc and yc are always km."""
    dataset = xr.Dataset(maps, attrs={key: value for key, value in store.attrs.items() if key not in _STORE_ATTRIBUTES})
    dataset.attrs |= acknowledgment(store)
    for name in maps.keys() & _STANDARD_NAMES:
        dataset[name].attrs.setdefault("standard_name", _STANDARD_NAMES[name])
    for dim, labels in store.layout["labels"].items():
        dataset.coords[dim] = (dim, labels, {"long_name": dim.replace("_", " ")})
    for axis, kilometres in (("x", store.grid.x), ("y", store.grid.y)):
        attrs = {"standard_name": f"projection_{axis}_coordinate", "units": "m", "axis": axis.upper()}
        dataset.coords[axis] = (axis, 1000 * kilometres, attrs)
    mapping = store.grid.mapping_attributes()
    dataset["crs"] = ((), np.int32(0), mapping | {"spatial_ref": mapping["crs_wkt"]})
    return dataset


def read_step(store: Store, step: int) -> xr.Dataset:
    """With its maps unpacked."""
    dataset = described(store, {name: _map(store, name, step) for name in store.variables})
    dataset.attrs["state"] = store.state_of(step).name.lower()
    if is_monthly(store):
        return dataset.assign_coords(month=((), np.int16(step), {"long_name": "calendar month"}))
    end = noon(date.fromordinal(step))
    dataset.coords["time"] = ((), to_datetime([end])[0], {"standard_name": "time", "axis": "T"})
    if span_days := store.layout["span_days"]:
        dataset["time_bnds"] = ("nv", to_datetime([end - span_days * DAY_SECONDS, end]))
        dataset["time"].attrs["bounds"] = "time_bnds"
    return dataset


def _map(store: Store, name: str, step: int) -> xr.Variable:
    variable, attrs = store.variables[name], store.attributes_of(name)
    for key in ("coordinates", "scale_factor", "_FillValue"):
        attrs.pop(key, None)
    (values,) = store.read_packed(name, range(step, step + 1))
    if variable.scale == 1:
        attrs["_FillValue"] = variable.fill
    else:
        values = variable.unpack(values)
    return xr.Variable((variable.along, "y", "x") if variable.along else ("y", "x"), values, attrs)
