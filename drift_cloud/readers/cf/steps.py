"""When each of a variable's maps holds. Bounds decide, wherever the stamp lies."""

import re
from collections.abc import Collection
from datetime import date
from functools import cached_property

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.lazy import pd
from drift_cloud.readers.coverage import date_in_name
from drift_cloud.seasons import DAY_SECONDS, EPOCH, day_of, days_of, noon, to_datetime

# numpy's dates in nanoseconds wrap round soon beyond these.
_YEARS = (1700, 2250)
_MONTH_SECONDS = 30.0 * DAY_SECONDS
# As ACDD, CMIP and CICE say how long a step lasts.
_LENGTH_ATTRIBUTES = ("time_coverage_resolution", "frequency", "time_period_freq")
_LENGTH = re.compile(r"(?P<count>\d*)(?P<unit>hr|hour|day|mon|month)(?:_(?P<after>\d+))?")
_UNIT_SECONDS = {"h": 3600.0, "d": float(DAY_SECONDS), "m": _MONTH_SECONDS}


class Steps:
    def __init__(self, container: Container, array: Array, map_dims: Collection[str]) -> None:
        self._container, self._array, self._map_dims = container, array, set(map_dims)

    @cached_property
    def _time(self) -> Array | None:
        """One along a dimension before a scalar, and a forecast's valid time before its start."""
        best = None
        for other in self._container.coordinates_of(self._array):
            if len(other.shape) <= 1 and other.is_time and not set(other.dims) & self._map_dims:
                if other.attrs.text("standard_name") != "forecast_reference_time" and other.shape:
                    return other
                best = other if best is None or other.name == "valid_time" else best
        # Some files keep a time of length one that their maps do not use as a dimension.
        if best is None and "time" in self._container and self._container["time"].shape == (1,):
            return self._container["time"] if self._container["time"].is_time else None
        return best

    @property
    def dim(self) -> str:
        return self._time.dims[0] if self._time is not None and self._time.dims else "time"

    @cached_property
    def seconds(self) -> np.ndarray:
        """Each step's stamp: from the time axis, else noon of the date in the name or the header."""
        container = self._container
        if self._time is not None:
            seconds = np.atleast_1d(self._time.seconds())
            years = EPOCH.year + seconds / (365.25 * DAY_SECONDS)
            if (odd := years[(years < _YEARS[0]) | (years > _YEARS[1])]).size:
                cause = (
                    f"its '{self._time.name}' lies in the year {odd[0] // 1:.0f}; a model's own years need real dates"
                )
                raise FileError(container.file, cause)
            return seconds
        if dict(zip(self._array.dims, self._array.shape, strict=True)).get(self.dim, 1) != 1:
            raise FileError(container.file, f"its dimension '{self.dim}' has no times, with units such as 'days since'")
        first, last = (date_in_name(container.attrs.text(f"time_coverage_{end}")) for end in ("start", "end"))
        # A header that spans several days is that of the file which this map was cut from.
        from_header = first if first is None or last is None or (last - first).days <= 1 else None
        if (day := date_in_name(container.name) or from_header) is None:
            raise FileError(container.file, "has no time variable, and no date such as 20200131 in its name")
        return np.array([noon(day)])

    @cached_property
    def bounds(self) -> np.ndarray | None:
        """(step, 2) start and end of each step, if the file gives them."""
        time = self._time
        array = time and self._container.beside(time, time.attrs.text("bounds") or "time_bnds")
        if time is None or array is None:
            return None
        bounds = self._pairs(array, time)
        if np.isnan(bounds).all():
            return None
        outside = np.fmax(bounds.min(axis=1) - self.seconds, self.seconds - bounds.max(axis=1)) > DAY_SECONDS
        if outside.any():
            stamp, start, end = to_datetime([self.seconds[outside][0], *bounds[outside][0]]).astype("datetime64[h]")
            cause = f"its '{time.name}' of {stamp} lies outside its '{array.name}' of {start} to {end}"
            raise FileError(array.file, f"{cause}; mend or drop the bounds")
        return bounds

    @cached_property
    def middles(self) -> np.ndarray:
        if self.bounds is None:
            return self.seconds
        return np.where(np.isfinite(self.bounds).all(axis=1), self.bounds.mean(axis=1), self.seconds)

    @cached_property
    def stated_seconds(self) -> float | None:
        """How long the global attributes say that a step lasts, unless the stamps lie closer than that."""
        lengths = (_length_seconds(self._container.attrs.text(name)) for name in _LENGTH_ATTRIBUTES)
        length = next(filter(None, lengths), None)
        return length if length and self.least_spacing_seconds >= 0.9 * length else None

    @cached_property
    def least_spacing_seconds(self) -> float:
        return float(np.diff(np.unique(self.seconds[np.isfinite(self.seconds)])).min(initial=np.inf))

    @cached_property
    def span_days(self) -> int:
        """How many days one step stands for."""
        if self.bounds is not None and np.isfinite(lengths := np.diff(self.bounds)).any():
            return max(1, round(float(lengths[np.isfinite(lengths)][0]) / DAY_SECONDS))
        return max(1, round((self.stated_seconds or 0) / DAY_SECONDS))

    def labels(self) -> np.ndarray:
        """The stamps, except those of daily means that lie on another day than the mean itself."""
        is_misleading = (self.seconds // DAY_SECONDS != self.middles // DAY_SECONDS) & (self.span_days == 1)
        if self.bounds is not None:
            is_misleading |= (self.seconds >= self.bounds[:, 1]) & (self.span_days > 1)
        return np.where(is_misleading, self.middles, self.seconds)

    def by_day(self) -> dict[date, list[int]]:
        steps: dict[date, list[int]] = {}
        for step, instant in enumerate(self.middles):
            if np.isfinite(instant):
                steps.setdefault(day_of(instant), []).append(step)
        return steps

    def for_each_day(self) -> dict[date, int]:
        """A mean over several days serves each of them, unless another is centred nearer."""
        if self.span_days == 1 or self.bounds is None:
            return {day: steps[len(steps) // 2] for day, steps in self.by_day().items()}
        known = self.bounds[np.isfinite(self.bounds).all(axis=1)]
        days = days_of(np.concatenate([np.arange(start + DAY_SECONDS / 2, end, DAY_SECONDS) for start, end in known]))
        return {day: int(np.nanargmin(np.abs(self.middles - noon(day)))) for day in days}

    def assume_days(self, first: date, last: date) -> None:
        """Give a file of one step the span that only its name tells."""
        self.bounds = np.array([[noon(first) - DAY_SECONDS / 2, noon(last) + DAY_SECONDS / 2]])
        self.seconds = self.bounds.mean(axis=1)

    def _pairs(self, array: Array, time: Array) -> np.ndarray:
        """`where` spreads the bounds over the map, and leaves them NaN in the cells that it drops."""
        pair = [dim for dim in array.dims if dim not in (*self._map_dims, *time.dims)]
        if len(pair) > 1 or array.shape[array.dims.index(pair[0]) if pair else -1] != 2:
            raise FileError(array.file, f"'{array.name}' should hold a start and an end for each time")
        values = array.values(dtype=np.float64)
        if pair:
            spread = tuple(axis for axis, dim in enumerate(array.dims) if dim in self._map_dims)
            kept = [dim for dim in array.dims if dim not in self._map_dims]
            values = np.moveaxis(np.fmax.reduce(values, axis=spread), kept.index(pair[0]), -1)
        if len(values := values.reshape(-1, 2)) != len(self.seconds):
            raise FileError(array.file, f"'{array.name}' should hold a start and an end for each time")
        clock = (array if array.is_time else time).clock
        # By its length, so that 28 February of a calendar without leap days does not last through the 29th.
        starts = clock.seconds(values[:, 0])
        return np.column_stack([starts, starts + np.diff(clock.elapsed(values))[:, 0]])


def _length_seconds(text: str) -> float | None:
    if match := _LENGTH.fullmatch(text.lower()):
        return int(match["count"] or match["after"] or 1) * _UNIT_SECONDS[match["unit"][0]]
    if text == "P1M":
        return _MONTH_SECONDS
    if re.fullmatch(r"P(\d+[WD])?(T\d+H)?", text) and len(text) > 1:
        return float(pd.Timedelta(text).total_seconds())
    return None
