"""`read`: any supported file as a Dataset."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from drift_cloud.readers.formats import read_dataset


def read(path: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None, **options: Any) -> xr.Dataset:
    """Read one file of any supported format into memory. Missing values, land and flag codes become NaN."""
    return read_dataset(path, storage_options or {}, options)
