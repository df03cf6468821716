"""The time of each row of a buoy table, in seconds since the record's epoch, NaN for junk."""

from __future__ import annotations

import re
import warnings

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.headings import TIME_ROLES
from drift_cloud.readers.buoys.tables import Layout, numbers
from drift_cloud.readers.buoys.zones import to_utc, zone_in
from drift_cloud.seasons import DAY_SECONDS, to_seconds

_YEAR_LAST = r"^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d)[ T,]*(.*)$"
_CLOCK = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 61)}
_OWN_ZONE = re.compile(
    r"(?<=\d)(?::\d\d(?:\.\d+)?|T\d{3,5})(?: ?[AaPp][Mm])? ?(?![AaPp][Mm]$)"
    r"((?:(?:UTC|GMT) ?)?[-+]\d\d?(?::?\d\d)?|[A-Z]{1,3}T|UTC|Z|ME[SZ]+|MSK|[A-Z][a-z]+/[\w/]+)$"
)
_SINCE = re.compile(r"(?i)([a-z]+)[ _]since[ _]([^)\]]+)")
_UNIT_SECONDS = {
    "ms": 1e-3,
    "millisecond": 1e-3,
    "s": 1,
    "sec": 1,
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86400,
}
_UNIX_EPOCH = to_seconds("1970-01-01")


def row_seconds(file: str, table: pd.DataFrame, layout: Layout, day_first: bool | None) -> np.ndarray:
    has_parts = "year" in table and bool({"position_day", "day_of_year", "day"} & set(table))
    for role in ("epoch",) if has_parts else ("epoch", "time", "date"):
        if role in table and (counted := _from_count(file, table[role], layout.heading(role))) is not None:
            return counted
    zones = _stated_zones(file, table, layout)
    if has_parts:
        return _in_utc(file, _from_parts(_with_clock(table)), zones)
    if "time" in table or "date" in table:
        text = table["time" if "time" in table else "date"].str.strip()
        if "date" in table and "time" in table and (text.str.len().median() < 16 or _is_clock(text)):
            text = table["date"].str.strip() + " " + text
        seconds, zones = _from_text_in_zones(file, text, zones, day_first)
        return _in_utc(file, seconds + (_clock_seconds(table) if "time" not in table else 0), zones)
    if not {"position_day", "day_of_year", "day"} & set(table):
        raise FileError(file, f"the column '{layout.heading('epoch')}' does not count the time since 1970")
    folder_year = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", file.rpartition("/")[0].rpartition("/")[2])
    if not folder_year:
        raise FileError(file, "gives days of the year but no year; keep it in a folder named for the year")
    return _in_utc(file, _from_parts(table.assign(year=int(folder_year[-1]))), zones)


def _from_count(file: str, text: pd.Series, heading: str) -> np.ndarray | None:
    """Numbers since the origin in the heading, or else Unix time, whose unit shows in its size. None for other text."""
    sample = _sample(text)
    if not sample.str.fullmatch(r"-?\d+([.,]\d*)?([eE]\+?\d+)?").mean() > 0.5:
        return None
    if since := _SINCE.search(heading):
        unit = _UNIT_SECONDS.get(since[1].lower()) or _UNIT_SECONDS.get(since[1].lower().removesuffix("s"))
        origin = _origin(since[2].replace("_", "-").strip())
        if unit is None or np.isnan(origin):
            raise FileError(file, f"cannot tell what '{since[0]}' counts; write it as seconds since 1970-01-01")
        return _plausible(numbers(text) * unit + origin)
    typical = np.nanmedian(numbers(sample))
    # Dates without separators, such as 2020013112, are numbers of the same size.
    is_date = sample.str.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){1,3}").mean() > 0.9
    per_second = next((scale for scale in (1, 1e3, 1e6, 1e9) if 1e8 <= typical / scale < 1e10), None)
    if is_date or per_second is None:
        return None
    if sample.str.fullmatch(r"\d([.,]\d{1,6})?[eE]\+?\d+").mean() > 0.9:
        raise FileError(file, f"its times were rounded to {sample.iloc[-1]}; save that column with all its digits")
    return _plausible(_within(numbers(text) / per_second, 1e8, 1e10) + _UNIX_EPOCH)


