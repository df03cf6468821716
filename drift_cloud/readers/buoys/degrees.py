"""Degrees north and east: which columns of a table hold them, however they are spelt."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.cells import has_fractions, numbers, sample, typical, within
from drift_cloud.readers.buoys.columns import Column
from drift_cloud.readers.buoys.headings import LETTERS, Rank, known_words, runs_backwards, states_sign
from drift_cloud.readers.buoys.rivals import SAME_DEGREES
from drift_cloud.readers.buoys.table import Table, listed

_NAMES = {"lat": "latitude", "lon": "longitude"}
_MINUTES = r"(\d\d?(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"(?i)^\s*([-+\u2212NSEW]?)\s*(\d{{1,3}})(?:\s?(?:[°\u00ba\u02da*:d-]|deg)\s?|\s+){_MINUTES}"
    rf"(?:(?:\s?['\u2032\u2019m:-]\s?|\s+){_MINUTES})?[\s'\"\u2032\u2033\u2019\u201d]*([NSEW]?)\s*$"
)


def positions(table: Table) -> dict[str, np.ndarray]:
    """`lat` and `lon` of each row, NaN for junk."""
    rivals = {axis: _rivals(table, axis) for axis in LETTERS}
    found = {}
    for axis, (best, *others) in rivals.items():
        if best.rank == Rank.UNKNOWN:
            cause = f"it is not clear what {listed([best, *others])} may hold"
            table.refuse(f"{cause}; name the columns of degrees with the options latitude and longitude")
        found[axis] = values = _degrees(table, best, rivals["lat"], is_used=True)
        for other in others:

            def agrees(other: Column = other, values: np.ndarray = values) -> np.ndarray:
                theirs = _degrees(table, other, rivals["lat"])
                apart = (theirs - values)[(np.abs(theirs) <= 360) & (np.abs(values) <= 360)]
                return np.asarray(np.abs((apart + 180) % 360 - 180) < SAME_DEGREES)

            table.set_aside(other, [best], _NAMES[axis], agrees)
    _refuse_if_minutes_may_hide(table, {axis: columns[0] for axis, columns in rivals.items()}, found)
    return found


def _refuse_if_minutes_may_hide(table: Table, used: dict[str, Column], found: dict[str, np.ndarray]) -> None:
    after = [column for column in table.layout.columns if column.number - 1 in {each.number for each in used.values()}]
    is_open = len(after) == 2 and not any(each.role for each in after) and used["lat"].rank != Rank.NAMED
    if is_open and not any(map(has_fractions, found.values())):
        advice = "name each one's degrees and any minutes with the options latitude and longitude"
        table.refuse(f"its degrees are whole, so {listed(after)} may be their minutes; {advice}")


def _rivals(table: Table, axis: str) -> list[Column]:
    """The best first. Where an option names only one axis, the other follows it."""
    partners = {column.source: column.rank for column in table.having("lon" if axis == "lat" else "lat")[::-1]}
    for column in table.having(axis, f"{axis}_minutes", f"{axis}_seconds", f"{axis}_letter"):
        table.note(column, "not used")
    columns = table.having(axis)
    # A word such as long begins other headings too, but those come in no pair.
    columns = [each for each in columns if each.rank != Rank.UNKNOWN or each.source in partners] or columns
    if not columns:
        name = _NAMES[axis]
        table.refuse(f"none of its headings {listed(table.layout.columns)} is a {name}; name it with the option {name}")
    if len(columns) > 1:
        columns = [each for each in columns if each.rank == Rank.NAMED or sample(table[each])] or columns
    twins = [each for each in columns if partners.get(each.source) == Rank.NAMED]
    if len(twins) == 1 and columns[0].rank != Rank.NAMED:
        named = replace(twins[0], rank=Rank.NAMED)
        return [named, *(each for each in columns if each != twins[0])]
    return columns


def _part(table: Table, column: Column, part: str) -> Column | None:
    """The minutes, seconds or letters that go with a column of degrees."""
    found = table.having(f"{column.role}_{part}")
    own = [each for each in found if each.source == column.source or each.rank == column.rank == Rank.NAMED]
    own = own or (found if part == "letter" or len(table.having(column.role)) == 1 else [])
    return min(own, key=lambda each: (each.rank, abs(each.number - column.number - 1)), default=None)


def _degrees(table: Table, column: Column, latitudes: list[Column], is_used: bool = False) -> np.ndarray:
    """A letter in the cell comes first, then one in a column of its own, then the heading."""
    cells, axis = table[column], column.role
    values, used = _in_cells(cells), {column: _NAMES[axis]}
    if (minutes := _part(table, column, "minutes")) and not has_fractions(values):
        used[minutes], rest = f"minutes of {_NAMES[axis]}", numbers(table[minutes])
        is_negative = (values < 0) | np.signbit(rest) | cells.astype(str).str.match(r"\s*[-\u2212]").to_numpy(bool)
        rest = within(np.abs(rest), 0, 60.001)
        if seconds := _part(table, column, "seconds"):
            used[seconds] = f"seconds of {_NAMES[axis]}"
            is_negative |= numbers(table[seconds]) < 0
            rest += within(np.abs(numbers(table[seconds])), 0, 60.001) / 60
        values = np.where(is_negative, -1, 1) * (np.abs(values) + rest / 60)
    elif _is_nmea(table, next((each for each in latitudes if each.source == column.source), latitudes[0])):
        used[column] += ", as degrees and minutes run together (ddmm.mm)"
        table.account.assume("its positions are degrees and minutes run together, as in NMEA's ddmm.mm")
        size = within(np.abs(values), 0, 36001)
        values = np.sign(values) * (size // 100 + within(size % 100, 0, 60) / 60)
    elif {"rad", "radians"} & set(known_words(column.heading)):
        values = np.degrees(values)
    signed = values
    if letters := _part(table, column, "letter"):
        used[letters], signed = f"hemisphere of {_NAMES[axis]}", _by_letters(values, table[letters], axis)
    elif runs_backwards(column.heading, axis):
        used[column] += f", positive to the {LETTERS[axis][3]}"
        signed = _backwards(table, np.where(_has_letter(cells), np.nan, values), column)
    for each, meaning in used.items() if is_used else ():
        table.note(each, meaning)
    if signed is values:
        return values
    # 200 W is 160 E.
    signed = np.where((signed < -180) & (signed >= -360), signed + 360, signed) if axis == "lon" else signed
    return np.where(_has_letter(cells), values, signed)


def _in_cells(cells: pd.Series) -> np.ndarray:
    """Decimal degrees, or degrees with minutes and perhaps seconds."""
    values = numbers(cells)
    if cells.dtype.kind in "fiu" or not (odd := np.isnan(values) & cells.notna().to_numpy()).any():
        return values
    parts = cells[odd].astype(str).str.extract(_SEXAGESIMAL)
    whole, minutes, seconds = (numbers(parts[number]) for number in (1, 2, 3))
    size = whole + within(minutes, 0, 60.001) / 60 + within(np.nan_to_num(seconds), 0, 60.001) / 3600
    is_negative = (parts[0].fillna("") + parts[4].fillna("")).str.contains("(?i)[-\u2212SW]").to_numpy(bool)
    values[odd] = np.where(is_negative, -size, size)
    return values


def _is_nmea(table: Table, latitude: Column) -> bool:
    """Only the latitude shows it, since 0030.5 is a longitude either way. Whole numbers may be hundredths."""
    cells = table[latitude].head(1000)
    size = np.abs(numbers(cells))
    size = size[(size > 0) & (size <= 9000) & (np.floor(size) != 999)]
    if not typical(size) > 1000:
        return False
    is_said = bool({"nmea", "ddmm"} & set(known_words(latitude.heading)))
    has_letters = _part(table, latitude, "letter") is not None or np.any(_has_letter(cells))
    return bool(np.mean(size % 100 < 60) > 0.98 and (is_said or has_letters or has_fractions(size)))


def _has_letter(column: pd.Series) -> np.ndarray | bool:
    if column.dtype.kind in "fiu":
        return False
    return column.astype(str).str.contains(r"(?i)^\s*[NSEW]|[NSEW]\s*$").to_numpy(bool)


def _by_letters(values: np.ndarray, letters: pd.Series, axis: str) -> np.ndarray:
    signs = letters.str.strip().str.lower().map(dict(zip(LETTERS[axis], (1, 1, -1, -1), strict=True))).to_numpy(float)
    # A minus sign agrees with west or south, and contradicts east or north.
    return np.where(values < 0, np.where(signs > 0, np.nan, values), values * signs)


def _backwards(table: Table, values: np.ndarray, column: Column) -> np.ndarray:
    limit, side = (90, "south") if column.role == "lat" else (180, "west")
    real = values[(np.abs(values) < limit) & (values != 0)]
    if states_sign(column.heading) or not (real < 0).any():
        return -values
    if (real > 0).any():
        advice = f"add '{side} positive' or '{side} negative' in its brackets"
        table.refuse(f"the column '{column.heading}' has both signs, so either could be {side}; {advice}")
    table.account.warn(f"the negative degrees under '{column.heading}' are taken to be {side}")
    return values
