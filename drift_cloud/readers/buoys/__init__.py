"""Buoy positions: any text table with time, latitude and longitude, the archives' headless layouts, and netCDF."""

from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from drift_cloud.errors import FileError
from drift_cloud.files.container import Array, Container
from drift_cloud.readers.buoys import text_file
from drift_cloud.readers.buoys.identity import file_stem
from drift_cloud.readers.buoys.positions import Positions, sound_positions
from drift_cloud.readers.cf_grid import is_axis
from drift_cloud.readers.file_format import Format, ReaderOptions
from drift_cloud.seasons import to_datetime


class BuoyOptions(ReaderOptions):
    holds: ClassVar[str] = "buoys"

    day_first: bool | None = None
    """Whether 01/02/2020 is in February, where a table's dates do not show it."""


def recognises(container: Container) -> bool:
    return text_file.recognises(container) if container.content else _netcdf_columns(container) is not None


def read(container: Container, options: BuoyOptions) -> Positions:
    return (
        text_file.read(container, options.day_first)
        if container.content
        else sound_positions(container.file, _from_netcdf(container), lambda rows: pd.Categorical(rows["id"]))
    )


def _netcdf_columns(container: Container) -> list[Array] | None:
    series = [array for array in container.arrays() if len(array.shape) == 1]
    for time in (array for array in series if array.is_time):
        along = [array for array in series if array.dims == time.dims]
        found = [next((array for array in along if is_axis(array, axis)), None) for axis in ("latitude", "longitude")]
        if all(found):
            return [time, *filter(None, found)]
    return None


def _from_netcdf(container: Container) -> pd.DataFrame:
    """One buoy, or several as a CF contiguous ragged array."""
    if (columns := _netcdf_columns(container)) is None:
        raise FileError(container.file, "has no time, latitude and longitude along one dimension")
    time, latitude, longitude = columns
    rows = pd.DataFrame(
        {"seconds": time.seconds(), "lat": latitude.values(dtype=float), "lon": longitude.values(dtype=float)}
    )
    names = next((array for array in container.arrays() if array.attrs.text("cf_role") == "trajectory_id"), None)
    counts = next((array for array in container.arrays() if "sample_dimension" in array.attrs), None)
    if names is None or np.prod(names.shape[:1]) <= 1 or (names.raw().dtype == "S1" and len(names.shape) == 1):
        return rows.assign(id=file_stem(container.file) if names is None or counts is None else _texts(names.raw())[0])
    labels = np.array(_texts(names.raw()), object)
    if counts is None and len(labels) != len(rows):
        raise FileError(container.file, "holds several buoys, but not as a CF contiguous ragged array")
    return rows.assign(id=labels if counts is None else np.repeat(labels, counts.raw()))


def _texts(raw: np.ndarray) -> list[str]:
    joined = [b"".join(row) for row in raw] if raw.ndim == 2 else np.ravel(raw).tolist()
    return [name.decode(errors="replace") if isinstance(name, bytes) else str(name) for name in joined]


def as_dataset(container: Container, options: BuoyOptions) -> xr.Dataset:
    found = read(container, options)
    variables = {
        "id": ("obs", found.rows["id"].to_numpy(object)),
        "time": ("obs", to_datetime(found.rows["seconds"])),
        "lat": ("obs", found.rows["lat"].to_numpy(), {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("obs", found.rows["lon"].to_numpy(), {"standard_name": "longitude", "units": "degrees_east"}),
    }
    return xr.Dataset(variables, attrs={"junk_rows": found.junk})


FORMAT = Format("buoy positions", BuoyOptions, recognises, as_dataset)
