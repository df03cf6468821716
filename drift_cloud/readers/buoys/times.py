"""The time of each row of a table: which columns give it, and whether the others can be set aside."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys import counts, dates
from drift_cloud.readers.buoys.cells import CLOCK, NUMBER, has_fractions, mostly, numbers, sample, typical, within
from drift_cloud.readers.buoys.columns import Column
from drift_cloud.readers.buoys.headings import PARTS, SINCE, TIME_ROLES, Rank, plain_name
from drift_cloud.readers.buoys.rivals import SAME_SECONDS
from drift_cloud.readers.buoys.table import Table, listed
from drift_cloud.readers.buoys.zones import is_local, to_utc, zone_in
from drift_cloud.seasons import DAY_SECONDS, to_datetime

_CLOCK_PARTS = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 61)}
_HAS_CLOCK = r":|T\d|\d{9}"


@dataclass
class _Reading:
    """Seconds on the table's own clock, and what each column that gave them was taken for.

    `zones` are those in the cells. A count that `is_utc` is so whatever its heading says.
    """

    seconds: np.ndarray
    used: dict[Column, str]
    zones: pd.Series = field(default_factory=lambda: pd.Series([], dtype=str))
    is_utc: bool = False


def row_seconds(table: Table, bare_date_hour: int = 0) -> np.ndarray:
    """Since the record's epoch, NaN for junk. A date without a time of day stands for `bare_date_hour`."""
    columns = table.having(*TIME_ROLES)
    if not len(table.cells):
        return np.empty(0)
    named = [column for column in columns if column.rank == Rank.NAMED]
    forms = {column: _form(table, column) for column in named or columns}
    if table.options.time_format:
        found = _by_format(table, named or [column for column in columns if column.rank == columns[0].rank])
    else:
        found = _with_clock(table, _dated(table, forms), forms)
    for half in table.having("half_of_day")[:1]:
        found = _with_half_of_day(table, found, half)
    for column, meaning in found.used.items():
        table.note(column, meaning)
    if all(column.rank == Rank.SECONDARY for column in found.used):
        table.account.warn(f"{listed(list(found.used))} is taken for the time of the fix, since it has no other")
    if (is_bare := _is_bare(table, found, each_row=bool(bare_date_hour))).any():
        table.account.assume(f"a date without a time of day stands for {bare_date_hour:02}:00")
    seconds = _in_utc(table, replace(found, seconds=found.seconds + is_bare * bare_date_hour * 3600))
    for column in columns:
        if column not in found.used:
            _set_aside(table, column, found, seconds, has_clock=not is_bare.any())
    return seconds


def _units(table: Table, column: Column) -> str:
    """Of a date and a clock that are both numbers, an origin in the option is that of the first."""
    if not (units := table.options.time_units):
        return column.heading
    numeric = (each for each in table.having(*TIME_ROLES) if mostly(NUMBER, sample(table[each])))
    first = min(
        numeric, key=lambda each: (each.rank, each.role != "time", "date" not in each.name.lower()), default=None
    )
    return units if column == first or counts.is_of_clock(units) else column.heading


def _form(table: Table, column: Column) -> str:
    """Of a column that is no part of a time: `instant`, `date`, `clock`, `count`, `number`, or empty. Else its role."""
    if not (some := sample(table[column])):
        return ""
    is_numeric = mostly(NUMBER, some)
    if column.role != "time":
        is_told = column.rank == Rank.NAMED and len([c for c in table.having(*TIME_ROLES) if c.rank == Rank.NAMED]) == 1
        size = numbers(table[column].head(200)) if is_numeric else np.empty(0)
        if is_told or typical(size) > 1e4 or (column.role == "year" and has_fractions(size)):
            pass
        elif is_numeric or column.role == "month" or not any(re.search(r"\d[-/.:]\d", cell) for cell in some):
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


def _best(forms: dict[Column, str], form: str, like: Column | None = None) -> Column | None:
    """Of several, that which goes with another column."""
    found = [column for column, own in forms.items() if own == form and column.rank != Rank.UNKNOWN]
    found = [each for each in found if like is None or each.rank != Rank.SECONDARY or each.source == like.source]
    return min(
        found, key=lambda each: like is not None and (each.zone, each.source) != (like.zone, like.source), default=None
    )


