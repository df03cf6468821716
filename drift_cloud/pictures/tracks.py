"""Trajectories, on a map of their own or over another."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from drift_cloud.analysis.geometry import projection_of
from drift_cloud.errors import RequestError
from drift_cloud.grids import Grid, drift_grid
from drift_cloud.pictures import titles
from drift_cloud.pictures.background import draw_background, grid_drawn_on
from drift_cloud.pictures.flag_colours import meanings
from drift_cloud.pictures.look import Look
from drift_cloud.pictures.regions import pole_of, region_extent, square_round

_COLOUR = "#d55e00"
# By the fate of the day: the legend's words, the colour and the dashes.
_LINES: dict[str, tuple[str, str, Any]] = {
    "drifting": ("track", _COLOUR, "solid"),
    "bridged": ("bridged over a gap in the data", "#000000", (0, (1, 1))),
    "reached": ("moved by the nearest vectors", "#0072b2", (0, (3, 1.2))),
}
_MARKS: dict[str, dict[str, Any]] = {
    "start": {"marker": "o", "markerfacecolor": "white"},
    "end": {"marker": "s", "markerfacecolor": _COLOUR},
    "stopped early": {"marker": "X", "markerfacecolor": "black", "markeredgecolor": "white"},
}
_STOPS = ("no_data", "land", "open_water", "coast_or_ice_edge")
_MOST_NAMED = 12
_LEAST_WIDTH_KM = 600


@dataclass(frozen=True)
class _Track:
    """In the order in which the point was followed. Each fate is that of the day that led to the position."""

    name: str
    longitude: np.ndarray
    latitude: np.ndarray
    times: np.ndarray
    fates: list[str]
    stopped_early: bool


def are_tracks(dataset: xr.Dataset) -> bool:
    """Values that were sampled along tracks have positions too, but only as coordinates."""
    if not all(name in dataset.variables and "time" in dataset[name].coords for name in ("lon", "lat")):
        return False
    return "fate" in dataset or ("lon" in dataset.data_vars and "xc" not in dataset["lon"].dims)


def draw(axes: Axes, dataset: xr.Dataset, look: Look) -> None:
    if look.vmin is not None or look.vmax is not None or look.cmap is not None:
        raise RequestError("trajectories have no colour scale, so they take no vmin, vmax or cmap")
    tracks = _tracks(dataset)
    grid = grid_drawn_on(axes)
    is_overlay = grid is not None
    if grid is None:
        grid = _own_grid(dataset, tracks[0])
        _draw_own_map(axes, dataset, tracks, grid, look)
    elif look.region is not None:
        raise RequestError("trajectories keep the region of the map that they are drawn over; give it to that map")
    elif any(pole_of(grid) * track.latitude[0] < 0 for track in tracks):
        raise RequestError("the trajectories and the map on these axes are of different hemispheres")
    elif look.title is not None:
        was_simulated = axes.get_title().endswith("simulated")
        labelled = dataset.assign_attrs(comment="simulated") if was_simulated else dataset
        titles.set_title(axes, titles.title(labelled, [], look))
    entries = _draw_lines(axes, tracks, grid) | _draw_marks(axes, tracks, grid)
    if is_overlay and titles.is_simulated(dataset) and "simulated" not in axes.get_title():
        entries = {f"{label} (simulated)": handle for label, handle in entries.items()}
    titles.add_to_legend(axes, entries)


def _tracks(dataset: xr.Dataset) -> list[_Track]:
    dataset = dataset.reset_coords()
    dataset = dataset[[name for name in ("lon", "lat", "fate", "uncertainty", "time", "point") if name in dataset]]
    dataset = dataset.set_coords([name for name in ("time", "point") if name in dataset]).compute()
    for dim in ("time", "point"):
        if dim not in dataset.dims:
            dataset = dataset.expand_dims(dim)
    if set(dataset["lon"].dims) != {"time", "point"}:
        raise RequestError("trajectories are drawn from lon and lat by time and point, with no other dimension")
    points = (dataset.isel(point=index) for index in range(dataset.sizes["point"]))
    names = dataset["point"].values
    tracks = [_track(point, str(name)) for name, point in zip(names, points, strict=True) if _known(point).size]
    if not tracks:
        raise RequestError("the trajectories have no positions to draw")
    return tracks


def _known(point: xr.Dataset) -> np.ndarray:
    return np.flatnonzero(np.isfinite(point["lon"].values) & np.isfinite(point["lat"].values))


def _track(point: xr.Dataset, name: str) -> _Track:
    if "uncertainty" in point:
        # It grows from the start, so it tells which end that is even after the days have been sorted.
        first, last = point["uncertainty"].values[_known(point)[[0, -1]]]
        if first > last or (last == 0 and np.isnan(first)):
            point = point.isel(time=slice(None, None, -1))
    fates = ["drifting"] * point.sizes["time"]
    if "fate" in point and "flag_values" in point["fate"].attrs:
        attrs = point["fate"].attrs
        fates = [meanings(int(value), attrs)[0] for value in np.nan_to_num(point["fate"].values, nan=-1)]
    known = _known(point)
    days = slice(known[0], known[-1] + 1)
    stopped_early = days.stop < len(fates) and fates[days.stop] in _STOPS
    longitude, latitude, times = (point[column].values[days] for column in ("lon", "lat", "time"))
    return _Track(name, longitude, latitude, times, fates[days], stopped_early)


def _own_grid(dataset: xr.Dataset, track: _Track) -> Grid:
    """Only its projection matters, and that it lies at the tracks."""
    try:
        crs = projection_of(dataset)
    except RequestError:
        crs = drift_grid("nh" if track.latitude[0] > 0 else "sh").crs
    x, y = Grid(crs, 0, 0, 1, 1, (1, 1)).project(track.longitude[0], track.latitude[0])
    return Grid(crs, float(x), float(y), 1, 1, (1, 1))


def _draw_own_map(axes: Axes, dataset: xr.Dataset, tracks: list[_Track], grid: Grid, look: Look) -> None:
    x, y = np.concatenate([_places(track, grid) for track in tracks]).T
    known = np.isfinite(x)
    extent = square_round(x[known], y[known], _LEAST_WIDTH_KM, margin=0.15)
    draw_background(axes, grid, extent if look.region is None else region_extent(look.region, grid))
    times = pd.DatetimeIndex(np.concatenate([track.times for track in tracks]))
    first, last = f"{times.min():%Y-%m-%d}", f"{times.max():%Y-%m-%d}"
    is_backward = any(track.times[-1] < track.times[0] for track in tracks)
    period = f"traced back from {last} to {first}" if is_backward else f"trajectories from {first} to {last}"
    titles.set_title(axes, titles.title(dataset, [period], look))


def _places(track: _Track, grid: Grid) -> np.ndarray:
    places = np.column_stack(grid.project(track.longitude, track.latitude))
    return np.where(np.isfinite(places), places, np.nan)


def _draw_lines(axes: Axes, tracks: list[_Track], grid: Grid) -> dict[str, Artist]:
    # Days of one kind are joined, since a single day is shorter than a dash.
    runs: dict[str, list[np.ndarray]] = {kind: [] for kind in _LINES}
    for track in tracks:
        places, first = _places(track, grid), 0
        for kind, days in groupby(fate if fate in _LINES else "drifting" for fate in track.fates[1:]):
            last = first + len(list(days))
            runs[kind].append(places[first : last + 1])
            first = last
    width = 1.6 if len(tracks) <= _MOST_NAMED else 0.7
    # A white edge keeps the lines clear of any fill.
    edges = LineCollection([run for each in runs.values() for run in each], colors="white", linewidths=width + 0.9)
    edges.set_zorder(5)
    axes.add_collection(edges, autolim=False)
    entries: dict[str, Artist] = {}
    for kind, (label, colour, dashes) in _LINES.items():
        if runs[kind]:
            lines = LineCollection(runs[kind], colors=colour, linestyles=[dashes], linewidths=width, zorder=5.1)
            lines.set_label(label)
            axes.add_collection(lines, autolim=False)
            entries[label] = Line2D([], [], color=colour, linestyle=dashes, linewidth=1.6)
    return entries


def _draw_marks(axes: Axes, tracks: list[_Track], grid: Grid) -> dict[str, Artist]:
    ends = [_places(track, grid)[[0, -1]] for track in tracks]
    marked: dict[str, list[np.ndarray]] = {"start": [start for start, _ in ends], "end": [], "stopped early": []}
    for track, (_, end) in zip(tracks, ends, strict=True):
        marked["stopped early" if track.stopped_early else "end"].append(end)
    if any(track.times[-1] < track.times[0] for track in tracks):
        labels = {"start": "start (latest day)", "end": "end (earliest day)"}
    else:
        labels = {}
    size = 6 if len(tracks) <= _MOST_NAMED else 3.5
    entries: dict[str, Artist] = {}
    for kind, places in marked.items():
        if places:
            label = labels.get(kind, kind)
            style: dict[str, Any] = {"markeredgecolor": "black", "markeredgewidth": 0.7, **_MARKS[kind]}
            x, y = np.transpose(places)
            (entries[label],) = axes.plot(x, y, linestyle="", markersize=size, zorder=6, label=label, **style)
    if 1 < len(tracks) <= _MOST_NAMED:
        box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        for track, (start, _) in zip(tracks, ends, strict=True):
            axes.annotate(
                track.name,
                tuple(start),
                (5, 5),
                textcoords="offset points",
                size=8,
                bbox=box,
                zorder=7,
                parse_math=False,
            )
    return entries
