"""The calendar of the record: its clock and its seasons (Lavergne and Down 2023, Table 2)."""

import calendar
from datetime import date, timedelta
from typing import Any, Literal

import numpy as np

Season = Literal["winter", "spring", "summer", "autumn"]

# Inside the package an instant is a float count of seconds since this date, NaN if unknown.
EPOCH = date(1978, 1, 1)
TIME_UNITS = "seconds since 1978-01-01 00:00:00"
DAY_SECONDS = 86400

_MONTHS: dict[str, dict[Season, tuple[int, ...]]] = {
    "nh": {"winter": (11, 12, 1, 2, 3, 4), "spring": (5,), "summer": (6, 7, 8, 9), "autumn": (10,)},
    "sh": {"winter": (4, 5, 6, 7, 8, 9), "spring": (10,), "summer": (11, 12, 1, 2), "autumn": (3,)},
}


def season_of(month: int, hemisphere: str) -> Season:
    """The season of a calendar month. A drift field belongs to the month in which its motion ends."""
    return next(season for season, months in _MONTHS[hemisphere].items() if month in months)


def share_of_month(day: date) -> float:
    """0 on the month's first day, 1 on its last."""
    return (day.day - 1) / (calendar.monthrange(day.year, day.month)[1] - 1)


def summer_share(day: date, hemisphere: str) -> float:
    """0 in winter and 1 in summer, rising through spring and falling through autumn."""
    shares = {"winter": 0.0, "spring": share_of_month(day), "summer": 1.0, "autumn": 1 - share_of_month(day)}
    return shares[season_of(day.month, hemisphere)]


def noon(day: date) -> float:
    """12 UTC of a day, in seconds since the epoch."""
    return ((day - EPOCH).days + 0.5) * DAY_SECONDS


def to_days(seconds: np.ndarray) -> np.ndarray:
    """Instants in days, numbered so that the noon of a day is its ordinal."""
    return np.asarray(EPOCH.toordinal() + (seconds - noon(EPOCH)) / DAY_SECONDS)


def day_of(seconds: float) -> date:
    """The UTC day of an instant."""
    return EPOCH + timedelta(days=int(seconds // DAY_SECONDS))


def days_of(seconds: np.ndarray) -> tuple[date, ...]:
    """The days on which any of the instants fall."""
    return tuple(day_of(day * DAY_SECONDS) for day in np.unique(seconds[np.isfinite(seconds)] // DAY_SECONDS))


def days_between(first: date, last: date) -> list[date]:
    """Every day of an inclusive range."""
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def to_seconds(instants: Any) -> np.ndarray:
    """datetime64 values as seconds since the epoch."""
    return np.asarray((np.asarray(instants, "datetime64[ms]") - np.datetime64(EPOCH)) / np.timedelta64(1, "s"))


def to_datetime(seconds: Any) -> np.ndarray:
    """Seconds since the epoch as datetime64, to the millisecond."""
    milliseconds = np.round(np.asarray(seconds, float) * 1000).astype("timedelta64[ms]")
    return np.asarray(np.datetime64(EPOCH) + milliseconds, "datetime64[ns]")
