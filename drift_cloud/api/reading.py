"""`read`: any supported file as a Dataset."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from drift_cloud.readers.formats import read_dataset


def read(path: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None, **options: Any) -> xr.Dataset:
    """Read one file of any supported format into memory, with the project's names and units.

    Args:
        path: A path or fsspec URL. The format is found from the content.
        storage_options: Passed to fsspec.
        **options: The reader options that a run file takes for such an input, such as `channels`, `variable`,
            `units` or `crs`; and `hemisphere`, for imagery of both.

    Returns:
        `tb` in K, `concentration` as a fraction, `thickness` in m, `backscatter` in dB, ERA5's fields under their
        short names, buoy positions, or `dX` and `dY` in km, positive along the grid's axes. Projected maps have `xc`
        and `yc` in km. Missing values, land and flag codes are NaN.

    Raises:
        ValueError: Naming the file and the cause, if it is absent, damaged or not recognised, or an option is wrong.

    Example:
        >>> ice = drift_cloud.read("inputs/concentration_20191101.nc")
        >>> ice.attrs["format"], round(float(ice.concentration.mean()), 2)
        ('sea-ice concentration', 0.95)
    """
    return read_dataset(path, storage_options or {}, options)
