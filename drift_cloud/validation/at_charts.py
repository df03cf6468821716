"""Pairing maps of concentration and ice type with the cells of ice charts, and with points, on the same day."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from drift_cloud.errors import FileError
from drift_cloud.files.opening import opened
from drift_cloud.grids import Grid
from drift_cloud.readers import charts
from drift_cloud.readers.whole_file import checked_options
from drift_cloud.science.fusion.regridding import regrid
from drift_cloud.seasons import noon
from drift_cloud.validation.matchups import AGAINST, REFUSAL, days_of, hemispheres_of, joined, refuse, repeated
from drift_cloud.validation.observations import QUANTITIES, Observations
from drift_cloud.validation.products import Series
from drift_cloud.validation.selection import Selection


def common_grid(series: Series, other: Series | None) -> Grid:
    """Two products are compared at the coarser one's resolution."""
    return other.grid if other and other.grid.spacing_km > 1.01 * series.grid.spacing_km else series.grid


def observed_shares(
    observations: Observations, grids: Sequence[tuple[str, Grid]], selection: Selection
) -> dict[tuple[str, Grid], pd.DataFrame]:
    """For each hemisphere's grid: the points of the chosen days, and the cells that the charts of those days cover."""
    tables: dict[tuple[str, Grid], list[pd.DataFrame]] = {key: [] for key in grids}
    if len(points := observations.rows):
        for hemisphere, grid in tables:
            is_there = hemispheres_of(points["latitude"].to_numpy()) == hemisphere
            tables[hemisphere, grid].append(points[is_there & selection.holds(days_of(points["seconds"]))])
    for file in observations.charts:
        try:
            with opened(file) as container:
                chart = charts.read(container, checked_options(charts.ChartOptions, observations.options, str(file)))
                observations.chart_days.append(chart.day)
                for hemisphere, grid in tables if selection.holds(chart.day.toordinal()) else ():
                    if hemisphere == chart.hemisphere:
                        cells = _cells(chart.on(grid), grid)
                        origin = observations.files.index(file)
                        tables[hemisphere, grid].append(cells.assign(seconds=noon(chart.day), origin=origin))
        except FileError as error:
            observations.skipped.append(str(error))
    return {key: pd.concat(parts, ignore_index=True) for key, parts in tables.items() if sum(map(len, parts))}


def _cells(maps: dict[str, np.ndarray], grid: Grid) -> pd.DataFrame:
    is_known = np.isfinite([maps[name] for name in QUANTITIES]).any(axis=0)
    longitude, latitude = grid.longitudes_latitudes()
    columns = {"longitude": longitude, "latitude": latitude} | {name: maps[name] for name in QUANTITIES}
    return pd.DataFrame({name: values[is_known] for name, values in columns.items()})


def match_shares(
    observed: pd.DataFrame, series: Series, other: Series | None, selection: Selection
) -> pd.DataFrame | None:
    """A row for each observation, and each quantity that it and the products have. It takes the cell that holds it."""
    shared = [name for name in series.quantities if name in observed and (not other or name in other.quantities)]
    seconds, latitude = observed["seconds"].to_numpy(), observed["latitude"].to_numpy()
    places = observed[["longitude", "latitude", "origin"]].assign(
        start=seconds,
        end=seconds,
        day=days_of(seconds),
        hemisphere=hemispheres_of(latitude),
        source=repeated(series.source, len(observed)),
        flag=np.int8(-1),
        refusal=repeated("", len(observed), list(REFUSAL.categories)),
    )
    selection.refuse_other_regions(places)
    refuse(places, ~places["day"].isin(days_of([step.end for step in series.steps])), "no_field")
    grid = common_grid(series, other)
    own = dict(_sampled(places, series, grid, shared))
    others = dict(_sampled(places, other, grid, shared)) if other else {}
    tables = []
    for name in shared:
        table = places.assign(measure=repeated(name, len(places)), reference=observed[name].astype(np.float32))
        table["product"], table["sigma"] = own[name]
        refuse(table, table["product"].isna(), "no_value")
        if other:
            table[AGAINST + "product"], table[AGAINST + "sigma"] = others[name]
            table[AGAINST + "reference"] = table["reference"]
            refuse(table, table[AGAINST + "product"].isna(), "against")
        tables.append(table[table["reference"].notna()])
    return joined(tables) if sum(map(len, tables)) else None


def _sampled(
    places: pd.DataFrame, series: Series, grid: Grid, quantities: Sequence[str]
) -> Iterator[tuple[str, np.ndarray]]:
    """Each quantity's values and sigmas. Finer maps are first averaged over the cells of `grid`."""
    row, column = np.floor(np.add(grid.indices(*grid.project(places["longitude"], places["latitude"])), 0.5))
    is_wanted = (places["refusal"] == "").to_numpy() & (row >= 0) & (column >= 0)
    wanted = np.flatnonzero(is_wanted & (row < grid.shape[0]) & (column < grid.shape[1]))
    of_day = places.iloc[wanted].groupby("day").indices
    steps = [step for step in series.steps if int(days_of(step.end)) in of_day]
    found = np.full((len(quantities), 2, len(places)), np.nan, np.float32)
    for step, maps in zip(steps, series.read(steps), strict=True):
        rows = wanted[of_day[int(days_of(step.end))]]
        for into, name in zip(found, quantities, strict=True):
            values, sigma = maps[name]
            both = (values, sigma) if grid == series.grid else regrid(values, sigma, series.grid, grid, True)
            into[:, rows] = [each[row[rows].astype(int), column[rows].astype(int)] for each in both]
    return zip(quantities, found, strict=True)
