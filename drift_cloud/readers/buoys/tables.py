"""Finding the table in a text file, and what its columns mean, by their names or by a known layout."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.text import as_it_looks, decode
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.headings import (
    BRACKETS,
    LETTERS,
    TIME_ROLES,
    find_roles,
    may_head_letters,
    of_end,
    runs_backwards,
)
from drift_cloud.readers.buoys.identity import id_columns
from drift_cloud.readers.buoys.zones import zone_in

ENDS = ("start", "end")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT_MARKS = "#%!"
_DATING_ROLES = {"time", "epoch", "date", "day", "day_of_year", "position_day"}
_TEXT_ROLES = ("time", "epoch", "date", "zone", "lat_letter", "lon_letter")
_SAMPLE_LINES = 50
_HEADER_LIKE = re.compile(r"\n(?![^\n]*\d[.,]\d)([^\n]*(?:lat|Lat|LAT)[^\n]*)")
_HEAD_CHARACTERS, _HEAD_LINES = 2**20, 400
_SNIFFED_BYTES = 2**21
_MOST_ROWS = 30_000_000


@dataclass(frozen=True)
class Layout:
    """`roles` gives the column of each thing; `start` is where in the text the rows begin.

    `headings` has one for each column, with its units. `zone` is the time zone that the lines above them name.
    """

    separator: str
    roles: dict[str, int]
    start: int
    headings: Sequence[str]
    zone: str | None = None

    def heading(self, role: str) -> str:
        return self.headings[self.roles[role]] if role in self.roles else ""


def head_of(content: bytes) -> str:
    """Enough of a file's text to find its layout."""
    return as_it_looks(decode(content[:_SNIFFED_BYTES]))


def _first_lines(text: str) -> tuple[int, list[str]]:
    """With where they start. PANGAEA puts a long description first."""
    start = text.find("*/") + 2 if text.lstrip().startswith("/*") else 0
    count = _HEAD_LINES + _SAMPLE_LINES
    return start, text[start : start + _HEAD_CHARACTERS].split("\n", count)[:count]


def names_both_ends(text: str) -> bool:
    """Whether a header names a place for a start and for an end, so that the rows are displacements."""
    lines = (line for line in _first_lines(text)[1][:_HEAD_LINES] if all(end in line.lower() for end in ENDS))
    headers = (_headings(line, separator) for line in lines for separator in _SEPARATORS)
    return any(all(find_roles(of_end(header, end)).keys() & LETTERS for end in ENDS) for header in headers)


def find_layout(text: str, end: str = "") -> Layout | None:
    """That of a table of positions, or of one of the `ENDS` in a table of displacements."""
    start, lines = _first_lines(text)
    headless, zone = None, None
    for number, line in enumerate(lines[:_HEAD_LINES]):
        for separator in _SEPARATORS:
            if headings := _header(line, separator, end):
                below = [row for row in lines[number + 1 :][:_SAMPLE_LINES] if row[:1] not in _COMMENT_MARKS]
                roles, headings = _meanings(
                    headings, [_fields(_joined(row, separator, headings), separator) for row in below]
                )
                return Layout(separator, roles, start + len(line) + 1, headings, zone)
        if stated := re.search(r"(?i)(?:time[ _]?zone|\btimes? (?:are |is )?in )(.*)", line):
            zone = zone_in(stated[1].strip(' ,;\t"')) or zone
        headless = headless or _headless_layout(line, start, zone)
        start += len(line) + 1
    return None if end else headless


def _headings(line: str, separator: str) -> list[str]:
    # A separator within brackets parts no columns, so the brackets are set aside meanwhile.
    brackets = iter(BRACKETS.findall(line))
    fields = _fields(BRACKETS.sub("()", line.lstrip(_COMMENT_MARKS)), separator)
    return [re.sub(r"\(\)", lambda _: f" {next(brackets)}", field).strip() for field in fields]


def _header(line: str, separator: str, end: str) -> list[str] | None:
    """The headings, if the line names a time, a latitude and a longitude."""
    if "lat" not in line.lower():
        return None
    headings = of_end(_headings(line, separator), end) if end else _headings(line, separator)
    roles = find_roles(headings).keys()
    return headings if {"lat", "lon"} <= roles and roles & _DATING_ROLES else None


def _meanings(headings: list[str], rows: list[list[str]]) -> tuple[dict[str, int], list[str]]:
    """The roles and the full headings, with what the first rows add: a row of units, and columns of compass letters."""
    roles = find_roles(headings)
    if rows and len(rows[0]) == len(headings) and not any(re.search(r"\d", rows[0][roles[axis]]) for axis in LETTERS):
        for column, units in enumerate(rows[0]):
            # Those would be the letters of a row that has lost its position.
            if units.strip() and all(rows[0][roles[axis]].strip() for axis in LETTERS):
                headings[column] += f" ({units.strip(' ()[]')})"
    lettered = {
        axis: [column for column in range(len(headings)) if _holds_letters(rows, column, axis)] for axis in LETTERS
    }
    if any(lettered.values()):
        taken = lettered["lat"] + lettered["lon"]
        roles |= find_roles(["" if column in taken else heading for column, heading in enumerate(headings)])
    beside = {axis: max(roles[axis], roles.get(f"{axis}_minutes", 0)) + 1 for axis in LETTERS}
    are_both_beside = all(beside[axis] in lettered[axis] for axis in LETTERS)
    for axis, columns in lettered.items():
        fitting = [column for column in columns if may_head_letters(headings[column], column == beside[axis])]
        if are_both_beside or fitting:
            roles[f"{axis}_letter"] = beside[axis] if are_both_beside or beside[axis] in fitting else fitting[0]
    return roles, headings


