"""Buoy positions from a text table."""

from __future__ import annotations

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.files.text import as_it_looks, decode
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.degrees import degrees
from drift_cloud.readers.buoys.identity import Column, buoy_names, id_columns
from drift_cloud.readers.buoys.positions import SoundRows, sound_positions
from drift_cloud.readers.buoys.tables import find_layout, head_of, names_both_ends, read_columns, refuse_other_headers
from drift_cloud.readers.buoys.times import row_seconds


def recognises(container: Container) -> bool:
    return find_layout(head_of(container.content)) is not None


def read(container: Container, day_first: bool | None) -> SoundRows:
    file = container.file
    text = as_it_looks(decode(container.content, file))
    if names_both_ends(text):
        raise FileError(file, "is a table of displacements, and holds no track of a buoy")
    if (layout := find_layout(text)) is None:
        raise FileError(file, "has no header that names a time, a latitude and a longitude, nor a known layout")
    refuse_other_headers(file, text, layout)
    named = id_columns(layout.headings)
    cells = read_columns(file, text, layout, {*layout.roles.values(), *named}).dropna(how="all")
    table = pd.DataFrame({role: cells[column] for role, column in layout.roles.items()})
    rows = pd.DataFrame({"seconds": row_seconds(file, table, layout, day_first)}, index=table.index)
    for axis in ("lat", "lon"):
        rows[axis] = degrees(file, table, axis, layout.heading(axis))

    def name(sound: pd.DataFrame) -> pd.Categorical:
        def others() -> list[Column]:
            rest = sorted(set(range(len(layout.headings))) - set(cells.columns))
            if not rest:
                return []
            found = read_columns(file, text, layout, rest).loc[sound.index]
            return [(layout.headings[column] or f"number {column + 1}", found[column]) for column in rest]

        ids = [(layout.headings[column], cells[column][sound.index]) for column in named]
        return buoy_names(file, sound, ids, others)

    return sound_positions(file, rows, name)
