"""`read`: any supported file as a Dataset."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from drift_cloud.analysis.reading import read_files


def read(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    storage_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Read files of any supported format, with the project's names and units.

    Several files are joined in order of time. A series of over 731 steps, or over 1 GiB, is lazy, on dask.

    Args:
        path: A path, glob or fsspec URL, or a list of them. The format is found from the content.
        storage_options: Passed to fsspec.
        **options: The reader options that a run file takes for such an input, such as `channels`, `variable`,
            `units` or `crs`; and `hemisphere`, for a file that holds both.

    Returns:
        `tb` in K, `concentration` as a fraction, `thickness` in m, `backscatter` in dB, ERA5's fields under their
        short names, `sea_ice_age`, `multiyear_fraction`, buoy positions, observed displacements from `start_time`,
        `start_lat` and `start_lon` to the same for `end`, or `dX` and `dY` in km, positive along the grid's axes.
        An ice chart gives `concentration` and the shares of young, first-year, multiyear and fast ice.
        Our own stores and exported netCDF files give the store's variables.
        Projected maps have `xc` and `yc` in km, and a model's curvilinear grid is resampled to EASE2. Missing values,
        land and flag codes are NaN.

    Raises:
        ValueError: Naming the file and the cause, if it is absent, damaged or not recognised, or an option is wrong.

    Example:
        >>> ice = drift_cloud.read("inputs/concentration_20191101.nc")
        >>> ice.attrs["format"], round(float(ice.concentration.mean()), 2)
        ('sea-ice concentration', 0.95)
    """
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    return read_files(paths, storage_options or {}, options)