def _dated(table: Table, forms: dict[Column, str]) -> _Reading:
    """From the best column that gives a day."""
    has_clock = any(form in ("clock", "hour", "number") for form in forms.values())
    order = ("instant", "count", "date", "day", "day_of_year")

    def merit(column: Column) -> tuple[object, ...]:
        is_part = forms[column] in order[3:]
        is_rough = forms[column] in order[2:] and not has_clock
        is_rough = is_rough and not (is_part and has_fractions(numbers(table[column])))
        lacks_year = is_part and not _best(forms, "year")
        lacks_month = forms[column] == "day" and not _best(forms, "month")
        # Archives disagree on whether 1 January is day 0 or 1, so a month and its day are surer.
        is_rough = is_rough and not (forms[column] == "day" and "day_of_year" in forms.values())
        is_strange = column.rank == Rank.UNKNOWN and (not column.zone or is_local(column.zone))
        doubts = lacks_year, column.rank == Rank.SECONDARY, is_strange, lacks_month, is_local(column.zone), is_rough
        return *doubts, column.rank, order.index(forms[column]), column.zone != "UTC"

    usable = [c for c, form in forms.items() if form in order[:3] or (form in order and c.rank != Rank.UNKNOWN)]
    best, number = min(usable, key=merit, default=None), _best(forms, "number")
    if best is None or (number and best.rank >= Rank.UNKNOWN > number.rank):
        if number:
            _refuse_numbers(table, number)
        table.refuse(f"none of its columns {listed(table.layout.columns)} gives a date; name them with the option time")
    if forms[best] in order[3:]:
        return _from_parts(table, best, forms)
    if best.rank == Rank.UNKNOWN and not (best.zone or table.options.time_zone or dates.names_zone(table[best])):
        advice = "name the time's columns with the option time, and set time_zone unless they are in UTC"
        table.refuse(f"the heading '{best.label}' is not understood; {advice}")
    return _from_column(table, best, forms[best])


def _refuse_numbers(table: Table, column: Column) -> None:
    table.refuse(
        f"'{column.label}' holds plain numbers, such as {sample(table[column])[0]}, and does not count the time since "
        "1970. Set the option time_units, as in 'days since 1899-12-30' for a spreadsheet ('days since 1904-01-01' "
        "for an old Mac's), 'matlab', 'decimal year' or 'seconds since 1980-01-06'; or time_format, as in '%y%m%d'"
    )


def _from_column(table: Table, column: Column, form: str) -> _Reading:
    if form == "count" and (counted := counts.from_count(table.account, table[column], _units(table, column))):
        return _Reading(counted[0], {column: f"time, as {counted[1]}"}, is_utc=counts.is_in_utc(counted[1]))
    is_utc = (
        not table.having("zone") and (column.zone or table.layout.zone or table.options.time_zone or "UTC") == "UTC"
    )
    cells = table[column] if column.role == "time" else table[column].astype(str)
    seconds, zones = dates.from_text(table.account, cells, column.heading, table.options.day_first, is_utc)
    return _Reading(seconds, {column: "date" if form == "date" else "time"}, zones)


def _by_format(table: Table, columns: Sequence[Column]) -> _Reading:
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
    return _Reading(seconds, dict.fromkeys(columns, f"time, as {form}"), is_utc="%z" in form.lower())


def _from_parts(table: Table, column: Column, forms: dict[Column, str]) -> _Reading:
    days, used = numbers(table[column]), {}
    if year_column := _best(forms, "year", column):
        used[year_column], year = "year", dates.full_years(table.account, numbers(table[year_column]))
    else:
        year = np.full(len(days), _year_of_folder(table, column))
    other = _best({each: form for each, form in forms.items() if each != column}, "day_of_year")
    if forms[column] == "day" and (month_column := _best(forms, "month", column)):
        month = dates.months(table[month_column])
        start = dates.month_start(year, month)
        length = dates.month_start(year + (month == 12), month % 12 + 1) - start
        days = within(days, 1, length / DAY_SECONDS + 1, -1)
        used |= {month_column: "month", column: "day"}
        if other and not {"hour", "clock"} & set(forms.values()) and has_fractions(numbers(table[other])):
            used[other], days = "time of day, from its fraction", np.floor(days) + numbers(table[other]) % 1
        return _Reading(start + days * DAY_SECONDS, used)
    if forms[column] == "day" and not (days > 31).any():
        _refuse_if_month_may_hide(table, column)
    if other and column.rank < other.rank:
        # The year is that of the report, which may come just after the New Year that the position came before.
        lag = within(numbers(table[other]), 1, 367) - days
        year = year - (lag < -300) + (lag > 300) * (days >= 1)
    elif ((days > 0) & (days < 1)).any():
        advice = f"set the options time='{column.label}' and time_units='days since {typical(year):.0f}-01-01'"
        table.refuse(f"'{column.label}' has days below 1, so 1 January may be its day 0; if so, {advice}")
    table.account.assume(f"1 January is day 1 of '{column.label}'")
    seconds = dates.month_start(year, 1) + within(days, 1, 367, -1) * DAY_SECONDS
    return _Reading(seconds, used | {column: "day of the year"})


