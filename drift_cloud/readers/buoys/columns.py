"""What each column of a table may hold, by the user's options, its heading, its neighbours and its first cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from drift_cloud.readers.buoys.cells import CLOCK, DATE, MONTHS, NUMBER, filled, mostly
from drift_cloud.readers.buoys.headings import (
    LETTERS,
    PARTS,
    TIME_ROLES,
    Rank,
    may_head_letters,
    meaning_of,
    plain_name,
    words,
)
from drift_cloud.readers.buoys.identity import id_columns
from drift_cloud.readers.buoys.options import TableOptions
from drift_cloud.readers.buoys.zones import is_local, without_zone, zone_in

ENDS = ("start", "end")
Rows = Sequence[Sequence[str]]
OPTIONS = {"time": "time", "latitude": "lat", "longitude": "lon", "buoy_id": "id"}
# Alone, these may as well be a coordinate, a thickness, a salinity or the wind's direction.
_SHORT_NAMES = {
    "year": ("y",),
    "day": ("d", "dd"),
    "month": ("m", "mm", "mn"),
    "hour": ("h",),
    "minute": ("m", "mm", "mn", "mi"),
    "second": ("s",),
}
_MONTH_NAME = rf"(?i)({'|'.join(MONTHS)})[a-z]*\.?"


@dataclass(frozen=True)
class Column:
    """`role` is empty for one that bears on neither time, place nor buoy. `number` counts from 0."""

    number: int
    name: str
    units: str = ""
    role: str = ""
    rank: Rank = Rank.PLAIN
    source: frozenset[str] = frozenset()
    may_be_month: bool = False

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.units})" if self.units else self.name

    @property
    def label(self) -> str:
        """As an option can name it."""
        return self.name or str(self.number + 1)

    @property
    def zone(self) -> str | None:
        return zone_in(self.heading) if self.role in TIME_ROLES else None


def classify(
    headings: Sequence[str], units: Sequence[str], rows: Rows, options: TableOptions, end: str = ""
) -> list[Column]:
    """A column for each heading. With an `end`, the times and places that are not its own have no role."""
    cells = [filled([row[number] for row in rows if number < len(row)]) for number in range(len(headings))]
    ids = id_columns(headings)
    columns = []
    for number, name in enumerate(headings):
        unit = units[number] if number < len(units) and units[number] != name else ""
        own = re.sub(rf"(?i)(?<![a-z]){end}|{end}(?![a-z])", " ", name) if end else name
        column = Column(number, name, unit, *meaning_of(own))
        if column.role in LETTERS:
            column = replace(column, role=meaning_of(f"{column.role} ({unit})").role or column.role)
        column = replace(column, role="id") if number in ids else _by_cells(column, cells[number])
        columns.append(replace(column, role="") if end and own == name and column.role != "zone" else column)
    _find_parts_of_degrees(columns, cells)
    _find_short_names(columns, cells)
    _apply_options(columns, options, end)
    _find_letters(columns, cells)
    return columns


def _by_cells(column: Column, cells: list[str]) -> Column:
    """Dates, clocks and zones show what they are under any heading."""
    if column.role and (column.rank != Rank.UNKNOWN or column.role in LETTERS):
        return column
    if mostly(NUMBER, cells[:7]):
        is_small = column.rank == Rank.UNKNOWN and mostly(r"(0?[1-9]|1[0-2])(\.0*)?", cells[:7])
        return replace(column, may_be_month=True) if is_small else column
    if mostly(DATE, cells) or (mostly(CLOCK, cells) and not re.search("(?i)sun|length|duration", column.name)):
        role, rank, source = meaning_of(f"{column.name} time")
        return replace(column, role="time", rank=rank if role and source else Rank.UNKNOWN, source=source)
    if mostly("(?i)[ap]m", cells):
        return replace(column, role="half_of_day")
    if mostly(_MONTH_NAME, cells):
        return replace(column, role="month", rank=Rank.PLAIN)
    if cells and all(cell == zone_in(cell) and cell[0].isalpha() and not is_local(cell) for cell in cells):
        return replace(column, role="zone", rank=Rank.PLAIN)
    return replace(column, may_be_month=mostly(r"[^\W\d]{3,9}", cells))


def _find_parts_of_degrees(columns: list[Column], cells: list[list[str]]) -> None:
    names = {plain_name(column.name) for column in columns}
    for number, column in enumerate(columns):
        name, before = plain_name(column.name), columns[max(number - 1, 0)]
        if "minute" in column.role and before.role != "hour" and name.replace("min", "max") in names - {name}:
            columns[number] = replace(column, role="")
        elif column.source in ({"a"}, {"b"}) and {f"{name[:-1]}a", f"{name[:-1]}b"} <= names:
            # Campbell's loggers have the degrees in latitude_a, and the minutes in latitude_b.
            role = column.role + "_minutes" * (name[-1] == "b" and column.role in LETTERS)
            columns[number] = replace(column, role=role, rank=Rank.PLAIN, source=frozenset())
        elif before.role in LETTERS and before is not column and _heads_minutes(name, before, cells[number - 1]):
            columns[number] = replace(column, role=f"{before.role}_minutes", rank=before.rank, source=before.source)
        elif column.role == "second" and before.role.endswith("_minutes"):
            columns[number] = replace(column, role=f"{before.role[:3]}_seconds", rank=before.rank, source=before.source)


def _heads_minutes(name: str, before: Column, degrees: list[str]) -> bool:
    is_spelt_so = name in ("min", "mins", "minute", "minutes", plain_name(before.name).removesuffix("d") + "m")
    return is_spelt_so and mostly(r"[-+]?\d+(\.0*)?", degrees)


def _find_short_names(columns: list[Column], cells: list[list[str]]) -> None:
    """Such a name is the part of a time that is still missing, if it stands where that would."""
    names = [plain_name(without_zone(column.name)) if len(column.name) < 30 else "" for column in columns]
    for number, name in enumerate(names):
        if name == "date" and {"year", "month"} <= set(names) and mostly(r"\d\d?", cells[number]):
            columns[number] = replace(columns[number], role="day")
    for role, spellings in _SHORT_NAMES.items():
        roles = [column.role if column.rank != Rank.UNKNOWN else "" for column in columns]
        place = PARTS.index(role)
        larger = {"day": "year", "hour": "day day_of_year time"}.get(role, PARTS[place - 1]).split()
        if role in roles or (place and not set(larger) & set(roles)) or (role == "month" and "day" not in roles):
            continue
        merits = {}
        for number, column in enumerate(columns):
            if column.role or names[number] not in spellings or not mostly(r"\d{1,4}(\.0*)?", cells[number]):
                continue
            beside = {*roles[max(number - 1, 0) : number + 2], *names[max(number - 1, 0) : number + 2]}
            follows = number > 0 and roles[number - 1] in larger
            if role == "year" and not beside & {"m", "mm", "month", "day_of_year"}:
                continue
            if place < 3 or follows or (names[number] == "mm" and "hh" in names):
                merits[number] = (
                    "hour" in roles[max(number - 1, 0) : number] and not follows,
                    not follows,
                    column.name.islower(),
                )
        if merits:
            number = min(merits, key=merits.__getitem__)
            columns[number] = replace(columns[number], role=role, rank=Rank.PLAIN)


def named_by(option: str, headings: Sequence[str], options: TableOptions) -> dict[str, int | None]:
    """The column of each heading or number in an option. None if there is none, or more than one."""
    given = getattr(options, option, None) or ()
    if isinstance(given, str):
        given = [given] if given in headings else re.split(r",(?![^()]*\))", given)
    found: dict[str, int | None] = {}
    for name in map(str.strip, given):
        same = [number for number, heading in enumerate(headings) if heading == name]
        if not same and re.fullmatch(r"[0-9]{1,6}", name) and 0 < int(name) <= len(headings):
            same = [int(name) - 1]
        same = same or [number for number, heading in enumerate(headings) if words(heading) == words(name) != []]
        found[name] = same[0] if len(same) == 1 else None
    return found


def named_in(headings: Sequence[str], options: TableOptions) -> bool:
    """Whether an option names one of these headings."""
    named = (named_by(option, headings, options) for option in OPTIONS)
    return any(number is not None and not name.isdigit() for each in named for name, number in each.items())


def _apply_options(columns: list[Column], options: TableOptions, end: str) -> None:
    for option, role in OPTIONS.items():
        numbers = [n for n in named_by(option, [each.name for each in columns], options).values() if n is not None]
        half = len(numbers) // 2
        numbers = numbers[:half] if end == ENDS[0] else numbers[half:] if end else numbers
        for place, number in enumerate(numbers):
            column = columns[number]
            if role != "time":
                own = role + ("", "_minutes", "_seconds")[min(place, 2)]
            elif column.role in TIME_ROLES:
                own = column.role
            elif len(numbers) > 2:
                own = PARTS[min(place, 5)]
            else:
                own = "day_of_year" if place and columns[numbers[0]].role == "year" else "time"
            columns[number] = replace(column, role=own, rank=Rank.NAMED)


def _find_letters(columns: list[Column], cells: list[list[str]]) -> None:
    lettered = {axis: [n for n, own in enumerate(cells) if _holds_letters(own, axis)] for axis in LETTERS}
    beside = {axis: [n for n in lettered[axis] if n and columns[n - 1].role.startswith(axis)] for axis in LETTERS}
    for axis, numbers in lettered.items():
        for number in numbers:
            is_beside = number in beside[axis]
            if (is_beside and all(beside.values())) or may_head_letters(columns[number].name, is_beside):
                source = columns[number - is_beside].source
                columns[number] = replace(columns[number], role=f"{axis}_letter", rank=Rank.PLAIN, source=source)


def _holds_letters(cells: list[str], axis: str) -> bool:
    letters = sum(cell.lower() in LETTERS[axis] for cell in cells)
    # Two cells may be anything, for a row of units and a repeated header.
    return letters > 0 and letters >= len(cells) / 2 and len(cells) - letters <= 2 + len(cells) / 10


def is_complete(columns: Sequence[Column]) -> bool:
    roles = {column.role for column in columns}
    return {"lat", "lon"} <= roles and bool(roles & {"time", "year", "day", "day_of_year"})


def fit(columns: Sequence[Column], rows: Rows) -> bool:
    """Whether some row has something like a time or degrees wherever the columns say so."""

    def suits(column: Column, cell: str) -> bool:
        if column.role == "time":
            return column.rank > Rank.PLAIN or any(form.fullmatch(cell) for form in (DATE, CLOCK, NUMBER))
        if column.role in ("month", "day", "minute"):
            return bool(re.fullmatch(rf"\d{{1,3}}([.,]\d*)?|{_MONTH_NAME[4:]}", cell.lower()))
        return bool(re.search(r"\d", cell)) and not DATE.fullmatch(cell)

    needed = [each for each in columns if each.role in (*LETTERS, *TIME_ROLES) and each.rank <= Rank.PLAIN]
    needed = needed or [each for each in columns if each.role in LETTERS]
    return any(all(each.number < len(row) and suits(each, row[each.number].strip()) for each in needed) for row in rows)
