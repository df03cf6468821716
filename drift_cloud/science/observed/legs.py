"""A day's leg of each track. It rests on a few days' fixes alone, so it never depends on how a record was made.

The rules for spikes and frozen fixes are checked on simulated tracks only. A receiver that froze before those days
began cannot be told from fast ice.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drift_cloud.science.merging.displacements import LONGEST_DAYS, Displacements
from drift_cloud.science.observed.screening import POSITION_ERROR_KM, is_too_fast

# The calendar days, from a leg's own, whose fixes bear on it. A leg can end 24 h before its day's noon.
FIX_DAYS = range(-LONGEST_DAYS - 1, 1)

_SIGMA_KM = 0.1
_LONGEST_GAP_DAYS = 4.01 / 24
# In km a day squared: that of tides and inertial loops of 5 cm/s, which turn twice a day.
_ACCELERATION = 54.0
_SPIKE_KM_A_DAY, _SPIKE_PASSES = 26.0, 2
# Ice that moves faster than this, 2 cm/s, does not stop dead by the next fix.
_MOVING_KM_A_DAY, _ROUNDING_KM = 1.7, 0.2


@dataclass(frozen=True)
class Fixes:
    """In order of buoy and time. Places and days are as in `Displacements`."""

    buoy: np.ndarray
    day: np.ndarray
    place: np.ndarray

    def without(self, bad: np.ndarray) -> "Fixes":
        return Fixes(self.buoy[~bad], self.day[~bad], self.place[~bad]) if bad.any() else self

    @cached_property
    def step_days(self) -> np.ndarray:
        """Since the fix before; NaN for a buoy's first."""
        return np.where(np.diff(self.buoy, prepend=-1) == 0, np.diff(self.day, prepend=0), np.nan)

    @cached_property
    def steps(self) -> np.ndarray:
        return np.where(np.isnan(self.step_days), np.nan, np.diff(self.place, prepend=0))

    @cached_property
    def jumps(self) -> np.ndarray:
        return is_too_fast(np.abs(self.steps), self.step_days)


def screened(fixes: Fixes) -> Fixes:
    for _ in range(_SPIKE_PASSES):
        fixes = fixes.without(_spikes(fixes))
    return fixes.without(_frozen(fixes))


def _spikes(fixes: Fixes) -> np.ndarray:
    """Fixes that lie far off the line between their neighbours, where the track leaps out and back."""
    arriving, before = fixes.steps, fixes.step_days
    leaving, after = np.roll(arriving, -1), np.roll(before, -1)
    off = np.abs(arriving * after - leaving * before) / (before + after)
    is_far = off > POSITION_ERROR_KM + _SPIKE_KM_A_DAY * np.minimum(before, after)
    return np.asarray(is_far & (np.abs(arriving + leaving) < np.minimum(np.abs(arriving), np.abs(leaving))))


def _frozen(fixes: Fixes) -> np.ndarray:
    """A receiver that has lost its fix repeats the last. Unlike still ice, it stops dead or ends in a jump."""
    repeats = fixes.steps == 0
    firsts, run = np.flatnonzero(~repeats), np.cumsum(~repeats) - 1
    was_moving = np.abs(fixes.steps[firsts]) > _ROUNDING_KM + _MOVING_KM_A_DAY * fixes.step_days[firsts]
    return np.asarray(repeats & (was_moving | np.roll(fixes.jumps[firsts], -1))[run])


def legs_of_day(fixes: Fixes, step: int) -> tuple[Displacements, np.ndarray]:
    """Those that end in the 24 h up to a day's noon, and whether each holds a jump that no ice could make.

    A track is cut once on each day that has a fix: at noon if a short gap spans that, and else at the last fix before.
    A leg starts at the cut before its own, or at the day's first fix if there is none within `LONGEST_DAYS`.
    """
    noon = np.ceil(fixes.day)
    is_first = (np.diff(noon, prepend=0) != 0) | np.isnan(fixes.step_days)
    firsts, lasts = (np.flatnonzero(marks & (noon == step)) for marks in (is_first, np.roll(is_first, -1)))
    end, end_place, end_error, reached = _cut(fixes, lasts)
    start, place, start_error, _ = _cut(fixes, firsts - 1)
    goes_on = ~np.isnan(fixes.step_days[firsts]) & (end - start <= LONGEST_DAYS)
    start, place = np.where(goes_on, start, fixes.day[firsts]), np.where(goes_on, place, fixes.place[firsts])
    sigma = np.sqrt(_SIGMA_KM**2 + end_error**2 + np.where(goes_on, start_error, 0) ** 2)
    jumps = np.cumsum(fixes.jumps)
    has_jump = jumps[reached] > jumps[firsts - goes_on]
    legs = Displacements(place, end_place - place, start, end, sigma, np.ones(len(start), int))
    return legs.take(end > start), has_jump[end > start]


def _cut(fixes: Fixes, lasts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """After these fixes, each the last before a noon: the time, the place, its error, and the last fix that it uses.

    A straight line misses a path of acceleration a by a t1 t2 / 2, with t1 and t2 the times to the two fixes.
    """
    day, following = fixes.day[lasts], (lasts + 1) % max(len(fixes.day), 1)
    gap, to_noon = fixes.step_days[following], np.ceil(day) - day
    spans = (gap <= _LONGEST_GAP_DAYS) & (to_noon > 0) & ~fixes.jumps[following]
    place = fixes.place[lasts] + np.where(spans, fixes.steps[following] * (to_noon / gap), 0)
    error = np.where(spans, _ACCELERATION * to_noon * (gap - to_noon) / 2, 0)
    return np.where(spans, np.ceil(day), day), place, error, lasts + spans
