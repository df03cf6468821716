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
from drift_cloud.readers.cf.time_axes import TimeAxes, day_without_time_axis, find_time_axes
from drift_cloud.seasons import DAY_SECONDS, EPOCH, day_of, days_of, noon, to_datetime

# numpy's dates in nanoseconds wrap round soon beyond these.
_YEARS = (1700, 2250)
MONTH_SECONDS = 30.0 * DAY_SECONDS
# As ACDD, CMIP and CICE say how long a step lasts.
_LENGTH_ATTRIBUTES = ("time_coverage_resolution", "frequency", "time_period_freq")
_LENGTH = re.compile(r"(?P<count>\d*)(?P<unit>hr|hour|day|mon|month)(?:_(?P<after>\d+))?")
_UNIT_SECONDS = {"h": 3600.0, "d": float(DAY_SECONDS), "m": MONTH_SECONDS}


class Steps:
    def __init__(self, container: Container, array: Array, map_dims: Collection[str]) -> None:
        self._container, self._array, self._map_dims = container, array, set(map_dims)
        # As NCO leaves them. Known once `bounds` are.
        self.are_bounds_averaged = False

    @cached_property
    def _axes(self) -> TimeAxes | None:
        return find_time_axes(self._container, self._array, self._map_dims)

    @property
    def has_time_variable(self) -> bool:
        return self._axes is not None

    @property
    def dims(self) -> tuple[str, ...]:
        """A forecast may have two, for its start and its lead."""
        return (self._axes and self._axes.dims) or ("time",)

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        sizes = dict(zip(self._array.dims, self._array.shape, strict=True))
        return tuple(sizes.get(dim, 1) for dim in self.dims)

    @cached_property
    def _all(self) -> tuple[np.ndarray, np.ndarray]:
        """The instant and the lead of every map in the file."""
        if self._axes is None:
            if self._shape != (1,):
                cause = f"its dimension '{self.dims[0]}' has no times, with units such as 'days since'"
                raise FileError(self._array.file, cause)
            return np.array([noon(day_without_time_axis(self._container, self._array))]), np.zeros(1)
        time = self._axes.time
        seconds, leads = self._axes.instants_and_leads(self._shape if self._axes.dims else ())
        years = EPOCH.year + seconds / (365.25 * DAY_SECONDS)
        if (odd := years[(years < _YEARS[0]) | (years > _YEARS[1])]).size:
            cause = f"its '{time.name}' lies in the year {odd[0] // 1:.0f}; a model's own years need real dates"
            raise FileError(time.file, cause)
        self._give_account(self._axes, leads)
        return seconds, leads

    def _give_account(self, axes: TimeAxes, leads: np.ndarray) -> None:
        account = self._container.account
        for array, meaning in zip(axes, ("the time", "the forecast's start", "the forecast's lead"), strict=True):
            if array:
                account.understand(array.name, f"{meaning}, in {array.attrs.text('units') or 'no stated units'}")
        if leads.any():
            account.assume("it is a forecast: each map counts at its valid time, and the shortest lead is taken")

    @cached_property
    def _places(self) -> np.ndarray:
        """Which of all the maps are the steps. Of forecasts for one time, that is the one with the shortest lead."""
        seconds, leads = self._all
        if not leads.any():
            return np.arange(len(seconds))
        order = np.lexsort((leads, seconds))
        order = order[np.isfinite(seconds[order])]
        rivals = np.split(order, np.flatnonzero(np.diff(seconds[order])) + 1)
        # Runs of different lengths are padded with empty maps.
        return np.array([next(filter(self._has_values, places[:-1]), places[-1]) for places in rivals])

    def _has_values(self, place: int) -> bool:
        index = dict(zip(self.dims, map(int, np.unravel_index(place, self._shape)), strict=True))
        return bool(
            np.isfinite(self._array.values(tuple(index.get(dim, slice(None)) for dim in self._array.dims))).any()
        )

    @cached_property
    def is_plain(self) -> bool:
        """Whether the steps are simply the places along one dimension."""
        if self._axes is None or not (self._axes.start or self._axes.lead or len(self.dims) > 1):
            return True
        return len(self.dims) == 1 and np.array_equal(self._places, np.arange(self._shape[0]))

    def index(self, step: int) -> dict[str, int]:
        """Where a step lies along each of `dims`."""
        places = (step,) if self.is_plain else np.unravel_index(self._places[step], self._shape)
        return dict(zip(self.dims, map(int, places), strict=True))

    @cached_property
    def seconds(self) -> np.ndarray:
        """Each step's stamp: from the time axis, else noon of the date in the name or the header."""
        return np.asarray(self._all[0][self._places])

    @cached_property
    def leads(self) -> np.ndarray:
        """How many seconds after the start of its forecast each step holds, or 0."""
        return np.asarray(self._all[1][self._places])

    @property
    def forecast_start(self) -> float | None:
        """Of the file's first run, if it has or names any."""
        is_forecast = self._axes and (self._axes.start or self._axes.lead)
        return float(np.nanmin(self._all[0] - self._all[1])) if is_forecast else None

    @cached_property
    def bounds(self) -> np.ndarray | None:
        """(step, 2) start and end of each step, if the file gives them."""
        if (axes := self._axes) is None or (axes.time is axes.start and self.leads.any()):
            return None
        time = axes.time
        # A forecast's `time_bnds` may be those of its start.
        usual = f"{time.name}_bnds" if axes.start and axes.start.name == "time" else "time_bnds"
        if (array := self._container.beside(time, time.attrs.text("bounds") or usual)) is None:
            return None
        bounds = self._pairs(array, time)[self._places]
        array.account.understand(array.name, "the start and end of each step")
        if "time: mean" in array.attrs.text("cell_methods"):
            self.are_bounds_averaged = True
            array.account.warn("it is a mean whose bounds were averaged too, so it counts only for its period's middle")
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

    def assume_bounds(self, bounds: np.ndarray) -> None:
        self.bounds = bounds
        for name in ("middles", "span_days"):
            self.__dict__.pop(name, None)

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
        if len(values := values.reshape(-1, 2)) != len(self._all[0]):
            raise FileError(array.file, f"'{array.name}' should hold a start and an end for each time")
        clock = (array if array.is_time else time).clock
        # By its length, so that 28 February of a calendar without leap days does not last through the 29th.
        starts = clock.seconds(values[:, 0])
        return np.column_stack([starts, starts + np.diff(clock.elapsed(values))[:, 0]])


def _length_seconds(text: str) -> float | None:
    if match := _LENGTH.fullmatch(text.lower()):
        return int(match["count"] or match["after"] or 1) * _UNIT_SECONDS[match["unit"][0]]
    if text == "P1M":
        return MONTH_SECONDS
    if re.fullmatch(r"P(\d+[WD])?(T\d+H)?", text) and len(text) > 1:
        return float(pd.Timedelta(text).total_seconds())
    return None
