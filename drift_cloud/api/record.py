"""Opening what a run wrote."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, absolute
from drift_cloud.stores.outputs import find_stores, open_store


def open_record(output: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None) -> xr.DataTree:
    """Open all the stores under an output as one lazy tree.

    Args:
        output: The folder or URL that a run wrote to.
        storage_options: Passed to fsspec.

    Returns:
        A tree with a node for each store, such as `nh/drift/merged`. Variables carry their units. What was never
        made is NaN, and the coordinate `state` says how each day ended.

    Raises:
        ValueError: If there is no store, or one is of a newer format.

    Example:
        >>> record = drift_cloud.open_record("output")
        >>> record["nh/drift/merged"].state.values.tolist()
        [2, 1, 1, 1]
    """
    location = Location(absolute(output), storage_options or {})
    stores = find_stores(location)
    if not stores:
        raise RequestError(f"{location} holds no drift-cloud store")
    return xr.DataTree.from_dict({name: open_store(store.location) for name, store in stores.items()})
