"""Pairing drift with observed displacements, by carrying each one's start through the fields over its own interval."""

import numpy as np
import pandas as pd

from drift_cloud.grids import Grid
from drift_cloud.science.gridding.resampling import Bilinear
from drift_cloud.validation.drift_fields import motions
from drift_cloud.validation.matchups import AGAINST, REFUSAL, classes_of, refuse, repeated
from drift_cloud.validation.products import Series
from drift_cloud.validation.selection import Selection

# So that there is a value wherever the nearest cell has one.
_LEAST_WEIGHT = 0.25
_DURATION_HOURS = (12, 36, 60, 84, 180)
_MOST_AT_ONCE = 2**18


def match_vectors(
    vectors: pd.DataFrame,
    is_chosen: np.ndarray,
    series: Series,
    other: Series | None,
    selection: Selection,
    by_own_times: bool,
) -> pd.DataFrame:
    """A row for each chosen vector. Both products' displacements lie along the first one's axes."""
    chosen = np.flatnonzero(is_chosen)
    table = vectors.take(chosen[np.argsort(vectors["start"].to_numpy()[chosen], kind="stable")]).reset_index(drop=True)
    table["refusal"] = repeated("", len(table), list(REFUSAL.categories))
    selection.refuse_other_regions(table)
    start = _places(series.grid, table["longitude"], table["latitude"])
    end = _places(series.grid, table.pop("end_longitude"), table.pop("end_latitude"))
    table["reference"] = (end - start).astype(np.complex64)
    end, table["sigma"], table["flag"], is_covered = _followed(table, start, series, by_own_times)
    table["product"] = (end - start).astype(np.complex64)
    refuse(table, ~is_covered, "no_field")
    refuse(table, np.isnan(end), "no_value")
    if other:
        own_start = _places(other.grid, table["longitude"], table["latitude"])
        end, table[AGAINST + "sigma"], _, is_covered = _followed(table, own_start, other, by_own_times)
        table[AGAINST + "product"] = other.grid.carry(own_start, end - own_start, series.grid).astype(np.complex64)
        table[AGAINST + "reference"] = table["reference"]
        refuse(table, ~is_covered | np.isnan(end), "against")
    hours = (table["end"] - table["start"]).to_numpy() / 3600
    table["measure"] = classes_of(hours, _DURATION_HOURS, " h")
    table["hours"], table["source"] = hours.astype(np.float32), repeated(series.source, len(table))
    return table


def _places(grid: Grid, longitude: pd.Series, latitude: pd.Series) -> np.ndarray:
    x, y = grid.project(longitude.to_numpy(), latitude.to_numpy())
    return np.asarray(x + 1j * y)


def _followed(
    table: pd.DataFrame, places: np.ndarray, series: Series, by_own_times: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Where each ends, or NaN; its sigma; its first vector's flag; and whether the fields cover its whole interval.

    Over dt of a window of length T, a point moves by dt / T of the vector where it is, and the variance of its place
    grows by dt / T of that vector's.
    """
    starts, ends, places = table["start"].to_numpy(), table["end"].to_numpy(), places.copy()
    is_wanted, left = (table["refusal"] == "").to_numpy(), ends - starts
    variance, flags = np.zeros(len(table), np.float32), np.full(len(table), -1, np.int8)
    reached = np.maximum.accumulate(ends)
    for motion in motions(series, starts[is_wanted], ends[is_wanted], by_own_times):
        first, stop = np.searchsorted(reached, motion.start, "right"), np.searchsorted(starts, motion.end)
        moving = first + np.flatnonzero((ends[first:stop] > motion.start) & is_wanted[first:stop])
        for rows in np.array_split(moving, len(moving) // _MOST_AT_ONCE + 1):
            seconds = np.minimum(ends[rows], motion.end) - np.maximum(starts[rows], motion.start)
            sample = Bilinear.at(motion.grid, places[rows].real, places[rows].imag)
            places[rows] += seconds * sample(motion.velocity, _LEAST_WEIGHT)
            variance[rows] += seconds * sample(motion.variance, _LEAST_WEIGHT)
            left[rows] -= seconds
            new = np.flatnonzero(starts[rows] >= motion.start)
            weights = sample.weights[:, new] * np.isfinite(motion.velocity.take(sample.corners[:, new]))
            flags[rows[new]] = motion.flags.take(sample.corners[weights.argmax(axis=0), new])
    return places, np.sqrt(variance), flags, left < 1
