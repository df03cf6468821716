"""The time of each row of a buoy table, in seconds since the record's epoch, NaN for junk."""

import re
import warnings

import numpy as np
import pandas as pd

from drift_cloud.errors import FileError
from drift_cloud.readers.buoys.tables import numbers
from drift_cloud.seasons import DAY_SECONDS, to_seconds

_YEAR_LAST = r"^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d)[ T,]*(.*)$"
_CLOCK = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 61)}


def row_seconds(file: str, table: pd.DataFrame, day_first: bool | None) -> np.ndarray:
    if "year" in table and {"position_day", "day_of_year", "day"} & set(table):
        return _from_parts(table)
    if "time" in table or "date" in table:
        text = table["time" if "time" in table else "date"].str.strip()
        if "date" in table and "time" in table and text.str.len().median() < 16:
            text = table["date"].str.strip() + " " + text
        return _from_text(file, text, day_first) + (_clock_seconds(table) if "time" not in table else 0)
    folder_year = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", file.rpartition("/")[0].rpartition("/")[2])
    if not folder_year:
        raise FileError(file, "gives days of the year but no year; keep it in a folder named for the year")
    return _from_parts(table.assign(year=int(folder_year[-1])))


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
    sample = text.dropna().head(200)
    if sample.str.fullmatch(r"\d{9,10}(\.\d*)?").mean() > 0.5 and not sample.str.fullmatch(r"(19|20)\d{8}").all():
        return np.asarray(numbers(text) + to_seconds("1970-01-01"))
    if sample.str.fullmatch(r"\d{1,7}([.,]\d*)?").mean() > 0.5:
        raise FileError(file, f"its times are plain numbers, such as {sample.iloc[0]}; save them as 2020-01-31 12:00")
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
