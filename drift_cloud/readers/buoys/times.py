"""The time of each row of a table, from the best of the columns that give a day and a time of day."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from drift_cloud.readers.buoys import dates
from drift_cloud.readers.buoys.cells import has_fractions, numbers, sample, typical, within
from drift_cloud.readers.buoys.columns import Column
from drift_cloud.readers.buoys.headings import TIME_ROLES, Rank
from drift_cloud.readers.buoys.other_times import set_aside
from drift_cloud.readers.buoys.table import Table, listed
from drift_cloud.readers.buoys.time_columns import (
    Reading,
    bare_rows,
    best_of,
    by_format,
    form_of,
    from_column,
    in_utc,
    time_of_day,
)
from drift_cloud.readers.buoys.zones import is_local
from drift_cloud.seasons import DAY_SECONDS


def row_seconds(table: Table, bare_date_hour: int = 0) -> np.ndarray:
    """Since the record's epoch, NaN for junk. A date without a time of day stands for `bare_date_hour`."""
    columns = table.having(*TIME_ROLES)
    if not len(table.cells):
        return np.empty(0)
    named = [column for column in columns if column.rank == Rank.NAMED]
    forms = {column: form_of(table, column) for column in named or columns}
    if table.options.time_format:
        found = by_format(table, named or [column for column in columns if column.rank == columns[0].rank])
    else:
        found = _with_clock(table, _dated(table, forms), forms)
    for half in table.having("half_of_day")[:1]:
        found = _with_half_of_day(table, found, half)
    for column, meaning in found.used.items():
        table.note(column, meaning)
    if all(column.rank == Rank.SECONDARY for column in found.used):
        table.account.warn(f"{listed(list(found.used))} is taken for the time of the fix, since it has no other")
    if (is_bare := bare_rows(table, found, each_row=bool(bare_date_hour))).any():
        table.account.assume(f"a date without a time of day stands for {bare_date_hour:02}:00")
    seconds = in_utc(table, replace(found, seconds=found.seconds + is_bare * bare_date_hour * 3600))
    for column in columns:
        if column not in found.used:
            set_aside(table, column, found, seconds, has_clock=not is_bare.any())
    return seconds


def _dated(table: Table, forms: dict[Column, str]) -> Reading:
    """From the best column that gives a day."""
    has_clock = any(form in ("clock", "hour", "number") for form in forms.values())
    order = ("instant", "count", "date", "day", "day_of_year")

    def merit(column: Column) -> tuple[object, ...]:
        is_part = forms[column] in order[3:]
        is_rough = forms[column] in order[2:] and not has_clock
        is_rough = is_rough and not (is_part and has_fractions(numbers(table[column])))
        lacks_year = is_part and not best_of(forms, "year")
        lacks_month = forms[column] == "day" and not best_of(forms, "month")
        # Archives disagree on whether 1 January is day 0 or 1, so a month and its day are surer.
        is_rough = is_rough and not (forms[column] == "day" and "day_of_year" in forms.values())
        is_strange = column.rank == Rank.UNKNOWN and (not column.zone or is_local(column.zone))
        doubts = lacks_year, column.rank == Rank.SECONDARY, is_strange, lacks_month, is_local(column.zone), is_rough
        return *doubts, column.rank, order.index(forms[column]), column.zone != "UTC"

    usable = [c for c, form in forms.items() if form in order[:3] or (form in order and c.rank != Rank.UNKNOWN)]
    best, number = min(usable, key=merit, default=None), best_of(forms, "number")
    if best is None or (number and best.rank >= Rank.UNKNOWN > number.rank):
        if number:
            _refuse_numbers(table, number)
        table.refuse(f"none of its columns {listed(table.layout.columns)} gives a date; name them with the option time")
    if forms[best] in order[3:]:
        return _from_parts(table, best, forms)
    if best.rank == Rank.UNKNOWN and not (best.zone or table.options.time_zone or dates.names_zone(table[best])):
        advice = "name the time's columns with the option time, and set time_zone unless they are in UTC"
        table.refuse(f"the heading '{best.label}' is not understood; {advice}")
    return from_column(table, best, forms[best])


