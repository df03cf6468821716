"""The stores of an output: finding them, and opening one with xarray."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from drift_cloud.errors import FileError, RequestError
from drift_cloud.files.locations import Location
from drift_cloud.files.zarr_stores import zarr_store
from drift_cloud.lazy import xr
from drift_cloud.stores.replacement import store_meant_by
from drift_cloud.stores.root import ForeignStoreError, read_root
from drift_cloud.stores.store import Store

UNFINISHED_COPY = ".extending.json"


def find_stores(
    output: Location, hemispheres: Collection[str] = ("nh", "sh"), faults: list[str] | None = None
) -> dict[str, Store]:
    """Every published store under an output, by a name such as `nh/drift/merged`. Other programs' are passed over.

    One of ours that cannot be opened is an error, unless there is a list of `faults` to add it to.
    """
    stores, names = {}, output.children()
    if UNFINISHED_COPY in names:
        raise RequestError(f"{output} is a copy that is not finished; call drift-cloud extend again, as before")
    folders = [name for name in names if name in hemispheres]
    for folder in folders:
        for name in dict.fromkeys(map(store_meant_by, (output / folder).children())):
            if name.endswith(".zarr") and (store := _opened(output / folder / name, faults)):
                stores[f"{folder}/{name.removesuffix('.zarr')}"] = store
            elif "/" not in folder and "." not in name:
                folders.append(f"{folder}/{name}")
    return dict(sorted(stores.items()))


def _opened(location: Location, faults: list[str] | None) -> Store | None:
    try:
        return Store.open(location)
    except ForeignStoreError:
        pass
    except FileError as error:
        if faults is None:
            raise
        faults.append(str(error))
    return None


def stores_under(output: Location, faults: list[str] | None = None) -> dict[str, Store]:
    """The stores of an output, or the one store that the location is."""
    single = Store.open(output) if output.url.endswith(".zarr") else None
    stores = {output.name.removesuffix(".zarr"): single} if single else find_stores(output, faults=faults)
    if not stores and not faults:
        raise RequestError(f"{output} holds no drift-cloud store")
    return stores


def output_of(location: Location) -> Location:
    """The output that a store belongs to."""
    if not location.url.endswith(".zarr"):
        return location
    root = max((location.url.rpartition(f"/{hemisphere}/")[0] for hemisphere in ("nh", "sh")), key=len)
    return Location(root or location.url, location.storage_options)


def open_store(location: Location) -> xr.Dataset:
    """What `xarray.open_zarr` gives, with maps of times that many threads can decode at once."""
    if read_root(location)[1]:
        raise FileError(str(location), "its zarr.json is lost or damaged; drift-cloud status --verify puts it back")
    numbers = xr.open_zarr(zarr_store(location, read_only=True), decode_times=False)
    dataset = xr.decode_cf(numbers, mask_and_scale=False)
    if "spatial_ref" not in dataset["crs"].attrs:
        # No run has touched the store since that was added, and rioxarray would take its km for metres.
        dataset["crs"].attrs.update(Store(location, {"attributes": dataset.attrs}).grid.mapping_attributes())
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "M" and variable.ndim > 2:
            stored = numbers.variables[name]
            variable.data = stored.data.map_blocks(_as_times, stored.attrs, meta=np.empty(0, variable.dtype))
    return dataset


def _as_times(numbers: np.ndarray, attrs: Mapping[str, Any]) -> np.ndarray:
    # xarray hides numpy's warning about NaN with a filter that all threads share, so that one lifts it for another.
    with np.errstate(invalid="ignore"):
        decoded = xr.coders.CFDatetimeCoder().decode(xr.Variable("cell", numbers.ravel(), attrs))
        return decoded.values.reshape(numbers.shape)
