"""Pairing one drift field with buoys, by the five criteria."""

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.science.buoys.quality import Tracks

_MOST_DISTANCE_KM = 40.0
_MOST_START_SECONDS, _MOST_DURATION_SECONDS = 3 * 3600, 3600
_LEAST_SEPARATION_KM = 225.0
_AROUND_SECONDS = 36 * 3600

CRITERIA = {
    "no_vector": "had no vector in their cell",
    "distance": "started 40 km or more from the nearest vector",
    "start_time": "had no position within 3 hours of the vector's start",
    "duration": "had no position that gave the vector's duration to within 1 hour",
    "surrounded": "were not surrounded by four vectors",
    "separation": "were within 225 km of another buoy",
}


def collocate(
    tracks: Tracks, buoys: np.ndarray, grid: Grid, drift: np.ndarray, t0: np.ndarray, t1: np.ndarray, start: float
) -> dict[str, np.ndarray]:
    """For each buoy that reports about then: both complex displacements along the grid's axes, and as `refusal` the
    first criterion that it fails, if any. That of separation is left to `are_apart`.

    `t0` and `t1` are maps of each vector's times, and `start` is the field's nominal one.
    """
    first = tracks.nearest(buoys, start)
    first = first[np.abs(tracks.seconds[first] - start) < _AROUND_SECONDS]
    # The cell says when to look at the buoy, and where the buoy then is may be in the next cell.
    for _ in range(2):
        cell = _locate(tracks, first, grid)[2]
        first = tracks.nearest(tracks.buoy[first], np.nan_to_num(t0[cell], nan=start))
    position, (row, column), cell = _locate(tracks, first, grid)
    last = tracks.nearest(tracks.buoy[first], np.nan_to_num(t1[cell], nan=start))
    distance = np.abs(position - (grid.x[cell[1]] + 1j * grid.y[cell[0]]))
    padded = np.pad(np.isfinite(drift), 1)
    top, left = (
        np.clip(np.floor(index), -1, size - 1).astype(int) + 1
        for index, size in zip((row, column), grid.shape, strict=True)
    )
    tests = {
        "no_vector": np.isfinite(drift[cell]),
        "distance": distance < _MOST_DISTANCE_KM,
        "start_time": np.abs(tracks.seconds[first] - t0[cell]) < _MOST_START_SECONDS,
        "duration": np.abs(tracks.seconds[last] - tracks.seconds[first] - (t1[cell] - t0[cell]))
        < _MOST_DURATION_SECONDS,
        "surrounded": padded[top, left] & padded[top + 1, left] & padded[top, left + 1] & padded[top + 1, left + 1],
    }
    return {
        "buoy": tracks.buoy[first],
        "start": tracks.seconds[first],
        "end": tracks.seconds[last],
        "longitude": tracks.longitude[first],
        "latitude": tracks.latitude[first],
        "place": position,
        "cell": np.ravel_multi_index(cell, grid.shape),
        "reference": _locate(tracks, last, grid)[0] - position,
        "product": drift[cell],
        "refusal": np.select([~passed for passed in tests.values()], list(tests), ""),
    }


def are_apart(places: np.ndarray) -> np.ndarray:
    """Which buoys to keep, in the order given: preferring the one nearest to a grid point would flatter the product."""
    kept = np.ones(len(places), bool)
    for index, place in enumerate(places):
        if kept[index]:
            kept[index + 1 :] &= np.abs(places[index + 1 :] - place) >= _LEAST_SEPARATION_KM
    return kept


def _locate(
    tracks: Tracks, rows: np.ndarray, grid: Grid
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """Complex positions, their fractional indices, and the nearest cells."""
    x, y = np.nan_to_num(grid.project(tracks.longitude[rows], tracks.latitude[rows]), nan=1e9, posinf=1e9, neginf=1e9)
    indices = grid.indices(x, y)
    row, column = (
        np.clip(np.rint(index), 0, size - 1).astype(int) for index, size in zip(indices, grid.shape, strict=True)
    )
    return x + 1j * y, indices, (row, column)
