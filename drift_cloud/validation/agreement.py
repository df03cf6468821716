"""Pairing two products cell by cell, to see whether sensors agree where they overlap (SAGE ATBD 2026, 7.3.2).

The ATBD names this check but does not describe it, so the method is our own. It matters most at the change from 37 to
85 GHz, where a step would read as a trend.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drift_cloud.grids import Grid
from drift_cloud.readers import drift
from drift_cloud.science.fusion.regridding import regrid
from drift_cloud.validation.at_charts import common_grid
from drift_cloud.validation.drift_fields import Motion, fields, summed
from drift_cloud.validation.matchups import REFUSAL, days_of, hemispheres_of, refuse, repeated
from drift_cloud.validation.products import Product, Series, Step, open_any
from drift_cloud.validation.selection import Selection

# Values and their sigmas.
_Map = tuple[np.ndarray, np.ndarray]


def has_drift(product: Product) -> bool:
    if product.stores:
        return any("dX" in store.variables for store in product.stores.values())
    with open_any(product.files[0]) as container:
        return drift.recognises(container)


def match_ice(series: Series, other: Series, selection: Selection) -> Iterator[pd.DataFrame]:
    """A table for each common day and quantity."""
    grid, (own_steps, other_steps) = common_grid(series, other), _common_steps(series, other, selection)
    for step, own, theirs in zip(own_steps, series.read(own_steps), other.read(other_steps), strict=True):
        for name in (name for name in series.quantities if name in other.quantities):
            maps = _on(grid, series.grid, *own[name]), _on(grid, other.grid, *theirs[name])
            yield _table(series, grid, step[:2], *maps, selection, name)


def match_drift(series: Series, other: Series, selection: Selection, by_own_times: bool) -> Iterator[pd.DataFrame]:
    """A table for each common window. If there is none, the shorter windows are summed over the longer.

    Sensors pass at different hours, so each vector is stretched to its window's length. They still see different
    motion, which adds to the RMSE.
    """
    both, grid, steps = (series, other), common_grid(series, other), _common_steps(series, other, selection)
    if steps[0]:
        coming = [fields(each, own, by_own_times) for each, own in zip(both, steps, strict=True)]
    else:
        longer = max(other, series, key=lambda each: each.steps[0].end - each.steps[0].start)
        windows = [step for step in longer.steps if selection.holds(days_of(step.end))]
        coming = [(fields if each is longer else summed)(each, windows, by_own_times) for each in both]
    own, theirs = (next(each, None) for each in coming)
    while own and theirs:
        # A sum leaves out the windows that it cannot cover.
        if own.window < theirs.window:
            own = next(coming[0], None)
            continue
        if own.window == theirs.window:
            seconds, maps = own.window[1] - own.window[0], []
            for motion in map(Motion.of, (own, theirs)):
                moved = motion.grid.carry(motion.grid.positions(), seconds * motion.velocity, series.grid)
                maps.append(_on(grid, motion.grid, moved, np.sqrt(seconds * motion.variance)))
            table = _table(series, grid, own.window, maps[0], maps[1], selection, f"{seconds / 3600:.0f} h")
            yield table.assign(hours=np.float32(seconds / 3600))
        theirs = next(coming[1], None)


def _common_steps(series: Series, other: Series, selection: Selection) -> list[list[Step]]:
    own, theirs = ({step[:2]: step for step in each.steps} for each in (series, other))
    windows = [window for window in own if window in theirs and selection.holds(days_of(window[1]))]
    return [[steps[window] for window in windows] for steps in (own, theirs)]


def _on(grid: Grid, source: Grid, values: np.ndarray, sigma: np.ndarray) -> _Map:
    return (values, sigma) if grid == source else regrid(values, sigma, source, grid, True)


def _table(
    series: Series, grid: Grid, window: Sequence[Any], own: _Map, theirs: _Map, selection: Selection, measure: str
) -> pd.DataFrame:
    """A row for each cell in which either has a value. The other product takes the place of the observation."""
    longitude, latitude = grid.longitudes_latitudes()
    cells = (np.isfinite(own[0]) | np.isfinite(theirs[0])) & ((latitude < 0) == (series.hemisphere == "sh"))
    count, kind = int(cells.sum()), np.complex64 if np.iscomplexobj(own[0]) else np.float32
    table = pd.DataFrame(
        {
            "longitude": longitude[cells],
            "latitude": latitude[cells],
            "hemisphere": hemispheres_of(latitude[cells]),
            "product": own[0][cells].astype(kind),
            "reference": theirs[0][cells].astype(kind),
            "sigma": np.hypot(own[1][cells], theirs[1][cells]).astype(np.float32),
            "source": repeated(series.source, count),
            "measure": repeated(measure, count),
            "refusal": repeated("", count, list(REFUSAL.categories)),
        }
    ).assign(start=window[0], end=window[1], day=days_of(window[1]), flag=np.int8(-1))
    selection.refuse_other_regions(table)
    refuse(table, ~np.isfinite(table["product"]), "no_value")
    refuse(table, ~np.isfinite(table["reference"]), "against")
    return table
