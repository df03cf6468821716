"""Displacements from a text table. Each end's columns are read as those of a buoy are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.files.text import as_it_looks, decode
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.degrees import degrees
from drift_cloud.readers.buoys.headings import TIME_ROLES, words
from drift_cloud.readers.buoys.tables import (
    ENDS,
    Layout,
    find_layout,
    head_of,
    names_both_ends,
    numbers,
    read_columns,
    refuse_other_headers,
)
from drift_cloud.readers.buoys.times import row_seconds

_PIECE_CHARACTERS = 2**23
_KM_IN = {"": 1.0, "km": 1.0, "m": 1e-3}


def recognises(container: Container) -> bool:
    return names_both_ends(head_of(container.content))


def read(container: Container, day_first: bool | None) -> pd.DataFrame:
    file = container.file
    text = as_it_looks(decode(container.content, file))
    layouts = {end: _layout(file, text, end) for end in ENDS}
    stated, km_in_unit = _uncertainty_column(file, layouts["start"])
    roles = {f"{end}_{role}": column for end, layout in layouts.items() for role, column in layout.roles.items()}
    whole = replace(layouts["start"], roles=roles | stated, start=0)
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    times: dict[str, list[pd.DataFrame]] = {end: [] for end in ENDS}
    # Parsing takes several times the memory of its text, so a long table goes in pieces.
    for piece in _pieces(text, layouts["start"].start):
        cells = read_columns(file, piece, whole, set(whole.roles.values())).dropna(how="all")
        uncertainty = numbers(cells[stated["uncertainty"]]) * km_in_unit if stated else np.full(len(cells), np.nan)
        parts["uncertainty"].append(uncertainty)
        for end, layout in layouts.items():
            table = pd.DataFrame({role: cells[column] for role, column in layout.roles.items()})
            for axis in ("lat", "lon"):
                parts[f"{end}_{axis}"].append(degrees(file, table, axis, layout.heading(axis)))
            # The vectors of one pair of images follow each other, so a time is parsed only where it changes.
            clock = table[[role for role in (*TIME_ROLES, "zone") if role in table]]
            parts[end].append(changes := (clock != clock.shift()).any(axis=1).to_numpy())
            times[end].append(clock[changes])
    del text
    rows = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    for end, layout in layouts.items():
        # All together, since any one date may show whether the day comes first.
        changed = pd.concat(times[end], ignore_index=True)
        seconds = row_seconds(file, changed, layout, day_first) if len(changed) else np.empty(0)
        rows[f"{end}_seconds"] = seconds[np.cumsum(rows.pop(end)) - 1]
    return pd.DataFrame(rows, copy=False)


def _layout(file: str, text: str, end: str) -> Layout:
    if (layout := find_layout(text, end)) is None:
        raise FileError(file, f"as a table of displacements, it needs the columns {end}_time, {end}_lat and {end}_lon")
    refuse_other_headers(file, text, layout, end)
    return layout


def _uncertainty_column(file: str, layout: Layout) -> tuple[dict[str, int], float]:
    """As a role, if there is one, and the km in its unit."""
    for column, heading in enumerate(layout.headings):
        if words(heading)[:1] == ["uncertainty"]:
            if (unit := "".join(words(heading)[1:])) not in _KM_IN:
                raise FileError(file, f"the column '{heading}' is not understood; call it uncertainty, and give km")
            return {"uncertainty": column}, _KM_IN[unit]
    return {}, np.nan


def _pieces(text: str, start: int) -> Iterator[str]:
    """Whole lines. There is always one piece."""
    while stop := text.find("\n", start + _PIECE_CHARACTERS) + 1:
        yield text[start:stop]
        start = stop
    yield text[start:]
