"""Times that are written as numbers: counts from an origin, and clocks without colons."""

from __future__ import annotations

import re

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.cells import has_fractions, mostly, numbers, sample, typical, within
from drift_cloud.readers.buoys.dates import month_start, parse, plausible
from drift_cloud.readers.buoys.headings import SINCE, known_words
from drift_cloud.readers.buoys.zones import without_zone
from drift_cloud.seasons import DAY_SECONDS, to_seconds

_UNITS = {
    1e-3: "ms msec millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
_SECONDS_IN = {name: size for size, names in _UNITS.items() for name in names.split()}
_UNIX_EPOCH = float(to_seconds("1970-01-01"))
# Each count's value on 1 January 1970.
_DAY_COUNTS = {"matlab": 719529, "datenum": 719529, "mjd": 40587, "excel": 25569}
_JULIAN_DATE = 2440587.5
_UNIX = "Unix time"
_OFFSET_AT_END = r":\d\d ?(UTC|GMT)? ?[-+]\d[\d:]*$"


def is_in_utc(counted: str) -> bool:
    """Whether what `from_count` found has a zone of its own."""
    return counted == _UNIX or bool(re.search(_OFFSET_AT_END, counted))


def is_of_clock(units: str) -> bool:
    return units.lower() in (*_SECONDS_IN, "hhmm", "hhmmss")


def from_count(account: Account, cells: pd.Series, units: str) -> tuple[np.ndarray, str] | None:
    """The seconds, and what the numbers were taken for. None if neither their `units` nor their size tells."""
    values, said = numbers(cells), set(known_words(units))
    size = typical(values)
    if since := SINCE.search(units):
        unit, origin = _SECONDS_IN.get(since[1].lower()), _origin(since[2])
        if unit is None or np.isnan(origin):
            advice = "set the option time_units, as in 'seconds since 1970-01-01'"
            raise FileError(account.file, f"cannot tell what '{since[0]}' counts; {advice}")
        return plausible(np.round(values * unit + origin, 3)), since[0]
    if name := next((name for name in _DAY_COUNTS if name in said and size > 1000), None):
        if name == "excel" and not said & {"1900", "1904"}:
            account.warn("Excel's days are taken to count from 1900, and not from 1904")
        days = values - _DAY_COUNTS[name] + 1462 * (name == "excel" and "1904" in said)
        return plausible(np.round(days * DAY_SECONDS + _UNIX_EPOCH, 3)), f"days as {name} counts them"
    if 2.42e6 < size < 2.5e6 and (said & {"jd", "julian"} or has_fractions(values)):
        return plausible((values - _JULIAN_DATE) * DAY_SECONDS + _UNIX_EPOCH), "Julian date"
    if 1950 < size < 2100 and has_fractions(values) and said & {"year", "years", "yr"}:
        account.assume("a decimal year is a share of its own 365 or 366 days")
        first, last = (month_start(np.floor(values) + more, 1) for more in (0, 1))
        return first + (values - np.floor(values)) * (last - first), "decimal year"
    per_second = next((scale for scale in (1, 1e3, 1e6, 1e9) if 1e8 <= size / scale < 1e10), None)
    # GPS counts from 1980, which looks like Unix time of ten years before.
    if per_second is None or (said & {"gps", "gnss"} and not said & {"unix", "posix"}):
        return None
    if mostly(r"\d([.,]\d{1,6})?[eE]\+?\d+", some := sample(cells)):
        raise FileError(account.file, f"its times were rounded to {some[-1]}; save that column with all its digits")
    if not said & {"unix", "posix"}:
        account.assume("its numeric times are Unix time, which counts from 1970")
    return plausible(within(values / per_second, 1e8, 1e10) + _UNIX_EPOCH), _UNIX


def _origin(text: str) -> float:
    """Also as R and janitor leave it, with dots or underscores."""
    found = re.fullmatch(
        r"(?i)(\d{4})(?:[-._/](\d\d?)[-._/](\d\d?)(?:[ T._](\d\d?)(?:[:._](\d\d?)(?:[:._](\d\d?)(?:\.0+)?)?)?)?)?"
        r" ?(?:UTC|GMT|Z)? ?([-+]\d\d?(?::?\d\d)?)?",
        (text if re.search(_OFFSET_AT_END, text) else without_zone(text)).rstrip(" ._"),
    )
    if not found:
        return np.nan
    month, day, hour, minute, second = (int(found[n] or n < 4) for n in range(2, 7))
    try:
        start = float(to_seconds(f"{found[1]}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"))
    except ValueError:
        return np.nan
    shift = parse(pd.Series([f"1970-01-01T00:00{found[7] or 'Z'}"]), "ISO8601")[0] - _UNIX_EPOCH
    # Before 1582 the calendars differ, and programs disagree on which they use.
    return start + shift if int(found[1]) > 1582 else np.nan


def clock_from_numbers(cells: pd.Series, units: str) -> tuple[np.ndarray, str] | None:
    """Seconds since midnight, and what the numbers were taken for. None if they can be read in several ways."""
    values, said = numbers(cells), known_words(units)
    name = "".join(said)
    form = "hhmmss" if "hhmmss" in name else "hhmm" if re.search("hhmm|hrmn|h(ou)?rmin", name) else ""
    unit = next((word for word in said if word in _SECONDS_IN), None)
    form = form or unit or _clock_form(values[values >= 0], sample(cells))
    if form in ("hour", "hr") and typical(values[values > 0]) >= 100:
        form = "hhmm"
    if not form:
        return None
    if form in _SECONDS_IN:
        # These would count from a deployment, and not from each midnight.
        if np.mean(values * _SECONDS_IN[form] > DAY_SECONDS) > 0.2:
            return None
        return within(values * _SECONDS_IN[form], 0, DAY_SECONDS + 1e-3), f"{form} since midnight"
    digits = within(values, 0, 240001)
    digits = digits if form == "hhmmss" else digits // 1 * 100 + digits % 1 * 60
    seconds = digits // 10000 * 3600 + within(digits // 100 % 100, 0, 60) * 60 + within(digits % 100, 0, 61)
    return within(seconds, 0, DAY_SECONDS + 1e-3), form


def _clock_form(values: np.ndarray, some: list[str]) -> str:
    for form in ("hhmm", "hhmmss"):
        if all(re.fullmatch(rf"\d{{{len(form)}}}(\.\d*)?", cell) for cell in some) and any(c[0] == "0" for c in some):
            return form
    values = values[~np.isin(values, (999, 9999, 99999, 999999))]
    if not values.any():
        return "hhmm"
    form, hour, day = ("hhmm", 100, 1440) if values.max() <= 2400 else ("hhmmss", 10000, DAY_SECONDS)
    if values.max() <= 24:
        # Minutes after midnight would not start again.
        return "hours" if not has_fractions(values) and len(set(values)) < len(values) and values.max() > 1 else ""
    is_valid = np.mean((values % 100 < 60) & (values // 100 % 100 < 60) & (values <= 24 * hour)) > 0.98
    may_count = values.max() <= day and not (values % 60).any() and (values % hour).any()
    is_odd = values.max() < hour or (form == "hhmm" and has_fractions(values))
    return form if is_valid and not may_count and not is_odd else ""