def _origin(text: str) -> float:
    clock = re.sub(r"(?i) ?(UTC|GMT|Z)$", "", text)
    return float(_parse(pd.Series([clock]), "ISO8601")[0]) if re.match(r"(19|20)\d\d", clock) else np.nan


def _plausible(seconds: np.ndarray) -> np.ndarray:
    return _within(seconds, float(to_seconds("1900-01-01")), float(to_seconds("2200-01-01")))


def _stated_zones(file: str, table: pd.DataFrame, layout: Layout) -> pd.Series | str:
    """The zone of each row from a column for that, or of them all from the headings or the title."""
    named = {zone_in(layout.heading(role)) for role in TIME_ROLES if role != "epoch"} - {None}
    # A time with its own date needs no other column, which may then be in any zone.
    if "time" in table and "year" not in table and not _is_clock(table["time"]):
        named = {zone_in(layout.heading("time"))} - {None}
    zones = sorted(map(str, named))
    if "zone" in table and zones != ["UTC"]:
        cells = table["zone"].where(table["zone"] != layout.heading("zone")).str.strip()
        return cells.str.replace(r"^(?=\d)", "+", regex=True).ffill().bfill().fillna(zones[0] if zones else "UTC")
    if len(zones) > 1:
        raise FileError(file, f"its date and time are in different zones, {' and '.join(zones)}; keep one of them")
    return zones[0] if zones else layout.zone or "UTC"


def _from_text_in_zones(
    file: str, text: pd.Series, zones: pd.Series | str, day_first: bool | None
) -> tuple[np.ndarray, pd.Series | str]:
    """The times on their own clocks, and their zones. One that is written after a time beats the heading's."""
    sample = _sample(text)
    if sample.str.fullmatch(r"\d{1,7}([.,]\d*)?").mean() > 0.5:
        raise FileError(file, f"its times are plain numbers, such as {sample.iloc[0]}; save them as 2020-01-31 12:00")
    is_all_utc = isinstance(zones, str) and zones == "UTC"
    seconds = _parse(text, "ISO8601") if is_all_utc else np.full(len(text), np.nan)
    odd = np.isnan(seconds)
    odd[odd] = text[odd].notna()
    if not odd.any():
        return seconds, zones
    # The lenient parser drops a zone that it does not know, and takes UTC-8 for eight hours east.
    own = text[odd].str.extract(_OWN_ZONE)[0].dropna()
    clocks = text[odd].copy()
    clocks[own.index] = [cell.removesuffix(zone).strip() for cell, zone in zip(clocks[own.index], own, strict=True)]
    seconds[odd] = _from_text(file, clocks, day_first)
    return seconds, own.reindex(text.index).fillna(zones) if len(own) else zones


def _in_utc(file: str, seconds: np.ndarray, zones: pd.Series | str) -> np.ndarray:
    if isinstance(zones, str):
        return seconds if zones == "UTC" or np.isnan(seconds).all() else to_utc(file, seconds, zones)
    seconds = seconds.copy()
    for zone, rows in zones.groupby(zones).indices.items():
        seconds[rows] = _in_utc(file, seconds[rows], zone_in(zone) or zone)
    return seconds


def _sample(text: pd.Series) -> pd.Series:
    """The first cells that are not empty, without going through a long column for them."""
    first = text.head(200)
    return (first if first.notna().all() else text.dropna().head(200)).str.strip()


def _is_clock(text: pd.Series) -> bool:
    return bool(_sample(text).str.match(r"\s*\d\d?:\d\d").mean() > 0.5)


def _with_clock(table: pd.DataFrame) -> pd.DataFrame:
    """With the hour, minute and second of a time of day that stands beside the parts of a date."""
    if "hour" in table or "time" not in table or not _is_clock(table["time"]):
        return table
    clock = pd.to_datetime("2000-01-01 " + table["time"].str.strip(), format="mixed", utc=True, errors="coerce").dt
    return table.assign(hour=clock.hour, minute=clock.minute, second=clock.second)


