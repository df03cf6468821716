"""CF's units of time, on the calendars whose dates are real ones."""

import re
from dataclasses import dataclass
from functools import lru_cache

import cftime
import numpy as np

from drift_cloud.seasons import DAY_SECONDS, EPOCH, to_seconds

_UNIT_SECONDS = {"nano": 1e-9, "micr": 1e-6, "mill": 1e-3, "s": 1.0, "m": 60.0, "h": 3600.0, "d": 86400.0}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_WITHOUT_LEAP_DAYS = ("noleap", "365_day")
_DAYS_BEFORE_MARCH = 59


@dataclass(frozen=True)
class Clock:
    """`epoch` is the record's, in the file's units."""

    epoch: float
    unit_seconds: float
    has_leap_days: bool

    def seconds(self, values: np.ndarray) -> np.ndarray:
        """Since the record's epoch. A model's date stands for the real day of that name."""
        seconds = np.asarray((values - self.epoch) * self.unit_seconds)
        if self.has_leap_days:
            return seconds
        # Rounded, so that midnight of 1 March stays on that day.
        years, within = np.divmod(np.round(np.nan_to_num(seconds), 3), 365 * DAY_SECONDS)
        january = (years.astype(int) + EPOCH.year - 1970).astype("datetime64[Y]").astype("datetime64[M]")
        from_march = within - _DAYS_BEFORE_MARCH * DAY_SECONDS
        march = january + np.timedelta64(2, "M")
        real = np.where(from_march < 0, to_seconds(january) + within, to_seconds(march) + from_march)
        return np.where(np.isnan(seconds), np.nan, real)


@lru_cache(maxsize=256)
def clock_of(units: str, calendar: str) -> Clock:
    """Raises ValueError for any other units or calendar."""
    match = re.fullmatch(r"(\w+) since (.+)", units)
    word = match[1].lower() if match else "?"
    unit = None if word.startswith(("mo", "y")) else _UNIT_SECONDS.get(word[:4]) or _UNIT_SECONDS.get(word[0])
    if match is None or unit is None or calendar not in (*_REAL_CALENDARS, *_WITHOUT_LEAP_DAYS):
        raise ValueError(units)
    epoch = cftime.datetime(EPOCH.year, EPOCH.month, EPOCH.day, calendar=calendar)
    in_units = float(cftime.date2num(epoch, f"seconds since {match[2]}", calendar)) / unit
    return Clock(in_units, unit, calendar in _REAL_CALENDARS)
