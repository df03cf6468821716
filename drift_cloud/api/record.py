"""Opening what a run wrote."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, absolute
from drift_cloud.stores.store import find_stores, open_store


def open_record(output: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None) -> xr.DataTree:
    """All the stores under an output as one lazy tree, with nodes such as `nh/drift/merged`."""
    location = Location(absolute(output), storage_options or {})
    stores = find_stores(location)
    if not stores:
        raise RequestError(f"{location} holds no drift-cloud store")
    return xr.DataTree.from_dict({name: open_store(store.location) for name, store in stores.items()})
