"""Displacements from a text table. Each end's columns are read as those of a buoy are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.files.container import Container
from drift_cloud.files.text import as_it_looks, decode
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.cells import numbers
from drift_cloud.readers.buoys.columns import ENDS, Column, is_complete
from drift_cloud.readers.buoys.degrees import positions
from drift_cloud.readers.buoys.headings import TIME_ROLES, words
from drift_cloud.readers.buoys.options import TableOptions
from drift_cloud.readers.buoys.table import Table, checked_layout, note_the_rest
from drift_cloud.readers.buoys.tables import Layout, find_layout, head_of, names_both_ends, read_columns
from drift_cloud.readers.buoys.times import row_seconds

_PIECE_CHARACTERS = 2**23
_KM_IN = {"": 1.0, "km": 1.0, "m": 1e-3}


def recognises(container: Container) -> bool:
    return names_both_ends(head_of(container.content))


def read(container: Container, options: TableOptions) -> pd.DataFrame:
    account = container.account
    text = as_it_looks(decode(container.content, account))
    layouts = {end: _layout(account, text, options, end) for end in ENDS}
    stated, km_in_unit = _uncertainty_column(account, layouts["start"])
    wanted = [column for layout in layouts.values() for column in layout.columns if column.role] + stated
    whole = replace(layouts["start"], columns=wanted, start=0)
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    times: dict[str, list[pd.DataFrame]] = {end: [] for end in ENDS}
    # Parsing takes several times the memory of its text, so a long table goes in pieces.
    for piece in _pieces(text, layouts["start"].start):
        cells = read_columns(account.file, piece, whole, {each.number for each in wanted}, bool(options.time_format))
        cells = cells.dropna(how="all")
        uncertainty = numbers(cells[stated[0].number]) * km_in_unit if stated else np.full(len(cells), np.nan)
        parts["uncertainty"].append(uncertainty)
        for end, layout in layouts.items():
            table = Table(account, layout, options, cells)
            for axis, values in positions(table).items():
                parts[f"{end}_{axis}"].append(values)
            # The vectors of one pair of images follow each other, so a time is parsed only where it changes.
            clock = cells[[column.number for column in table.having(*TIME_ROLES, "zone")]]
            parts[end].append(changes := (clock != clock.shift()).any(axis=1).to_numpy())
            times[end].append(clock[changes])
    del text
    rows = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    for end, layout in layouts.items():
        # All together, since any one date may show whether the day comes first.
        seconds = row_seconds(Table(account, layout, options, pd.concat(times[end], ignore_index=True)))
        rows[f"{end}_seconds"] = seconds[np.cumsum(rows.pop(end)) - 1]
    note_the_rest(account, *layouts.values())
    return pd.DataFrame(rows, copy=False)


def _layout(account: Account, text: str, options: TableOptions, end: str) -> Layout:
    if (layout := find_layout(text, options, end)) is None or not (is_complete(layout.columns) or options.time):
        cause = f"as a table of displacements, it needs the columns {end}_time, {end}_lat and {end}_lon"
        raise FileError(account.file, f"{cause}, or the option time with the start's column and then the end's")
    return checked_layout(account, text, options, end)


def _uncertainty_column(account: Account, layout: Layout) -> tuple[list[Column], float]:
    """It, if there is one, and the km in its unit."""
    for column in layout.columns:
        if words(column.heading)[:1] == ["uncertainty"]:
            if (unit := "".join(words(column.heading)[1:])) not in _KM_IN:
                cause = f"the column '{column.heading}' is not understood"
                raise FileError(account.file, f"{cause}; call it uncertainty, and give km")
            account.understand(column.name, f"uncertainty, in {unit or 'km'}")
            return [replace(column, role="uncertainty")], _KM_IN[unit]
    return [], np.nan


def _pieces(text: str, start: int) -> Iterator[str]:
    """Whole lines. There is always one piece."""
    while stop := text.find("\n", start + _PIECE_CHARACTERS) + 1:
        yield text[start:stop]
        start = stop
    yield text[start:]
