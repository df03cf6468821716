"""The time for which a map holds. A forecast has a start, a lead time and a valid time.

A map counts at its valid time, or else at its start plus its lead time. A lead time without units is refused, as is one
beside a time that could be either the start or the valid time. Where runs overlap, in one file or in several, the
shortest lead time is taken, so an analysis beats any forecast. Ensemble members are refused: choose one, or average
them.
"""

import re
from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.cf import units
from drift_cloud.readers.coverage import date_in_name

_LEAD_NAME = re.compile(r"step|lead(_?(time|day|hour))?s?|(forecast|fcst)_?(period|hour|day|step|lead\w*)|fhour|fhr")
_VALID_NAME = re.compile(r"(valid|target)(ity)?_?(time|date)(_\d+)?|forecast_(date|time)")
_START_WORDS = re.compile(r"reftime|forecast.reference|^init|initial|^(run|start|issue|base)_?(time|date)?$")
_BOUNDS_NAME = re.compile(r".*(bnds|bounds)")


class TimeAxes(NamedTuple):
    """The maps hold at `time`, or `lead` after it if that is itself the `start` of their forecast."""

    time: Array
    start: Array | None = None
    lead: Array | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        arrays = (self.time, self.lead) if self.lead and self.time is self.start else (self.time,)
        return tuple(dict.fromkeys(dim for array in arrays for dim in array.dims))

    def instants_and_leads(self, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """In seconds, for each place along `dims`, which have this shape. An analysis has a lead of 0."""
        instants, leads = self._spread(self.time, self.time.seconds(), shape), np.zeros(shape)
        if self.start and self.time is not self.start and set(self.start.dims) <= set(self.dims):
            leads = instants - self._spread(self.start, self.start.seconds(), shape)
        elif self.lead and self.time is self.start:
            leads = self._lead_seconds(self.lead, shape)
            instants = instants + leads
        elif self.lead and set(self.lead.dims) <= set(self.dims) and self.lead.attrs.text("units"):
            leads = self._lead_seconds(self.lead, shape)
        return instants.ravel(), np.nan_to_num(leads).ravel()

    def _lead_seconds(self, lead: Array, shape: tuple[int, ...]) -> np.ndarray:
        if not lead.attrs.text("units") or not units.conversion(lead.attrs.text("units"), "seconds"):
            cause = f"is a forecast, but its lead '{lead.name}' has no units such as hours, and it has no valid_time"
            raise FileError(lead.file, cause)
        return self._spread(lead, lead.values(dtype=np.float64) * units.factor_of(lead, "seconds"), shape)

    def _spread(self, array: Array, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        order = [array.dims.index(dim) for dim in self.dims if dim in array.dims]
        sizes = [size if dim in array.dims else 1 for dim, size in zip(self.dims, shape, strict=True)]
        return np.broadcast_to(np.transpose(values, order).reshape(sizes), shape)


def find_time_axes(container: Container, array: Array, map_dims: Collection[str]) -> TimeAxes | None:
    """A time along a dimension comes before a scalar one."""
    # Each header may cost a request, so all variables are looked at only if names do not tell.
    for candidates in (_named_coordinates(container, array), container.coordinates_of(array)):
        others = [other for other in dict.fromkeys(candidates) if set(other.dims) <= set(array.dims) - set(map_dims)]
        if times := [other for other in others if other.is_time and not _BOUNDS_NAME.fullmatch(other.name)]:
            break
    # Some files keep a time of length one that their maps do not use as a dimension.
    if not times and "time" in container and container["time"].shape == (1,) and container["time"].is_time:
        times = [container["time"]]
    if not times:
        return None
    times.sort(key=lambda time: not time.shape)
    lead = next((other for other in others if _is_lead(other)), None)
    start = next((time for time in times if _is_start(time)), None)
    rest = [time for time in times if time is not start]
    valid = next((time for time in rest if _VALID_NAME.fullmatch(_own_name(time))), None)
    if valid and set(times[0].dims) <= set(valid.dims):
        return TimeAxes(valid, start or next((time for time in rest if time is not valid), None), lead)
    time = rest[0] if rest and (rest[0].shape or not times[0].shape) else times[0]
    if lead is None:
        if bare := [dim for dim in array.dims if _LEAD_NAME.fullmatch(dim.lower()) and dim not in time.dims]:
            raise FileError(array.file, f"is a forecast, but does not say what lead its dimension '{bare[0]}' has")
        return TimeAxes(time, None if time is start else start)
    if time is start or not set(lead.dims) <= set(time.dims):
        return TimeAxes(time, time, lead)
    if start is None and np.nan_to_num(lead.values()).any() and not _is_called_valid(time):
        cause = f"has the lead '{lead.name}', but does not say whether '{time.name}' is before or after it"
        raise FileError(array.file, f"{cause}; rename that to valid_time or forecast_reference_time")
    return TimeAxes(time, start, lead)


def day_without_time_axis(container: Container, array: Array) -> date:
    """From the file's name, or else its header."""
    if _is_one_of_a_stack(container, array):
        cause = f"'{array.name}' is a later band of the same quantity as the first, and has no time of its own"
        raise FileError(container.file, f"{cause}. Save each day in a file that is named for it")
    first, last = (date_in_name(container.attrs.text(f"time_coverage_{end}")) for end in ("start", "end"))
    # A header that spans several days is that of the file which this map was cut from.
    from_header = first if first is None or last is None or (last - first).days <= 1 else None
    if re.search(r"\s-?(mergetime|cat|ncrcat|ncecat)\s", container.attrs.text("history")):
        # It is that of the first of the files that were joined.
        from_header = None
    if (day := date_in_name(container.name) or from_header) is None:
        raise FileError(container.file, "has no time variable, and no date such as 20200131 in its name")
    source = "name" if date_in_name(container.name) else "time_coverage_start"
    container.account.assume(f"it has no time variable, so its day is that in its {source}")
    return day


def _is_one_of_a_stack(container: Container, array: Array) -> bool:
    """GIS tools turn the steps of a series into numbered bands."""
    match = re.fullmatch(r"(.*?)(\d+)", array.name)
    if not match or not (container.is_geotiff or match[1] == "Band") or int(match[2]) == 1:
        return False
    first = container.beside(array, f"{match[1]}1")
    return first is not None and all(
        first.attrs.text(key) == array.attrs.text(key) for key in ("units", "standard_name")
    )


def _named_coordinates(container: Container, array: Array) -> Iterator[Array]:
    patterns = (_LEAD_NAME.fullmatch, _VALID_NAME.fullmatch, _START_WORDS.search)
    of_forecasts = [name for name in container.root_names if any(matches(name.lower()) for matches in patterns)]
    names = (*array.attrs.text("coordinates").split(), *array.dims, *of_forecasts)
    return filter(None, (container.beside(array, name) for name in names))


def _own_name(array: Array) -> str:
    """A GeoTIFF's band has coordinates such as time_of_band_3."""
    return array.name.rsplit("/", 1)[-1].lower().partition("_of_")[0]


def _is_lead(array: Array) -> bool:
    name = _own_name(array)
    # A model may count its own steps under that name.
    is_named = _LEAD_NAME.fullmatch(name) and (name != "step" or array.attrs.text("units") not in ("", "1"))
    return bool(is_named or array.attrs.text("standard_name") == "forecast_period") and not array.is_time


def _is_start(time: Array) -> bool:
    texts = (_own_name(time), time.attrs.text("standard_name"), time.attrs.text("long_name").lower())
    return any(_START_WORDS.search(text) for text in texts) and not _VALID_NAME.fullmatch(texts[0])


def _is_called_valid(time: Array) -> bool:
    return time.attrs.text("standard_name") == "time" and "reference" not in time.attrs.text("long_name").lower()
