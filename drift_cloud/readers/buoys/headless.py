"""The archives' layouts that come with no header. Only their values can show that a file has one of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from drift_cloud.readers.buoys.cells import has_fractions, numbers, typical

if TYPE_CHECKING:
    from drift_cloud.readers.buoys.table import Table

_LOWEST_ICE_LATITUDE = 40


def known_layout(fields: Sequence[str]) -> list[str] | None:
    """The headings that a first row stands under."""
    numeric = [bool(re.fullmatch(r"[-+]?\d+([.,]\d*)?", field)) for field in fields]
    if len(fields) >= 3 and re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}[ T]\d", fields[0]) and all(numeric[1:3]):
        names = "time lat lon"
    elif len(fields) == 4 and all(numeric) and "." in fields[2]:
        # Ice-tethered profilers begin with the year; IABP's old 3-hourly files with the buoy.
        names = "year doy lon lat" if re.fullmatch(r"20\d\d", fields[0]) else "buoy_id doy lat lon"
    elif len(fields) == 7 and all(numeric) and all(field.isdigit() for field in fields[:5]):
        names = "year month day hour buoy_id lat lon"
    elif len(fields) == 9 and all(numeric[1:]) and fields[3].isdigit() and fields[4].isdigit():
        names = "buoy_id year doy day month lon lat"
    else:
        return None
    return [*names.split(), *[""] * len(fields)][: len(fields)]


def check_values(table: Table) -> None:
    """Refuse a file that has only the shape of a known layout."""
    names = [column.name for column in table.layout.columns if column.name]
    values = {column.name: numbers(table[column]) for column in table.having("lat", "lon", "id") if column.name}
    if not {"lat", "lon"} <= values.keys():
        return
    latitude, longitude = (typical(np.abs(values[axis][np.abs(values[axis]) <= 360])) for axis in ("lat", "lon"))
    is_counter = len(values["lat"]) > 2 and not has_fractions(values["lat"]) and (np.diff(values["lat"]) == 1).all()
    # Where the buoy's number should be, another file has the minute.
    ids = values["buoy_id"] if "hour" in names and "buoy_id" in values else np.array([60])
    are_minutes = not (ids >= 60).any() and ((ids == 0).any() or np.ptp(ids) >= 10)
    if latitude < _LOWEST_ICE_LATITUDE or latitude > 90 or is_counter or are_minutes:
        table.refuse(
            f"has no header, and its values do not fit the known layout {', '.join(names)}; "
            "give the numbers of its columns in the options time, latitude and longitude"
        )
    tell = table.account.warn if _LOWEST_ICE_LATITUDE <= longitude <= 90 else table.account.assume
    tell(f"it has no header, so its columns are taken to be {', '.join(names)}")
