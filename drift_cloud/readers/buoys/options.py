"""What a user can say of a table that does not say enough itself."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, ValidationError, field_validator

from drift_cloud.readers.buoys.zones import is_local, zone_in
from drift_cloud.readers.file_format import ReaderOptions
from drift_cloud.settings import Settings


def _as_text(value: Any) -> Any:
    """A run file gives a column's number as a number."""
    if isinstance(value, list | tuple):
        return tuple(map(_as_text, value))
    return str(value) if isinstance(value, int) else value


_Columns = Annotated[str | tuple[str, ...] | None, BeforeValidator(_as_text)]


class TableOptions(Settings):
    day_first: bool | None = None
    """For tables: whether 01/02/2020 is in February, where the dates do not show it."""
    time: _Columns = None
    """For tables: the heading or number of the time's column, or of several, from the year down to the second."""
    latitude: _Columns = None
    """For tables: the column of the latitude, or those of its degrees, minutes and seconds."""
    longitude: _Columns = None
    """For tables: the same for the longitude."""
    time_zone: str | None = None
    """For tables: the zone of times for which the file does not tell it, such as `UTC-8` or `America/Anchorage`."""
    time_units: str | None = None
    """For tables: what a numeric time counts, such as `days since 1899-12-30`, `matlab`, `hours` or `hhmm`."""
    time_format: str | None = None
    """For tables: how the time's columns read when joined by spaces, such as `%y%m%d %H%M`."""

    @field_validator("time_zone")
    @classmethod
    def _tells_the_hours(cls, typed: str | None) -> str | None:
        if typed is not None and ((zone := zone_in(typed)) is None or is_local(zone)):
            raise ValueError(f"'{typed}' does not tell the hours from UTC; write it as UTC-8 or America/Anchorage")
        return typed

    @property
    def names_columns(self) -> bool:
        return bool(self.time or self.latitude or self.longitude)

    @property
    def numbers_columns(self) -> bool:
        """Whether the headings are needed for nothing."""
        return all(re.fullmatch(r"[\d, ]+", "".join(each or "")) for each in (self.time, self.latitude, self.longitude))


class TrackOptions(TableOptions):
    buoy_id: Annotated[str | None, BeforeValidator(_as_text)] = None
    """For tracks: the column that names the buoys."""


class BuoyOptions(ReaderOptions, TrackOptions):
    holds: ClassVar[str] = "buoys"


NO_OPTIONS = TableOptions()


def columns_named_in(options: Mapping[str, Any]) -> TableOptions:
    """As much of unchecked options as it takes to recognise a table."""
    try:
        return TableOptions(**{key: options.get(key) for key in ("time", "latitude", "longitude")})
    except ValidationError:
        return NO_OPTIONS
