"""Dates and clocks that are written as text, in seconds since the record's epoch, NaN for junk."""

from __future__ import annotations

import re
import warnings

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.cells import CLOCK, MONTHS, mostly, numbers, sample, within
from drift_cloud.seasons import DAY_SECONDS, to_seconds

# A date without separators, such as 2020013112, is a number as large as Unix time.
PACKED = r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d\d){0,3}(\.0*)?"
_YEAR_LAST = r"^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d)[ T,]*(.*)$"
_OWN_ZONE = re.compile(
    r"(?<=\d)(?::\d\d(?:\.\d+)?|T\d{3,5})(?: ?[AaPp][Mm])? ?(?![AaPp][Mm]$)"
    r"((?:(?:UTC|GMT) ?)?[-+]\d\d?(?::?\d\d)?|[A-Z]{1,3}T|UTC|Z|ME[SZ]+|MSK|[A-Z][a-z]+/[\w/]+)$"
)
_ZONE_BEFORE_YEAR = r"(:\d\d) ([A-Z]{3,4}) (\d{4})$"
_LONGEST_CELL = 80
_EARLIEST, _LATEST = (float(to_seconds(day)) for day in ("1900-01-01", "2200-01-01"))


def plausible(seconds: np.ndarray) -> np.ndarray:
    return within(seconds, _EARLIEST, _LATEST)


def parse(text: pd.Series, form: str) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = pd.to_datetime(text, format=form, utc=True, errors="coerce")
    return plausible(to_seconds(found.dt.tz_localize(None).to_numpy()))


def month_start(year: np.ndarray, month: np.ndarray | int) -> np.ndarray:
    months = (within(year, 1900, 2200) - 1970) * 12 + within(np.asarray(month), 1, 13, -1)
    return np.where(np.isnan(months), np.nan, to_seconds(np.nan_to_num(months).astype(int).astype("datetime64[M]")))


def full_years(account: Account, years: np.ndarray) -> np.ndarray:
    if (is_short := (years >= 0) & (years < 100)).any():
        account.assume("years of two digits lie between 1970 and 2069")
    return np.where(is_short, years + np.where(years < 70, 2000, 1900), years)


def months(cells: pd.Series) -> np.ndarray:
    """From numbers or English names."""
    if cells.dtype.kind in "fiu":
        return numbers(cells)
    named = cells.astype(str).str.strip().str[:3].str.lower().map({name: n for n, name in enumerate(MONTHS, 1)})
    return np.asarray(np.fmax(named.to_numpy(float), numbers(cells)))


def names_zone(cells: pd.Series) -> bool:
    return mostly(f".*(?:{_OWN_ZONE.pattern}|{_ZONE_BEFORE_YEAR})", sample(cells))


