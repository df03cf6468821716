"""The columns of time that are not read: whether each can be set aside."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys import dates
from drift_cloud.readers.buoys.cells import has_fractions, numbers
from drift_cloud.readers.buoys.columns import Column
from drift_cloud.readers.buoys.headings import PARTS, Rank, plain_name
from drift_cloud.readers.buoys.rivals import SAME_SECONDS
from drift_cloud.readers.buoys.table import Table, listed
from drift_cloud.readers.buoys.time_columns import (
    Reading,
    form_of,
    from_column,
    in_utc,
    time_of_day,
)
from drift_cloud.readers.buoys.zones import is_local, to_utc
from drift_cloud.seasons import DAY_SECONDS, to_datetime


def set_aside(table: Table, column: Column, found: Reading, seconds: np.ndarray, has_clock: bool) -> None:
    used, agrees = list(found.used), partial(_agrees, table, column, found, seconds, has_clock)
    if column.rank == Rank.NAMED:
        if not agrees().all():
            table.refuse(
                f"the option time names '{column.label}', which does not go with {listed(used)}; set time_format"
            )
        table.note(column, "set aside, since it adds nothing")
    elif has_clock and is_local(column.zone):
        table.note(column, "set aside, as a local time")
    elif has_clock or (column.rank == Rank.SECONDARY and form_of(table, column) not in ("clock", "hour")):
        table.set_aside(column, used, "time", agrees)
    else:
        # Whosever it is, a time of day is not given up for a bare date.
        table.set_aside(column, used, "time", agrees, Rank.UNKNOWN)


def _agrees(table: Table, column: Column, found: Reading, seconds: np.ndarray, has_clock: bool) -> np.ndarray:
    """For each row that has both, whether a column that is not used says the same. Empty if it says nothing."""
    form, nothing = form_of(table, column), np.empty(0, bool)
    quiet = replace(table, account=Account(table.account.file))
    if form in ("instant", "count", "date"):
        if column.rank == Rank.UNKNOWN and table[column].nunique() == 1 < len(np.unique(seconds)):
            return nothing
        # Its dates may not show whether the day comes first.
        for day_first in (table.options.day_first, True, False):
            with suppress(FileError):
                other = replace(quiet, options=table.options.model_copy(update={"day_first": day_first}))
                theirs = from_column(other, column, form)
                if has_fractions(theirs.seconds / DAY_SECONDS):
                    apart = in_utc(other, theirs) - seconds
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
        clock = time_of_day(quiet, column, {column: form})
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
        apart == 0
        if form in PARTS[:3]
        else np.minimum(apart, 60 - apart) <= (60 if form == "second" and has_clock else 1)
    )


def _on_clock_of(column: Column, found: Reading, seconds: np.ndarray) -> np.ndarray:
    """The times that are used, in the zone of another column."""
    ours = dates.plausible(seconds if column.zone and not is_local(column.zone) else found.seconds)
    if column.zone not in (None, "UTC") and not is_local(column.zone):
        ours = 2 * ours - to_utc("", ours, str(column.zone))
    return np.round(ours)
