"""CF's units of time, on the calendars whose dates are real ones; and dates in names."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import cftime
import numpy as np

from drift_cloud.seasons import DAY_SECONDS, EPOCH, to_seconds

# cftime reads as much of an origin as it understands and drops the rest, such as an hour alone or a zone of -8:00.
_RELATIVE = re.compile(
    r"(?P<unit>\w+) +since +(?P<day>-?\d{1,4}-\d\d?-\d\d?)"
    r"(?:[ t_]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r" *(?:\(?(?:z|utc?|gmt|tai\d*)\)?)? *(?:(?P<sign>[-+ ])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?"
)
# What `cdo -a` writes: 20200131.5 is noon of 31 January 2020.
_ABSOLUTE = "day as %y%m%d.%f"
# xarray writes these, and cftime does not know them.
_OTHER_UNITS = {"nanoseconds": 1e-9, "nanosecond": 1e-9, "ns": 1e-9, "us": 1e-6}
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?(0[1-9]|[12]\d|3[01])")
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_WITHOUT_LEAP_DAYS = ("noleap", "365_day")
_DAYS_BEFORE_MARCH = 59


@dataclass(frozen=True)
class Clock:
    """`epoch` is the record's, in the file's units. It is None if the values spell their dates."""

    epoch: float | None
    unit_seconds: float
    has_leap_days: bool

    def elapsed(self, values: np.ndarray) -> np.ndarray:
        """Seconds since the record's epoch, on the file's own calendar."""
        return _spelt_seconds(values) if self.epoch is None else np.asarray((values - self.epoch) * self.unit_seconds)

    def seconds(self, values: np.ndarray) -> np.ndarray:
        """Since the record's epoch. A model's date stands for the real day of that name."""
        seconds = self.elapsed(values)
        if self.has_leap_days:
            return seconds
        # Rounded, so that midnight of 1 March stays on that day.
        years, within = np.divmod(np.round(np.nan_to_num(seconds), 3), 365 * DAY_SECONDS)
        january = (years.astype(int) + EPOCH.year - 1970).astype("datetime64[Y]").astype("datetime64[M]")
        from_march = within - _DAYS_BEFORE_MARCH * DAY_SECONDS
        march = january + np.timedelta64(2, "M")
        real = np.where(from_march < 0, to_seconds(january) + within, to_seconds(march) + from_march)
        return np.where(np.isnan(seconds), np.nan, real)


def is_unit_of_time(units: str) -> bool:
    """Whether the units claim to give dates, though perhaps in a way that `clock_of` refuses."""
    return " since " in units.lower() or " as %y" in units.lower()


@lru_cache(maxsize=256)
def clock_of(units: str, calendar: str) -> Clock:
    """Raises ValueError for any other units or calendar."""
    if calendar not in (*_REAL_CALENDARS, *_WITHOUT_LEAP_DAYS):
        raise ValueError(calendar)
    if units.lower() == _ABSOLUTE:
        return Clock(None, DAY_SECONDS, has_leap_days=True)
    if (match := _RELATIVE.fullmatch(units.lower())) is None:
        raise ValueError(units)
    hour, minute, second, zone_hours, zone_minutes = (
        float(match[name] or 0) for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    if hour > 24 or minute >= 60 or second > 60 or zone_hours > 14 or zone_minutes >= 60:
        raise ValueError(units)
    if match["sign"] == " " and not match["minute"]:
        # 1200 after a date is no zone.
        raise ValueError(units)
    ahead_of_utc = (3600 * zone_hours + 60 * zone_minutes) * (-1 if match["sign"] == "-" else 1)
    epoch = cftime.datetime(EPOCH.year, EPOCH.month, EPOCH.day, calendar=calendar)
    from_midnight = float(cftime.date2num(epoch, f"seconds since {match['day']}", calendar))
    unit = _unit_seconds(match["unit"])
    from_origin = from_midnight - (3600 * hour + 60 * minute + second - ahead_of_utc)
    return Clock(from_origin / unit, unit, calendar in _REAL_CALENDARS)


def _unit_seconds(word: str) -> float:
    if word in _OTHER_UNITS:
        return _OTHER_UNITS[word]
    start, one_later = cftime.num2date([0, 1], f"{word} since 2000-01-01")
    return float((one_later - start) / timedelta(seconds=1))


def _spelt_seconds(values: np.ndarray) -> np.ndarray:
    """Raises ValueError for a number that spells no date."""
    is_known = np.isfinite(values)
    days, share = np.divmod(values[is_known], 1)
    texts = [f"{digits[:-4]}-{digits[-4:-2]}-{digits[-2:]}" for digits in (f"{day:08.0f}" for day in days)]
    seconds = np.full(np.shape(values), np.nan)
    seconds[is_known] = to_seconds(np.array(texts, "datetime64[s]")) + np.round(share * DAY_SECONDS)
    return seconds


def date_in_name(name: str) -> date | None:
    match = _DATE_IN_NAME.search(name)
    try:
        return date(*map(int, match.groups())) if match else None
    except ValueError:
        return None