def _from_parts(table: pd.DataFrame) -> np.ndarray:
    year = numbers(table["year"])
    year = np.where((year >= 0) & (year < 100), year + np.where(year < 70, 2000, 1900), year)
    if "position_day" in table:
        day = numbers(table["position_day"])
        if "day_of_year" in table:
            # The year is that of the report, which may come just after the New Year that the position came before.
            lag = _within(numbers(table["day_of_year"]), 1, 367) - day
            year = year - (lag < -300) + (lag > 300) * (day >= 1)
        return _month_start(year, 1) + _within(day, 1, 367, -1) * DAY_SECONDS
    if "month" in table:
        month = numbers(table["month"])
        start, length = (
            _month_start(year, month),
            _month_start(year + (month == 12), month % 12 + 1) - _month_start(year, month),
        )
        days = _within(numbers(table["day"]), 1, length / DAY_SECONDS + 1, -1)
        if "day_of_year" in table and "hour" not in table:
            # Archives disagree on whether 1 January is day 0 or 1, so only its fraction is used.
            days = days + numbers(table["day_of_year"]) % 1
        return np.asarray(start + days * DAY_SECONDS + _clock_seconds(table))
    days = _within(numbers(table["day_of_year" if "day_of_year" in table else "day"]), 1, 367, -1)
    clock = _clock_seconds(table) if (np.nan_to_num(days) % 1 == 0).all() else 0
    return np.asarray(_month_start(year, 1) + days * DAY_SECONDS + clock)


def _within(values: np.ndarray, least: float, beyond: np.ndarray | float, shift: float = 0) -> np.ndarray:
    return np.where((values >= least) & (values < beyond), values + shift, np.nan)


def _month_start(year: np.ndarray, month: np.ndarray | int) -> np.ndarray:
    months = (_within(year, 1900, 2200) - 1970) * 12 + _within(np.asarray(month), 1, 13, -1)
    return np.where(np.isnan(months), np.nan, to_seconds(np.nan_to_num(months).astype(int).astype("datetime64[M]")))


def _clock_seconds(table: pd.DataFrame) -> np.ndarray | float:
    return sum(
        (
            unit * _within(numbers(table[part]), 0, limit + 1e-9)
            for part, (unit, limit) in _CLOCK.items()
            if part in table
        ),
        0.0,
    )


def _from_text(file: str, text: pd.Series, day_first: bool | None) -> np.ndarray:
    seconds = _parse(text, "ISO8601")
    odd = text[np.isnan(seconds)].dropna()
    parts = odd.str.extract(_YEAR_LAST).dropna()
    if len(parts):
        first, second, year = (parts[column].astype(int) for column in (0, 2, 3))
        day, month = (first, second) if _is_day_first(file, parts, day_first) else (second, first)
        year += np.where(year >= 100, 0, np.where(year < 70, 2000, 1900))
        odd[parts.index] = year.astype(str) + "-" + month.astype(str) + "-" + day.astype(str) + " " + parts[4]
    # Without a year and a day, the lenient parser would make up a date from a stray number or word.
    odd = odd[odd.str.contains(r"\d{4}\D+\w+\D+\d|\d\D+\w*\D*\d{4}|\d\W?[A-Za-z]{3}\W?\d\d|^\d{12}")]
    seconds[text.index.get_indexer(odd.index)] = _parse(odd, "mixed")
    return seconds


def _parse(text: pd.Series, form: str) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return to_seconds(pd.to_datetime(text, format=form, utc=True, errors="coerce").dt.tz_localize(None).to_numpy())


def _is_day_first(file: str, parts: pd.DataFrame, stated: bool | None) -> bool:
    first, second = ((parts[column].astype(int) > 12).sum() for column in (0, 2))
    if stated is not None:
        return stated
    if min(first, second) > 0.01 * max(first, second):
        raise FileError(file, "some of its dates have the day first and some the month; save them as 2020-01-31")
    if first or second:
        return bool(first > second)
    # Dots are written day first everywhere, and CRREL writes the month first.
    if (parts[1] == ".").all() or file.endswith("_cleanPos.csv"):
        return bool((parts[1] == ".").all())
    example = parts.iloc[0]
    raise FileError(
        file,
        f"{example[0]}{example[1]}{example[2]}{example[1]}{example[3]} could have the day or the month first; "
        "say which with --day-first or --month-first, or the option day_first",
    )
