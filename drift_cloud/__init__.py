"""Sea-ice drift, age and type from passive-microwave swaths and ERA5. Only the names in `__all__` are public."""

import importlib
from typing import TYPE_CHECKING, Any

import wrapt

from drift_cloud.version import __version__ as __version__

if TYPE_CHECKING:
    from drift_cloud.api.free_drift import fit_free_drift
    from drift_cloud.api.ice_type import ice_type
    from drift_cloud.api.reading import read
    from drift_cloud.api.record import open_record
    from drift_cloud.api.running import run
    from drift_cloud.api.tracking import track
    from drift_cloud.api.validating import validate

__all__ = ["fit_free_drift", "ice_type", "open_record", "read", "run", "track", "validate"]

# Imported on first use: the scientific stack takes seconds to load, and the command's help should not wait for it.
_HOMES = {
    "fit_free_drift": "api.free_drift",
    "ice_type": "api.ice_type",
    "open_record": "api.record",
    "read": "api.reading",
    "run": "api.running",
    "track": "api.tracking",
    "validate": "api.validating",
}


def _accessor(source: Any) -> Any:
    return importlib.import_module("drift_cloud.api.accessor").SeaIceAccessor(source)


@wrapt.when_imported("xarray")
def _register_accessor(xarray: Any) -> None:
    xarray.register_dataset_accessor("seaice")(_accessor)
    xarray.register_dataarray_accessor("seaice")(_accessor)
    xarray.register_datatree_accessor("seaice")(_accessor)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'drift_cloud' has no attribute '{name}'")
    return getattr(importlib.import_module(f"drift_cloud.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
