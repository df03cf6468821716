"""Buoy positions: any text table with time, latitude and longitude, the archives' headless layouts, and netCDF.

Separators, decimal commas, encodings, title rows, a row of units and the row names of R or pandas are detected. Junk
rows are dropped and counted, with a warning if they are more than three and more than 5 %. `read` does not screen the
positions, though `validate` and the merge do.

Each column that may bear on time or place is used or set aside. If neither is safe, the file is refused with that
column's name and the option that settles it. A modem's or a deployment's position, a time of receipt and a local time
are set aside if the table has a better one. So is a column that agrees with the chosen one, to a minute or to 0.006°,
in nine rows of ten.

- **Dates** may be text, `20200301`, or a year with a month and day or a day of the year. `200301` needs an option, and
  so does `01/02/2020` if no other date settles it.
- **Times of day** may be `03:30`, with AM or PM, hhmm, hhmmss, or several columns. A number such as `3.5` needs an
  option.
- **Counted times** may be Unix time, Julian dates, or what the heading states, such as `days since 1899-12-30`,
  `datenum` or `MJD`. Serial days under a plain heading need an option, since their origin is unknown. So do GPS
  seconds.
- **A zone** may stand in a cell, column, heading or title. With none, UTC is assumed. `local`, `CST` and R's
  `Time..UTC.8.`, which has lost its sign, need an option.
- **Degrees** may be decimal, with minutes and seconds, or NMEA's `ddmm.mm`. The hemisphere may stand in the cell, a
  column or the heading.
- **Buoys are told apart** by an id column, or else by any column that parts the tracks. Several tracks without one are
  refused, but two buoys read as one if they follow each other in time or lie within about 10 km.
- **A buoy without an id** is named for its file. A name in several files is one buoy only if its track goes on, or if
  it has five or more digits.
- **In netCDF**, time, latitude and longitude may each have a dimension of their own. Fixes that a flag such as
  `POSITION_QC` calls bad are kept, with a warning.

The options are those of `merge.sources.NAME` in the run file. Give them to `read` as keywords, or to `inspect` and
`validate` as `--option time=Date,Clock`. They name columns by heading, or by number from 1, which a table without a
header needs unless it has an archive's layout. `time_units` takes `days since 1899-12-30` and the like, `excel`,
`matlab`, `mjd`, `unix` or `decimal year`; and for a time of day `hhmm`, `hhmmss`, `days`, `hours`, `minutes` or
`seconds`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.lazy import pd, xr
from drift_cloud.readers.buoys import netcdf_file, text_file
from drift_cloud.readers.buoys.options import BuoyOptions, columns_named_in
from drift_cloud.readers.buoys.positions import SoundRows
from drift_cloud.readers.buoys.tables import head_of, names_both_ends
from drift_cloud.readers.file_format import Claim, Format
from drift_cloud.seasons import to_datetime, to_days

__all__ = ["FORMAT", "BuoyOptions"]


def recognises(container: Container) -> bool:
    return text_file.recognises(container) if container.content else netcdf_file.recognises(container)


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    """Our own trajectories may carry a concentration that was sampled along them, and are no map for that."""
    if container.content and (named := columns_named_in(options)).names_columns:
        is_track = text_file.recognises(container, named) and not names_both_ends(head_of(container.content))
        return Claim.POSSIBLE if is_track else Claim.NONE
    is_ours = container.attrs.text("featureType") == "trajectory" and "fate" in container
    return Claim.BY_NAME if is_ours else Claim.NONE


def read(container: Container, options: BuoyOptions) -> SoundRows:
    return text_file.read(container, options) if container.content else netcdf_file.read(container, options)


def rows(container: Container, options: BuoyOptions) -> pd.DataFrame:
    """By the calendar day of each fix."""
    found = read(container, options).rows
    return found.set_axis(np.floor(to_days(found["seconds"].to_numpy()) + 0.5).astype(int))


def as_dataset(container: Container, options: BuoyOptions) -> xr.Dataset:
    found = read(container, options)
    variables = {
        "id": ("obs", found.rows["id"].to_numpy(object)),
        "time": ("obs", to_datetime(found.rows["seconds"])),
        "lat": ("obs", found.rows["lat"].to_numpy(), {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("obs", found.rows["lon"].to_numpy(), {"standard_name": "longitude", "units": "degrees_east"}),
    }
    # As coordinates they go along with `lon` and `lat`, so that maps can be sampled at each fix's own time.
    return xr.Dataset(variables, attrs={"junk_rows": found.junk}).set_coords(["id", "time"])


FORMAT = Format("buoy positions", BuoyOptions, recognises, as_dataset, claims=claims, rows=rows)
