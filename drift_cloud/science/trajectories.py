"""Carrying points through daily drift fields, forwards or backwards."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from drift_cloud.flags import DriftFlag
from drift_cloud.grids import Grid
from drift_cloud.science.gridding.resampling import Bilinear
from drift_cloud.science.reach import Reach

_LEAST_WEIGHT = 0.2
_BRIDGED_UNCERTAINTY_KM = 5.0
_BACKWARD_ITERATIONS = 4


class Fate(IntEnum):
    """The first four are also the values of the drift flags that cause them."""

    NO_DATA = 0
    LAND = 1
    OPEN_WATER = 2
    COAST_OR_ICE_EDGE = 3
    BRIDGED = 4
    DRIFTING = 5
    # Moved by vectors from further off than its own cell.
    REACHED = 6
    NOT_STARTED = 7


@dataclass(frozen=True)
class Points:
    """Complex km. A point that has stopped is at NaN, and keeps the `Fate` that stopped it."""

    position: np.ndarray
    variance: np.ndarray
    fate: np.ndarray
    last_move: np.ndarray
    days_bridged: np.ndarray

    @classmethod
    def at(cls, position: np.ndarray) -> "Points":
        zeros = np.zeros(position.shape)
        return cls(position, zeros, np.full(position.shape, Fate.DRIFTING, np.int8), zeros * complex(np.nan), zeros)

    @classmethod
    def waiting(cls, count: int) -> "Points":
        nowhere = np.full(count, complex(np.nan, np.nan))
        return cls(nowhere, nowhere.real, np.full(count, Fate.NOT_STARTED, np.int8), nowhere, np.zeros(count))

    def released(self, which: np.ndarray, origins: np.ndarray) -> "Points":
        """With some of the points set down at their origins."""
        fresh = Points.at(origins)
        return Points(*(np.where(which, getattr(fresh, name), values) for name, values in vars(self).items()))


def advance(
    points: Points,
    grid: Grid,
    drift: np.ndarray,
    uncertainty: np.ndarray,
    flags: np.ndarray,
    backward: bool = False,
    longest_gap_days: int = 0,
    reach: Reach | None = None,
) -> Points:
    """One day. A gap in the data, unlike land or water, is crossed for a while at the last day's velocity."""
    start = points.position
    nearest = reach.nearest_vectors(drift, uncertainty) if reach else None
    # A vector belongs to where it starts, so going back means finding the start whose vector ends here.
    for _ in range(_BACKWARD_ITERATIONS if backward else 1):
        sample = Bilinear.at(grid, start.real, start.imag)
        move, error = sample(drift, _LEAST_WEIGHT), sample(uncertainty, _LEAST_WEIGHT)
        reaches = np.zeros(move.shape, bool)
        if nearest:
            reaches = np.isnan(move) & np.isfinite(start)
            move[reaches], error[reaches] = nearest(start[reaches])
        start = points.position - np.nan_to_num(move) if backward else start
    flag = np.take_along_axis(flags.ravel()[sample.corners], sample.weights.argmax(axis=0)[None], axis=0)[0]
    # Off the grid the corners are made up, and nothing is known.
    flag = np.where(sample.weights.any(axis=0), flag, -1)
    blocked = np.isin(flag, (DriftFlag.OVER_LAND, DriftFlag.NO_ICE))
    if nearest:
        # Ice masks lose the loose ice near the edge, so only land stops a point that has vectors within reach.
        reaches |= (flag == DriftFlag.NO_ICE) & np.isfinite(move)
    moves = np.isfinite(move) & (~blocked | (reaches & (flag != DriftFlag.OVER_LAND)))
    # Where a product has no flags, a gap among other vectors could be anything.
    gap = ~moves & (
        (flag == DriftFlag.MISSING_INPUT_DATA) | (flag >= DriftFlag.PROCESSING_FAILED) | np.isnan(drift).all()
    )
    bridged = gap & (points.days_bridged < longest_gap_days) & np.isfinite(points.last_move)
    move = np.select([moves, bridged], [move, points.last_move], complex(np.nan, np.nan))
    stopped = np.where(blocked | (flag == DriftFlag.CLOSE_TO_COAST_OR_EDGE), flag, Fate.NO_DATA)
    moved = np.where(reaches, Fate.REACHED, Fate.DRIFTING)
    fate = np.select([np.isnan(points.position), moves, bridged], [points.fate, moved, Fate.BRIDGED], stopped)
    error = np.where(bridged, _BRIDGED_UNCERTAINTY_KM, error)
    position = points.position - move if backward else points.position + move
    variance = np.where(np.isnan(position), np.nan, points.variance + error**2)
    return Points(position, variance, fate.astype(np.int8), move, np.where(bridged, points.days_bridged + 1, 0))
