"""What one column of a table says of the time, and in which zone."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys import counts, dates
from drift_cloud.readers.buoys.cells import CLOCK, NUMBER, has_fractions, mostly, numbers, sample, typical, within
from drift_cloud.readers.buoys.columns import Column
from drift_cloud.readers.buoys.headings import SINCE, TIME_ROLES, Rank
from drift_cloud.readers.buoys.table import Table, listed
from drift_cloud.readers.buoys.zones import is_local, to_utc, zone_in
from drift_cloud.seasons import DAY_SECONDS

_CLOCK_PARTS = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 61)}
_HAS_CLOCK = r":|T\d|\d{9}"


@dataclass
class Reading:
    """Seconds on the table's own clock, and what each column that gave them was taken for.

    `zones` are those in the cells. A count that `is_utc` is so whatever its heading says.
    """

    seconds: np.ndarray
    used: dict[Column, str]
    zones: pd.Series = field(default_factory=lambda: pd.Series([], dtype=str))
    is_utc: bool = False


def _units(table: Table, column: Column) -> str:
    """Of a date and a clock that are both numbers, an origin in the option is that of the first."""
    if not (units := table.options.time_units):
        return column.heading
    numeric = (each for each in table.having(*TIME_ROLES) if mostly(NUMBER, sample(table[each])))
    first = min(
        numeric, key=lambda each: (each.rank, each.role != "time", "date" not in each.name.lower()), default=None
    )
    return units if column == first or counts.is_of_clock(units) else column.heading


def form_of(table: Table, column: Column) -> str:
    """Of a column that is no part of a time: `instant`, `date`, `clock`, `count`, `number`, or empty. Else its role."""
    if not (some := sample(table[column])):
        return ""
    is_numeric = mostly(NUMBER, some)
    if column.role != "time" and _is_part(table, column, some):
        return column.role
    if not is_numeric:
        if not any(re.search(r"^\d|\d\D+\d", cell) for cell in some):
            return ""
        has_clock = any(re.search(_HAS_CLOCK, cell) for cell in some)
        return "clock" if mostly(CLOCK, some) else "instant" if has_clock else "date"
    if mostly(dates.PACKED, some) and not SINCE.search(_units(table, column)):
        return "date" if mostly(r"\d{8}(\.0*)?", some) else "instant"
    with suppress(FileError):
        if counts.from_count(Account(""), pd.Series(some), _units(table, column)) is None:
            return "number"
    return "count"


def _is_part(table: Table, column: Column, some: list[str]) -> bool:
    """Whether a column holds what its heading says. A year may be a decimal one, and a minute that of the day."""
    if [each for each in table.having(*TIME_ROLES) if each.rank == Rank.NAMED] == [column]:
        return False
    if not mostly(NUMBER, some):
        return column.role == "month" or not any(re.search(r"\d[-/.:]\d", cell) for cell in some)
    values = numbers(table[column])
    if column.role in ("minute", "second") and not table.having("hour"):
        return not (values > 61).any()
    return not (typical(values[:200]) > 1e4 or (column.role == "year" and has_fractions(values)))


def best_of(forms: dict[Column, str], form: str, like: Column | None = None) -> Column | None:
    """Of several, that which goes with another column."""
    found = [column for column, own in forms.items() if own == form and column.rank != Rank.UNKNOWN]
    found = [each for each in found if like is None or each.rank != Rank.SECONDARY or each.source == like.source]
    return min(
        found, key=lambda each: like is not None and (each.zone, each.source) != (like.zone, like.source), default=None
    )


def from_column(table: Table, column: Column, form: str) -> Reading:
    if form == "count" and (counted := counts.from_count(table.account, table[column], _units(table, column))):
        return Reading(counted[0], {column: f"time, as {counted[1]}"}, is_utc=counts.is_in_utc(counted[1]))
    is_utc = (
        not table.having("zone") and (column.zone or table.layout.zone or table.options.time_zone or "UTC") == "UTC"
    )
    cells = table[column] if column.role == "time" else table[column].astype(str)
    seconds, zones = dates.from_text(table.account, cells, column.heading, table.options.day_first, is_utc)
    return Reading(seconds, {column: "date" if form == "date" else "time"}, zones)


def by_format(table: Table, columns: Sequence[Column]) -> Reading:
    form = str(table.options.time_format)
    if not columns or not re.search("%[Yy]", form):
        table.refuse("the option time_format needs a year, %Y or %y, and the columns that the option time names")
    cells = [table[column].str.strip() for column in columns]
    text = cells[0].str.cat(cells[1:], sep=" ") if cells[1:] else cells[0]
    try:
        seconds = dates.parse(text, form)
    except (ValueError, re.error) as error:
        table.refuse(f"option time_format: {error}")
    if np.isnan(seconds).all():
        table.refuse(f"the option time_format, '{form}', does not fit '{text.iloc[-1]}' in {listed(columns)}")
    return Reading(seconds, dict.fromkeys(columns, f"time, as {form}"), is_utc="%z" in form.lower())


def time_of_day(table: Table, column: Column, forms: dict[Column, str]) -> Reading | None:
    """Seconds since midnight."""
    if forms[column] == "clock":
        seconds, zones = dates.from_clock(table[column])
        return Reading(seconds, {column: "time of day"}, zones)
    units = table.options.time_units or ""
    units = units if counts.is_of_clock(units) else ""
    if forms[column] == "hour":
        units = units or ("" if (numbers(table[column]) >= 100).mean() > 0.3 else "hours")
    if (found := counts.clock_from_numbers(table[column], units or column.heading)) is None:
        return None
    if not found[1].startswith("hour"):
        if found[1].split()[0] not in f"{units} {column.heading.lower()}":
            table.account.assume(f"'{column.label}' is the time of day as {found[1]}")
        return Reading(found[0], {column: f"time of day, as {found[1]}"})
    reading = Reading(found[0], {column: "hour"})
    for part in ("minute", "second") if not has_fractions(found[0] / 3600) else ():
        if not (finer := best_of(forms, part, column)):
            break
        unit, limit = _CLOCK_PARTS[part]
        reading.used[finer] = part
        reading.seconds = reading.seconds + unit * within(numbers(table[finer]), 0, limit + 1e-9)
    return reading


def bare_rows(table: Table, found: Reading, each_row: bool) -> np.ndarray:
    """The rows that have a date alone. Unless asked for `each_row`, only if all are such."""
    is_bare = found.seconds % DAY_SECONDS == 0
    timed = r"hour|minute|second|time of day|Unix|%[HI]"
    if re.search(timed, " ".join(found.used.values())) or not (each_row or (is_bare | np.isnan(found.seconds)).all()):
        return np.zeros(len(is_bare), bool)
    for column, meaning in found.used.items():
        if meaning == "time":
            is_bare &= ~table[column].astype(str).str.contains(_HAS_CLOCK, na=False).to_numpy(bool)
    return np.asarray(is_bare)


def in_utc(table: Table, found: Reading) -> np.ndarray:
    """A zone in the cell comes first, then a column of zones, the headings, the title, and the option."""
    if found.is_utc:
        return found.seconds
    file, option = table.account.file, zone_in(table.options.time_zone or "")
    named = sorted({column.zone for column in found.used if column.zone})
    named = [option] if option and len(named) > 1 else named
    zones, general = found.zones, named[0] if named else table.layout.zone or option
    if (columns := table.having("zone")) and named != ["UTC"]:
        table.note(columns[0], "time zone")
        cells = table[columns[0]].where(table[columns[0]] != columns[0].name).str.strip()
        zones = zones.reindex(cells.index).fillna(cells.str.replace(r"^(?=\d)", "+", regex=True).ffill().bfill())
    elif len(named) > 1:
        table.refuse(f"its date and time are in different zones, {' and '.join(named)}; set the option time_zone")
    elif not general and not any(dates.names_zone(table[each]) for each in found.used if each.role == "time"):
        table.account.assume("its times are in UTC, since it names no zone")
    if not len(zones) and general in (None, "UTC"):
        return found.seconds
    seconds = dates.plausible(found.seconds)
    zones = zones.reindex(table.cells.index).fillna(general or "UTC")
    for zone, rows in zones.groupby(zones).indices.items():
        own = zone_in(zone) or zone
        if not np.isnan(seconds[rows]).all():
            seconds[rows] = to_utc(file, seconds[rows], option if option and is_local(own) else own)
    return seconds