def _holds_letters(rows: list[list[str]], column: int, axis: str) -> bool:
    cells = [cell for row in rows if column < len(row) and (cell := row[column].strip().lower())]
    letters = sum(cell in LETTERS[axis] for cell in cells)
    # Two cells may be anything, for a row of units and a repeated header.
    return letters > 0 and letters >= len(cells) / 2 and len(cells) - letters <= 2 + len(cells) / 10


def _joined(rows: str, separator: str, headings: Sequence[str]) -> str:
    """The space inside a date and time does not part two columns, unless the header has one for each."""
    if separator != " " or {"date", "time"} <= find_roles(headings).keys():
        return rows
    return re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", rows)


def refuse_other_headers(file: str, text: str, layout: Layout, end: str = "") -> None:
    """Files that were joined bring their headers along, and the rows under a different one would be misread."""
    # A search for one letter is far quicker than for a word, and most rows have none.
    if not any(text.find(letter, layout.start) >= 0 for letter in "lL"):
        return
    first = _header(
        text[text.rfind("\n", 0, max(layout.start - 1, 0)) + 1 : layout.start].strip("\n"), layout.separator, end
    )
    for line in _HEADER_LIKE.finditer(text, max(layout.start - 1, 0)):
        other = next(filter(None, (_header(line[1], separator, end) for separator in _SEPARATORS)), None)
        if first and other and _reading(other) != _reading(first):
            number = text.count("\n", 0, line.end()) + 1
            raise FileError(file, f"line {number} begins a table with other columns; keep each in a file of its own")


def _reading(headings: Sequence[str]) -> tuple[object, ...]:
    roles = find_roles(headings)
    zones = [zone_in(headings[roles[role]]) or "UTC" for role in TIME_ROLES if role in roles]
    return roles, id_columns(headings), zones, [runs_backwards(headings[roles[axis]], axis) for axis in LETTERS]


def read_columns(file: str, text: str, layout: Layout, columns: Collection[int]) -> pd.DataFrame:
    """Those columns by number, with a row for each line that is not blank or a comment."""
    body = text[layout.start :]
    if body.count("\n") > _MOST_ROWS:
        raise FileError(file, f"has over {_MOST_ROWS:,} rows; split it")
    if any(mark in body for mark in _COMMENT_MARKS):
        body = re.sub(f"(?m)^[{_COMMENT_MARKS}].*$", "", body)
    body = _joined(body, layout.separator, layout.headings)
    width = max(columns) + 1
    numeric = {column for role, column in layout.roles.items() if not role.endswith(_TEXT_ROLES)}
    # A full first row fixes the number of columns, whatever junk follows it.
    lead = ("x" + layout.separator) * (width - 1) + "x\n"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", (pd.errors.DtypeWarning, pd.errors.ParserWarning))
        try:
            return pd.read_csv(
                io.BytesIO((lead + body).encode(errors="replace")),
                sep=r"\s+" if layout.separator == " " else layout.separator,
                header=0,
                names=range(width),
                usecols=sorted(columns),
                index_col=False,
                skipinitialspace=True,
                dtype={column: str for column in columns if column not in numeric},
                keep_default_na=False,
                na_values=[""],
            )
        except pd.errors.ParserError as error:
            raise FileError(file, f"is not a regular table ({error})") from None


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
    """Floats, NaN for anything else. Takes decimal commas, a compass letter, and any way of writing a minus sign."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(float)
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, copy=True)
    odd = np.isnan(values) & column.notna().to_numpy()
    text = column[odd].astype(str).str.replace("\u00ba", "°").str.normalize("NFKC").str.upper().str.strip()
    text = text.str.replace("[\u2212\u2013]", "-", regex=True).str.replace(",", ".")
    is_negative = text.str.contains(r"^[SW]|[SW]$|\d-$|^\([\d.]+\)$").to_numpy(bool)
    text = text.str.replace(r"(?<=\d)-$|^\((?=[\d.]+\)$)", "", regex=True).str.strip("NSEW°' )")
    found = pd.to_numeric(text, errors="coerce").to_numpy(float)
    values[odd] = np.where(is_negative, -np.abs(found), found)
    return values


def _fields(line: str, separator: str) -> list[str]:
    try:
        return (
            line.split() if separator == " " else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        )
    except csv.Error:
        return []


def _headless_layout(line: str, start: int, zone: str | None) -> Layout | None:
    """The layouts that come with no header, told apart by their first row."""
    for separator in _SEPARATORS if line[:1] not in _COMMENT_MARKS else ():
        fields = [field.strip() for field in _fields(line, separator)]
        numeric = [bool(re.fullmatch(r"[-+]?\d+([.,]\d*)?", field)) for field in fields]
        dated = [bool(re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}[ T]\d", field)) for field in fields]
        if len(fields) in (6, 7) and dated[0] and dated[3] and all(numeric[1:3] + numeric[4:6]):
            # Two times and two places are a displacement, under headings that were not understood.
            continue
        if len(fields) >= 3 and dated[0] and all(numeric[1:3]):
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
        columns = {role: column for column, role in enumerate(roles.split())}
        headings = [""] * len(fields)
        if "id" in columns:
            headings[columns.pop("id")] = "buoy_id"
        return Layout(separator, columns, start, headings, zone)
    return None