def _year_of_folder(table: Table, column: Column) -> int:
    folder = table.account.file.rpartition("/")[0].rpartition("/")[2]
    if not (years := re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", folder)):
        advice = "name all the time's columns with the option time, or keep it in a folder named for the year"
        table.refuse(f"gives days in '{column.label}' but no year; {advice}")
    table.account.assume(f"its year is {years[-1]}, as its folder is called")
    return int(years[-1])


def _refuse_if_month_may_hide(table: Table, day: Column) -> None:
    if others := [each for each in table.layout.columns if each.role in ("", "month") and each.may_be_month]:
        cause = f"'{day.label}' may be a day of the month, and the month may be in {listed(others)}"
        if day.rank != Rank.NAMED:
            table.refuse(f"{cause}; name the time's columns with the option time, from the year down")
    table.account.warn(f"'{day.label}' is taken for the day of the year, since no column gives a month")


def _with_clock(table: Table, day: _Reading, forms: dict[Column, str]) -> _Reading:
    """With the time of day from further columns, unless the date has its own."""
    like = list(day.used)[-1]
    free = {column: form for column, form in forms.items() if column not in day.used}
    has_own = has_fractions(np.round(day.seconds) / DAY_SECONDS)
    found = [each for form in ("clock", "hour", "number") if (each := _best(free, form, like))]
    # A date at midnight may be a whole time, which is then not to be moved by that of another event.
    found = [each for each in found if forms[like] not in ("instant", "count") or each.source == like.source]
    if not found or len(day.zones):
        return day
    first = min(
        found, key=lambda each: (free[each] == "number", is_local(each.zone), each.zone != like.zone, each.rank)
    )
    is_finer = (
        forms[like] == "day_of_year" and first.rank == like.rank and (free[first] == "clock" or _best(free, "minute"))
    )
    if has_own and not is_finer:
        return day
    if like.rank == Rank.SECONDARY != first.rank:
        cause = f"'{first.label}' has no date of its own, and may be of another day than '{like.label}'"
        table.refuse(f"{cause}; name the right columns with the option time")
    if (clock := _clock(table, first, free)) is None:
        table.refuse(
            f"'{first.label}' holds numbers, such as {sample(table[first])[-1]}, that are not clearly a time of day; "
            "set the option time_units to hhmm, hhmmss, days, hours, minutes or seconds, or leave the column out of "
            "the option time"
        )
    midnight = np.round((day.seconds - clock.seconds * has_own) / DAY_SECONDS) * DAY_SECONDS
    if has_own and typical(np.abs(midnight + clock.seconds - day.seconds)) > 0.051 * DAY_SECONDS:
        return day
    return _Reading(midnight + clock.seconds, day.used | clock.used, clock.zones)


def _clock(table: Table, column: Column, forms: dict[Column, str]) -> _Reading | None:
    """Seconds since midnight."""
    if forms[column] == "clock":
        seconds, zones = dates.from_clock(table[column])
        return _Reading(seconds, {column: "time of day"}, zones)
    units = table.options.time_units or ""
    units = units if counts.is_of_clock(units) else ""
    if forms[column] == "hour":
        units = units or ("" if (numbers(table[column]) >= 100).mean() > 0.3 else "hours")
    if (found := counts.clock_from_numbers(table[column], units or column.heading)) is None:
        return None
    if not found[1].startswith("hour"):
        if found[1].split()[0] not in f"{units} {column.heading.lower()}":
            table.account.assume(f"'{column.label}' is the time of day as {found[1]}")
        return _Reading(found[0], {column: f"time of day, as {found[1]}"})
    reading = _Reading(found[0], {column: "hour"})
    for part in ("minute", "second") if not has_fractions(found[0] / 3600) else ():
        if not (finer := _best(forms, part, column)):
            break
        unit, limit = _CLOCK_PARTS[part]
        reading.used[finer] = part
        reading.seconds = reading.seconds + unit * within(numbers(table[finer]), 0, limit + 1e-9)
    return reading


def _with_half_of_day(table: Table, found: _Reading, half: Column) -> _Reading:
    clock = found.seconds % DAY_SECONDS
    later = table[half].str.strip().str.lower().map({"am": 0, "pm": 1}).to_numpy(float)
    seconds = np.where(clock < 13 * 3600, found.seconds - clock + clock % 43200 + later * 43200, found.seconds)
    return replace(found, seconds=seconds, used=found.used | {half: "AM or PM"})


def _is_bare(table: Table, found: _Reading, each_row: bool) -> np.ndarray:
    """The rows that have a date alone. Unless asked for `each_row`, only if all are such."""
    is_bare = found.seconds % DAY_SECONDS == 0
    timed = r"hour|minute|second|time of day|Unix|%[HI]"
    if re.search(timed, " ".join(found.used.values())) or not (each_row or (is_bare | np.isnan(found.seconds)).all()):
        return np.zeros(len(is_bare), bool)
    for column, meaning in found.used.items():
        if meaning == "time":
            is_bare &= ~table[column].astype(str).str.contains(_HAS_CLOCK, na=False).to_numpy(bool)
    return np.asarray(is_bare)


def _in_utc(table: Table, found: _Reading) -> np.ndarray:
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


def _set_aside(table: Table, column: Column, found: _Reading, seconds: np.ndarray, has_clock: bool) -> None:
    used, agrees = list(found.used), partial(_agrees, table, column, found, seconds, has_clock)
    if column.rank == Rank.NAMED:
        if not agrees().all():
            table.refuse(
                f"the option time names '{column.label}', which does not go with {listed(used)}; set time_format"
            )
        table.note(column, "set aside, since it adds nothing")
    elif has_clock and is_local(column.zone):
        table.note(column, "set aside, as a local time")
    elif has_clock or (column.rank == Rank.SECONDARY and _form(table, column) not in ("clock", "hour")):
        table.set_aside(column, used, "time", agrees)
    else:
        # Whosever it is, a time of day is not given up for a bare date.
        table.set_aside(column, used, "time", agrees, Rank.UNKNOWN)


def _agrees(table: Table, column: Column, found: _Reading, seconds: np.ndarray, has_clock: bool) -> np.ndarray:
    """For each row that has both, whether a column that is not used says the same. Empty if it says nothing."""
    form, nothing = _form(table, column), np.empty(0, bool)
    quiet = replace(table, account=Account(table.account.file))
    if form in ("instant", "count", "date"):
        if column.rank == Rank.UNKNOWN and table[column].nunique() == 1 < len(np.unique(seconds)):
            return nothing
        # Its dates may not show whether the day comes first.
        for day_first in (table.options.day_first, True, False):
            with suppress(FileError):
                other = replace(quiet, options=table.options.model_copy(update={"day_first": day_first}))
                theirs = _from_column(other, column, form)
                if has_fractions(theirs.seconds / DAY_SECONDS):
                    apart = _in_utc(other, theirs) - seconds
                else:
                    apart = theirs.seconds - _on_clock_of(column, found, seconds) // DAY_SECONDS * DAY_SECONDS
                nothing = np.abs(apart[np.isfinite(apart)]) < SAME_SECONDS
                if nothing.all() or day_first == table.options.day_first:
                    break
        return nothing if len(nothing) or has_clock else np.zeros(1, bool)
    if not form or (has_clock and (form == "number" or column.rank == Rank.UNKNOWN)):
        return nothing
    # The hours or days since a deployment.
    is_span = plain_name(column.name) in ("days", "hours", "minutes", "seconds") or (
        form == "day" and not table.having("month")
    )
    if is_span and (has_clock or form == "day"):
        return nothing
    ours = _on_clock_of(column, found, seconds)
    if form in ("clock", "number", "hour"):
        clock = _clock(quiet, column, {column: form})
        if clock is None:
            return nothing if column.rank == Rank.UNKNOWN else np.zeros(1, bool)
        apart = (ours - clock.seconds + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2
        return np.abs(apart[np.isfinite(apart)]) < (3600 if form == "hour" and has_clock else SAME_SECONDS)
    if column.rank == Rank.UNKNOWN:
        return nothing
    theirs_ = dates.months(table[column]) if form == "month" else numbers(table[column])
    known = np.isfinite(ours) & (theirs_ >= 0) & (theirs_ != 999)
    calendar, values = pd.DatetimeIndex(to_datetime(ours[known])), theirs_[known]
    if form == "day_of_year":
        # Counted from 0 or from 1.
        return np.asarray(np.abs(calendar.day_of_year - 0.5 - np.floor(values)) < 1)
    apart = np.abs(getattr(calendar, form) % 100 - np.floor(values) % 100)
    return np.asarray(
        apart == 0 if form in PARTS[:3] else np.minimum(apart, 60 - apart) <= (1 if form == "minute" else 60)
    )


def _on_clock_of(column: Column, found: _Reading, seconds: np.ndarray) -> np.ndarray:
    """The times that are used, in the zone of another column."""
    ours = dates.plausible(seconds if column.zone and not is_local(column.zone) else found.seconds)
    if column.zone not in (None, "UTC") and not is_local(column.zone):
        ours = 2 * ours - to_utc("", ours, str(column.zone))
    return np.round(ours)
