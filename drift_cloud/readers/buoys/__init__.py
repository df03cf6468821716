"""Buoy positions: any text table with time, latitude and longitude, the archives' headless layouts, and netCDF."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from drift_cloud.errors import FileError
from drift_cloud.files.container import Array, Container
from drift_cloud.files.text import as_it_looks, decode
from drift_cloud.readers.buoys.degrees import degrees
from drift_cloud.readers.buoys.tables import find_layout, read_columns
from drift_cloud.readers.buoys.times import row_seconds
from drift_cloud.readers.cf_grid import is_axis
from drift_cloud.readers.file_format import Format, ReaderOptions
from drift_cloud.seasons import to_datetime

_SNIFFED_BYTES = 2**21
_SAME_BUOY_DEGREES = 0.05


class BuoyOptions(ReaderOptions):
    holds: ClassVar[str] = "buoys"

    day_first: bool | None = None
    """Whether 01/02/2020 is in February, where a table's dates do not show it."""


@dataclass(frozen=True)
class Positions:
    """Rows of `id`, `seconds`, `lat` and `lon` (-180 to 180) in file order, and how many were dropped as junk."""

    rows: pd.DataFrame
    junk: int


def recognises(container: Container) -> bool:
    if container.content:
        return find_layout(as_it_looks(decode(container.content[:_SNIFFED_BYTES]))) is not None
    return _netcdf_columns(container) is not None


def read(container: Container, options: BuoyOptions) -> Positions:
    rows = _from_text(container, options) if container.content else _from_netcdf(container)
    latitude, longitude = rows["lat"], rows["lon"]
    # IABP marks a missing fix with -999, -90 or 180, and GPS receivers with 0, 0.
    sound = (latitude > -90) & (latitude <= 90) & (longitude > -180) & (longitude <= 360) & (longitude != 180)
    sound &= ((latitude != 0) | (longitude != 0)) & rows["seconds"].notna() & rows["id"].notna()
    if not sound.any():
        raise FileError(container.file, f"none of its {len(rows)} rows has a valid time and position")
    rows = rows[sound].assign(lon=np.where(longitude[sound] > 180, longitude[sound] - 360, longitude[sound]))
    return Positions(rows.assign(seconds=rows["seconds"].round()).reset_index(drop=True), int((~sound).sum()))


def _stem(container: Container) -> str:
    return container.name.removesuffix(".gz").rsplit(".", 1)[0]


def _from_text(container: Container, options: BuoyOptions) -> pd.DataFrame:
    text = as_it_looks(decode(container.content, container.file))
    if (layout := find_layout(text)) is None:
        raise FileError(
            container.file, "has no header that names a time, a latitude and a longitude, nor a known layout"
        )
    try:
        table = read_columns(container.file, text, layout)
    except pd.errors.ParserError as error:
        raise FileError(container.file, f"is not a regular table ({error})") from None
    rows = pd.DataFrame(
        {
            "seconds": row_seconds(container.file, table, layout, options.day_first),
            "lat": degrees(container.file, table, "lat", layout.heading("lat")),
            "lon": degrees(container.file, table, "lon", layout.heading("lon")),
        }
    )
    if "id" not in table:
        return rows.assign(id=pd.Categorical.from_codes(np.zeros(len(rows), "i1"), [_stem(container)]))
    ids = table["id"].astype("category")
    names = ids.cat.categories.astype(str)
    if names.str.fullmatch(r"\s*\d([.,]\d{1,9})?[eE]\+\d+\s*").any():
        # A spreadsheet has rounded the 15-digit numbers, which may have run several buoys together.
        if rows.groupby("seconds")["lat"].std().median() > _SAME_BUOY_DEGREES:
            raise FileError(container.file, f"its buoy numbers were rounded to {names[0]}; save that column as text")
        return rows.assign(id=_stem(container))
    tidy = dict(zip(ids.cat.categories, names.str.strip().str.replace(r"[.,]0+$", "", regex=True), strict=True))
    return rows.assign(id=ids.map(tidy).astype("category").array)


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
        return rows.assign(id=_stem(container) if names is None or counts is None else _texts(names.raw())[0])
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
