"""Whether positions lie on one track or on several, judged by how ice can move."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drift_cloud.grids import EARTH_RADIUS_KM
from drift_cloud.lazy import pd

_FASTEST_ICE_KM_S = 1e-3
# How far apart two fixes of one place may be: by GPS, as a rule, and at worst (Iridium's own estimate).
_GPS_ERROR_KM, _USUAL_ERROR_KM, _WORST_ERROR_KM = 0.05, 1.0, 10.0
# One buoy's wild fixes and repeated times stay below this share of its steps.
_MOST_ODD_SHARE = 0.25


@dataclass(frozen=True)
class Path:
    """Positions in some order, as points in space in km. A step leads from each to the next."""

    seconds: np.ndarray
    points: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Path:
        longitude, latitude = np.radians(rows["lon"].to_numpy()), np.radians(rows["lat"].to_numpy())
        radius = np.cos(latitude)
        points = np.column_stack([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)])
        return cls(rows["seconds"].to_numpy(), points * EARTH_RADIUS_KM)

    def take(self, rows: np.ndarray) -> Path:
        return Path(self.seconds[rows], self.points[rows])

    @cached_property
    def time_order(self) -> np.ndarray:
        return np.argsort(self.seconds, kind="stable")

    @cached_property
    def in_time(self) -> Path:
        return self.take(self.time_order)

    @cached_property
    def steps(self) -> np.ndarray:
        return np.diff(self.points, axis=0)

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.sqrt(np.einsum("ij,ij->i", self.steps, self.steps))

    @cached_property
    def durations(self) -> np.ndarray:
        return np.abs(np.diff(self.seconds))

    @property
    def clashes(self) -> np.ndarray:
        """The steps between two places at one time."""
        return (self.durations == 0) & (self.lengths > _GPS_ERROR_KM)

    def jumps(self, error_km: float = _USUAL_ERROR_KM) -> np.ndarray:
        """The steps that are too fast for ice."""
        return np.asarray(self.lengths > error_km + _FASTEST_ICE_KM_S * self.durations)

    def zigzags(self, error_km: float) -> np.ndarray:
        """The jumps to and fro. A ship is fast too but holds its course, and a stuck receiver repeats itself."""
        turns = np.einsum("ij,ij->i", self.steps[1:], self.steps[:-1]) < 0
        turns &= (self.points[2:] != self.points[:-2]).any(axis=1)
        return self.jumps(error_km) & (np.append(turns, False) | np.append(False, turns))[: len(self.steps)]


def could_be_several(path: Path) -> bool:
    """Whether anything is odd enough to look for a column that explains it."""
    ordered = path.in_time
    return bool(ordered.clashes.any() or ordered.jumps().any() or _mostly_turns_back(ordered))


def _mostly_turns_back(path: Path) -> bool:
    across = np.linalg.norm(path.points[2:] - path.points[:-2], axis=1)
    return bool(path.lengths.sum() > across.sum() and path.lengths.mean() > _USUAL_ERROR_KM)


def is_several(path: Path) -> bool:
    """Whether no one buoy can have reported these positions, which are in file order."""
    if not could_be_several(path):
        return False
    ordered = path.in_time
    if ordered.clashes.mean() > _MOST_ODD_SHARE:
        # Times that were cut to the day clash too, but then the positions lead straight on from day to day.
        firsts = ordered.take(np.flatnonzero(np.append(True, ordered.durations > 0)))
        lasts = ordered.take(np.flatnonzero(np.append(ordered.durations > 0, True)))
        if ordered.lengths.sum() > 1.5 * (firsts.lengths.sum() + lasts.lengths[-1:].sum()):
            return True
    zigzags = ordered.zigzags(_WORST_ERROR_KM)
    if zigzags.sum() >= 5 and zigzags.mean() > _MOST_ODD_SHARE:
        return True
    if _visits_another_track(ordered):
        return True
    # In files that were joined, the time starts again with each buoy.
    forwards = np.sign(np.diff(path.seconds))
    restarts = forwards == (-1 if forwards.sum() >= 0 else 1)
    return _run_side_by_side(path, np.cumsum(np.append(0, restarts)))


def _visits_another_track(path: Path) -> bool:
    """A buoy that seldom reports makes few jumps. Unlike wild fixes, they keep landing near one moving place."""
    jumps = np.flatnonzero(path.jumps(_WORST_ERROR_KM))
    if len(jumps) < 20 or len(jumps) < 0.03 * np.ptp(jumps):
        return False
    landings = path.points[jumps + 1]
    moved = np.linalg.norm(landings[2:] - landings[:-2], axis=1)
    # Half of the jumps lead back to the track, and so pass both tests in any case.
    return bool(np.mean(moved < path.lengths[jumps[2:]] / 2) > 0.8 and np.mean(moved > 0) > 0.6)


def tells_apart(path: Path, labels: np.ndarray) -> bool:
    """Whether the rows of each label, a whole number from 0, form a track that is apart from the others."""
    counts = np.bincount(labels)
    if len(counts) < 2 or np.median(counts) < 2:
        return False
    own, is_own = _by_label(path, labels)
    # A reading that parts the buoys only by chance leaves some of them together.
    if (own.clashes | own.jumps(_WORST_ERROR_KM))[is_own].mean() > 0.05:
        return False
    ordered, changes = path.in_time, np.diff(labels[path.time_order]) != 0
    if changes.sum() == len(counts) - 1:
        # One after another, and so only told apart if each begins where the last could not have got to.
        return bool(ordered.jumps(_WORST_ERROR_KM)[changes].all())
    is_simultaneous = ordered.clashes[changes].mean() > _MOST_ODD_SHARE
    return _run_side_by_side(path, labels) or bool(is_simultaneous and is_several(path))


def own_step_km(path: Path, labels: np.ndarray) -> float:
    """The usual distance from one position of a label to its next, with each label given the same weight."""
    own, is_own = _by_label(path, labels)
    return float(pd.Series(own.lengths[is_own]).groupby(np.sort(labels)[1:][is_own]).median().mean())


def _by_label(path: Path, labels: np.ndarray) -> tuple[Path, np.ndarray]:
    """The path in order of label and time, and which of its steps stay with one label."""
    order = np.lexsort((path.seconds, labels))
    return path.take(order), np.diff(labels[order]) == 0


def _run_side_by_side(path: Path, labels: np.ndarray) -> bool:
    """Whether the labels take turns in time, further from each other than from their own last positions."""
    changes = np.diff(labels[path.time_order]) != 0
    count = labels.max() + 1
    # A row with a wrong date makes a few changes of its own.
    takes_turns = changes.sum() >= 4 * count or (changes.mean() > 0.5 and changes.sum() > count)
    if not takes_turns:
        return False
    return bool(np.median(path.in_time.lengths[changes]) > 3 * own_step_km(path, labels) + _USUAL_ERROR_KM)


def continues(earlier: Path, later: Path) -> bool:
    """Whether one buoy can have made both paths, which are in order of time and of which `later` begins no earlier."""
    shared = max(int(np.searchsorted(later.seconds, earlier.seconds[-1], "right")), 3)
    seconds, points = later.seconds[:shared], later.points[:shared]
    nearest = np.interp(seconds, earlier.seconds, np.arange(len(earlier.seconds))).round().astype(int)
    reach = _USUAL_ERROR_KM + _FASTEST_ICE_KM_S * np.abs(seconds - earlier.seconds[nearest])
    return bool(np.mean(np.linalg.norm(points - earlier.points[nearest], axis=1) <= reach) >= 0.5)
