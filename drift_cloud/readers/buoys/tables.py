"""Finding the table in a text file, and what its columns mean, by their names or by a known layout."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drift_cloud.errors import FileError

_NAMES = {
    "lat": "lat latitude gpslat gpslatitude latdeg latitudedeg latituden latn latitudedd latdd",
    "lon": "lon long lng longitude gpslon gpslongitude londeg longitudedeg longitudee lone longitudedd londd",
    "id": "buoyid id buoy imei platformid platform buoyname name station trajectory",
    "time": "datetime timestamp time datetimeutc timeutc utc isotime utctime gpstime",
    "date": "date dateutc utcdate",
    "position_day": "posdoy",
    "day_of_year": "doy dayofyear yearday decimalday julianday",
    "year": "year yr yyyy",
    "month": "month mon",
    "day": "day dd",
    "hour": "hour hr hh",
    "minute": "minute min",
    "second": "second sec",
}
_TIME_ROLES = {"time", "date", "day", "day_of_year", "position_day"}
_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT_MARKS = "#%!"
_UNITS = re.compile(r" *(\([^)]*\)|\[[^\]]*\])")
_HEAD_CHARACTERS, _HEAD_LINES = 2**20, 400
_MOST_ROWS = 30_000_000


@dataclass(frozen=True)
class Layout:
    """`roles` gives the column of each thing; `start` is where in the text the rows begin."""

    separator: str
    roles: dict[str, int]
    start: int


def find_layout(text: str) -> Layout | None:
    # PANGAEA puts a long description first.
    start = text.find("*/") + 2 if text.lstrip().startswith("/*") else 0
    headless = None
    for line in text[start : start + _HEAD_CHARACTERS].split("\n")[:_HEAD_LINES]:
        bare = _UNITS.sub("", line.lstrip(_COMMENT_MARKS))
        for separator in _SEPARATORS:
            roles = _roles(_fields(bare, separator))
            if {"lat", "lon"} <= roles.keys() and roles.keys() & _TIME_ROLES:
                return Layout(separator, roles, start + len(line) + 1)
        headless = headless or _headless_layout(line, start)
        start += len(line) + 1
    return headless


def read_columns(file: str, text: str, layout: Layout) -> pd.DataFrame:
    """The columns by role, with a row for each line that is not blank or a comment."""
    body = text[layout.start :]
    if body.count("\n") > _MOST_ROWS:
        raise FileError(file, f"has over {_MOST_ROWS:,} rows; split it")
    if any(f"\n{mark}" in body or body.startswith(mark) for mark in _COMMENT_MARKS):
        body = re.sub(f"(?m)^[{_COMMENT_MARKS}].*$", "", body)
    if layout.separator == " ":
        # The space inside a date and time does not part two columns, unless the header has one for each.
        body = body if {"date", "time"} <= layout.roles.keys() else re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", body)
    width = max(layout.roles.values()) + 1
    # A full first row fixes the number of columns, whatever junk follows it.
    lead = ("x" + layout.separator) * (width - 1) + "x\n"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", (pd.errors.DtypeWarning, pd.errors.ParserWarning))
        table = pd.read_csv(
            io.BytesIO((lead + body).encode(errors="replace")),
            sep=r"\s+" if layout.separator == " " else layout.separator,
            header=0,
            names=range(width),
            usecols=sorted(layout.roles.values()),
            index_col=False,
            skipinitialspace=True,
            dtype={column: str for role, column in layout.roles.items() if role in ("id", "time", "date")},
            keep_default_na=False,
            na_values=[""],
        )
    return table.rename(columns={column: role for role, column in layout.roles.items()}).dropna(how="all")


def named_columns(text: str, needed: Sequence[str]) -> pd.DataFrame | None:
    """The table, as text, under the first line with all these names. They are matched in any case."""
    start, spellings = 0, {name.lower(): name for name in needed}
    for line in text[:_HEAD_CHARACTERS].split("\n")[:_HEAD_LINES]:
        for separator in _SEPARATORS[:-1]:
            names = [name.strip().lower() for name in _fields(line.lstrip(_COMMENT_MARKS), separator)]
            if spellings.keys() <= set(names):
                rows = [_fields(row, separator) for row in text[start + len(line) :].split("\n")]
                table = pd.DataFrame([row[: len(names)] for row in rows if any(map(str.strip, row))], dtype=str)
                return table.reindex(columns=range(len(names))).set_axis(
                    [spellings.get(name, name) for name in names], axis=1
                )
        start += len(line) + 1
    return None


def numbers(column: pd.Series) -> np.ndarray:
    """Floats, NaN for anything else. Takes decimal commas, typographic minus signs and a compass letter."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(float)
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, copy=True)
    odd = np.isnan(values) & column.notna().to_numpy()
    text = column[odd].astype(str).str.upper().str.replace("\u2212", "-").str.replace(",", ".")
    sign = np.where(text.str.contains(r"^\s*[SW]|[SW]\s*$"), -1, 1)
    values[odd] = sign * pd.to_numeric(text.str.strip("NSEW°' \u00a0"), errors="coerce").to_numpy(float)
    return values


def _fields(line: str, separator: str) -> list[str]:
    try:
        return (
            line.split() if separator == " " else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        )
    except csv.Error:
        return []


def _roles(names: list[str]) -> dict[str, int]:
    plain = [re.sub(r"[^a-z0-9]", "", name.lower()) for name in names]
    found = {
        role: next((plain.index(name) for name in known.split() if name in plain), -1) for role, known in _NAMES.items()
    }
    return {role: column for role, column in found.items() if column >= 0}


def _headless_layout(line: str, start: int) -> Layout | None:
    """The layouts that come with no header, told apart by their first row."""
    for separator in _SEPARATORS if line[:1] not in _COMMENT_MARKS else ():
        fields = [field.strip() for field in _fields(line, separator)]
        numeric = [bool(re.fullmatch(r"[-+]?\d+([.,]\d*)?", field)) for field in fields]
        if len(fields) >= 3 and re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}[ T]\d", fields[0]) and all(numeric[1:3]):
            roles = "time lat lon"
        elif len(fields) == 4 and all(numeric) and "." in fields[2]:
            # Ice-tethered profilers begin with the year; IABP's old 3-hourly files with the buoy.
            roles = "year day_of_year lon lat" if re.fullmatch(r"20\d\d", fields[0]) else "id day_of_year lat lon"
        elif len(fields) == 7 and all(numeric) and all(field.isdigit() for field in fields[:5]):
            roles = "year month day hour id lat lon"
        elif len(fields) == 9 and all(numeric[1:]) and fields[3].isdigit() and fields[4].isdigit():
            roles = "id year day_of_year day month lon lat"
        else:
            continue
        return Layout(separator, {role: column for column, role in enumerate(roles.split())}, start)
    return None