def _refuse_numbers(table: Table, column: Column) -> None:
    table.refuse(
        f"'{column.label}' holds plain numbers, such as {sample(table[column])[0]}, and does not count the time since "
        "1970. Set the option time_units, as in 'days since 1899-12-30' for a spreadsheet ('days since 1904-01-01' "
        "for an old Mac's), 'matlab', 'decimal year' or 'seconds since 1980-01-06'; or time_format, as in '%y%m%d'"
    )


def _from_parts(table: Table, column: Column, forms: dict[Column, str]) -> Reading:
    days, used = numbers(table[column]), {}
    if year_column := best_of(forms, "year", column):
        used[year_column], year = "year", dates.full_years(table.account, numbers(table[year_column]))
    else:
        year = np.full(len(days), _year_of_folder(table, column))
    other = best_of({each: form for each, form in forms.items() if each != column}, "day_of_year")
    if forms[column] == "day" and (month_column := best_of(forms, "month", column)):
        month = dates.months(table[month_column])
        start = dates.month_start(year, month)
        length = dates.month_start(year + (month == 12), month % 12 + 1) - start
        days = within(days, 1, length / DAY_SECONDS + 1, -1)
        used |= {month_column: "month", column: "day"}
        if other and not {"hour", "clock"} & set(forms.values()) and has_fractions(numbers(table[other])):
            used[other], days = "time of day, from its fraction", np.floor(days) + numbers(table[other]) % 1
        return Reading(start + days * DAY_SECONDS, used)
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
    return Reading(seconds, used | {column: "day of the year"})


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


def _with_clock(table: Table, day: Reading, forms: dict[Column, str]) -> Reading:
    """With the time of day from further columns, unless the date has its own."""
    like = list(day.used)[-1]
    free = {column: form for column, form in forms.items() if column not in day.used}
    has_own = has_fractions(np.round(day.seconds) / DAY_SECONDS)
    found = [each for form in ("clock", "hour", "number") if (each := best_of(free, form, like))]
    # A date at midnight may be a whole time, which is then not to be moved by that of another event.
    found = [each for each in found if forms[like] not in ("instant", "count") or each.source == like.source]
    if not found or len(day.zones):
        return day
    first = min(
        found, key=lambda each: (free[each] == "number", is_local(each.zone), each.zone != like.zone, each.rank)
    )
    is_finer = (
        forms[like] == "day_of_year" and first.rank == like.rank and (free[first] == "clock" or best_of(free, "minute"))
    )
    if has_own and not is_finer:
        return day
    if like.rank == Rank.SECONDARY != first.rank:
        cause = f"'{first.label}' has no date of its own, and may be of another day than '{like.label}'"
        table.refuse(f"{cause}; name the right columns with the option time")
    if (clock := time_of_day(table, first, free)) is None:
        table.refuse(
            f"'{first.label}' holds numbers, such as {sample(table[first])[-1]}, that are not clearly a time of day; "
            "set the option time_units to hhmm, hhmmss, days, hours, minutes or seconds, or leave the column out of "
            "the option time"
        )
    midnight = np.round((day.seconds - clock.seconds * has_own) / DAY_SECONDS) * DAY_SECONDS
    if has_own and typical(np.abs(midnight + clock.seconds - day.seconds)) > 0.051 * DAY_SECONDS:
        return day
    return Reading(midnight + clock.seconds, day.used | clock.used, clock.zones)


def _with_half_of_day(table: Table, found: Reading, half: Column) -> Reading:
    clock = found.seconds % DAY_SECONDS
    later = table[half].str.strip().str.lower().map({"am": 0, "pm": 1}).to_numpy(float)
    seconds = np.where(clock < 13 * 3600, found.seconds - clock + clock % 43200 + later * 43200, found.seconds)
    return replace(found, seconds=seconds, used=found.used | {half: "AM or PM"})