def from_clock(cells: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Seconds since midnight, and the zone of the cells that have one."""
    text = cells.str.strip()
    parts = text.str.extract(f"^{CLOCK.pattern}$")
    hour, minute, second = (numbers(parts[number]) for number in range(3))
    half = parts[3].fillna("").str.lower().str.extract(r"^ ?([ap])\.?m")[0]
    hour = np.where(half.notna(), within(hour, 0, 13) % 12 + 12 * half.isin(["p"]).to_numpy(), hour)
    seconds = hour * 3600 + within(minute, 0, 60) * 60 + within(np.nan_to_num(second), 0, 61)
    zones = parts[3].str.replace(r"(?i)^ ?[ap]\.?m\.?", "", regex=True).str.strip()
    return within(seconds, 0, DAY_SECONDS + 1e-3), zones[zones.fillna("") != ""]


def from_text(
    account: Account, cells: pd.Series, heading: str, day_first: bool | None, is_utc: bool
) -> tuple[np.ndarray, pd.Series]:
    """The times on their own clocks, and the zones that are written after them and are yet to be applied."""
    text = cells.str.strip()
    if mostly(PACKED, sample(text)):
        text = text.str.replace(r"\.0*$", "", regex=True).str.replace(r"^(\d{8})(?=\d)", r"\1T", regex=True)
    seconds = parse(text, "ISO8601") if is_utc else np.full(len(text), np.nan)
    odd = np.isnan(seconds)
    odd[odd] = text[odd].str.len() <= _LONGEST_CELL
    if not odd.any():
        return seconds, text[:0]
    clocks = text[odd].str.replace(_ZONE_BEFORE_YEAR, r"\1 \2", regex=True)
    years = text[odd].str.extract(_ZONE_BEFORE_YEAR)[2].dropna()
    # The lenient parser drops a zone that it does not know, and takes UTC-8 for eight hours east.
    own = clocks.str.extract(_OWN_ZONE)[0].dropna()
    clocks[own.index] = [cell.removesuffix(zone).strip() for cell, zone in zip(clocks[own.index], own, strict=True)]
    clocks[years.index] += " " + years
    # Loggers end a day with 24:00, which the parser does not take.
    from_midnight = clocks.str.replace(r"(?<=[ T])24(?=:00(:00)?$)", "00", regex=True)
    seconds[odd] = _from_any_spelling(account, from_midnight, heading, day_first)
    seconds[odd] += DAY_SECONDS * (from_midnight != clocks).to_numpy(bool)
    return seconds, own


def _from_any_spelling(account: Account, text: pd.Series, heading: str, day_first: bool | None) -> np.ndarray:
    seconds = parse(text, "ISO8601")
    odd = text[np.isnan(seconds)].dropna()
    parts = odd.str.extract(_YEAR_LAST, flags=re.ASCII).dropna()
    if len(parts):
        order = _order(account, parts, heading, day_first)
        found = dict(zip(order, (parts[column].astype(int) for column in (0, 2, 3)), strict=True))
        found["y"] = pd.Series(full_years(account, found["y"].to_numpy()), parts.index)
        year, month, day = (found[letter].astype(str).str.zfill(2) for letter in "ymd")
        # The lenient parser would swap a month of 13 with its day.
        odd[parts.index] = (year + "-" + month + "-" + day + " " + parts[4]).where(found["m"] <= 12, "")
    # Without a year and a day, the lenient parser would make up a date from a stray number or word.
    odd = odd[odd.str.contains(r"\d{4}\D+\w+\D+\d|\d\D+\w*\D*\d{4}|\d\W?[A-Za-z]{3}\W?\d\d|^\d{12}")]
    seconds[text.index.get_indexer(odd.index)] = parse(odd, "mixed")
    return seconds


def _order(account: Account, parts: pd.DataFrame, heading: str, day_first: bool | None) -> str:
    """Of the day, month and year in dates such as 01/02/20."""
    example = "{0}{1}{2}{1}{3}".format(*parts.iloc[0])
    if day_first is not None:
        return "dmy" if day_first else "mdy"
    said = re.search(r"(?<![a-z])([dmy])\1*[-/._]([dm])\2*[-/._]([dy])\3*(?![a-z])", heading.lower())
    if said and (order := "".join(said.groups())) in ("dmy", "mdy", "ymd"):
        return order
    if (parts[3].str.len() == 2).all() and parts[3].nunique() > max(parts[0].nunique(), parts[2].nunique()):
        advice = (
            f"say how it reads with the option time_format, as in '%y{parts.iloc[0, 1]}%m{parts.iloc[0, 1]}%d %H:%M'"
        )
        raise FileError(account.file, f"{example} could have the year first; {advice}")
    first, second = ((parts[column].astype(int) > 12).sum() for column in (0, 2))
    if min(first, second) > 0.01 * max(first, second):
        raise FileError(
            account.file, "some of its dates have the day first and some the month; save them as 2020-01-31"
        )
    if first or second:
        return "dmy" if first > second else "mdy"
    # Dots are written day first everywhere, and CRREL writes the month first.
    if (has_dots := (parts[1] == ".").all()) or account.file.endswith("_cleanPos.csv"):
        account.assume(f"{example} has the {'day' if has_dots else 'month'} first")
        return "dmy" if has_dots else "mdy"
    advice = "say which with --day-first or --month-first, or the option day_first"
    raise FileError(account.file, f"{example} could have the day or the month first; {advice}")
