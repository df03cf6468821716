"""Buoy positions from a text table."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from drift_cloud.errors import FileError, NoRowsError
from drift_cloud.files.container import Container
from drift_cloud.files.text import as_it_looks, decode
from drift_cloud.lazy import pd
from drift_cloud.readers import vector_table
from drift_cloud.readers.buoys.cells import numbers
from drift_cloud.readers.buoys.columns import is_complete
from drift_cloud.readers.buoys.degrees import positions
from drift_cloud.readers.buoys.headings import TIME_ROLES, Rank
from drift_cloud.readers.buoys.headless import check_values
from drift_cloud.readers.buoys.identity import Labels, buoy_names, id_columns, tidy
from drift_cloud.readers.buoys.options import NO_OPTIONS, BuoyOptions, TableOptions
from drift_cloud.readers.buoys.positions import SoundRows, sound_positions
from drift_cloud.readers.buoys.table import Table, checked_layout, note_the_rest
from drift_cloud.readers.buoys.tables import find_layout, head_of, names_both_ends, read_columns
from drift_cloud.readers.buoys.times import row_seconds
from drift_cloud.seasons import DAY_SECONDS


def recognises(container: Container, options: TableOptions = NO_OPTIONS) -> bool:
    """Also a table whose columns fall short, so that its refusal names them."""
    layout = find_layout(head_of(container.content), options)
    return layout is not None and (is_complete(layout.columns) or not vector_table.recognises(container))


def read(container: Container, options: BuoyOptions) -> SoundRows:
    file, account = container.file, container.account
    text = as_it_looks(decode(container.content, account))
    if names_both_ends(text) and not options.names_columns:
        raise FileError(file, "is a table of displacements, and holds no track of a buoy")
    layout = checked_layout(account, text, options)
    table = Table.read(account, text, layout, options)
    if not layout.header:
        check_values(table)
    places = positions(table)
    rows = pd.DataFrame({"seconds": row_seconds(table), **places}, index=table.cells.index)

    def name(sound: pd.DataFrame) -> pd.Categorical:
        def others() -> list[Labels]:
            if not (rest := [column for column in layout.columns if not column.role]):
                return []
            found = read_columns(file, text, layout, [column.number for column in rest]).reindex(sound.index)
            return [(column.label, found[column.number]) for column in rest]

        ids = table.having("id")
        if ids and ids[0].rank == Rank.NAMED:
            table.note(ids[0], "buoy")
            names = tidy(table[ids[0]][sound.index])
        else:
            ids = [ids[place] for place in id_columns([column.name for column in ids])]
            names = buoy_names(account, sound, [(each.name, table[each][sound.index]) for each in ids], others)
        if not options.time:
            _refuse_if_clock_hides(table, sound, names, others)
        return names

    try:
        found = sound_positions(account, rows, name)
    except NoRowsError as error:
        raise NoRowsError(file, error.cause + _example(table)) from None
    note_the_rest(account, layout)
    return found


def _example(table: Table) -> str:
    """A row as it was understood."""
    if not len(table.cells):
        return ""
    cells = (f"{table[each].iloc[-1]!s:.40} in '{each.label}'" for each in table.having(*TIME_ROLES, "lat", "lon")[:8])
    return f". The last has {', '.join(cells)}; see the options time, time_format, latitude and longitude"


def _refuse_if_clock_hides(
    table: Table, rows: pd.DataFrame, names: pd.Categorical, others: Callable[[], list[Labels]]
) -> None:
    """Where a buoy has several rows for one time, a column that goes round with them is the rest of that time."""
    order = np.argsort(names.codes, kind="stable")
    steps, is_own = np.diff(rows["seconds"].to_numpy()[order]), np.diff(names.codes[order]) == 0
    repeats, moves = is_own & (steps == 0), is_own & (steps != 0)
    if repeats.sum() < max(2, is_own.sum() / 4):
        return
    for heading, cells in others():
        values = numbers(cells)[order]
        changes = np.diff(values) * (-1 if steps[moves].sum() < 0 else 1)
        goes_round = (changes[repeats] > 0).mean() > 0.9 and moves.any() and (changes[moves] < 0).mean() > 0.7
        if goes_round and ((values >= 0) & (values <= 240000)).mean() > 0.9:
            cause = f"its times repeat, and the column '{heading}' may be the rest of them"
            table.refuse(f"{cause}; name all the time's columns with the option time")
    if not (rows["seconds"] % DAY_SECONDS).any():
        table.account.warn("it has several positions for a day, but no time of day")
