"""The automatic quality control of buoy tracks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from drift_cloud.grids import EARTH_RADIUS_KM

_SPEED_SIGMAS = 3
# More than any span of time, so that one sorted key can serve all buoys.
_BUOY_STRIDE = 1e10


@dataclass(frozen=True)
class Tracks:
    """Positions of many buoys in flat arrays. `buoy` indexes `names`."""

    names: np.ndarray
    buoy: np.ndarray
    seconds: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray

    def take(self, rows: np.ndarray) -> "Tracks":
        return Tracks(self.names, self.buoy[rows], self.seconds[rows], self.longitude[rows], self.latitude[rows])

    @cached_property
    def keys(self) -> np.ndarray:
        return np.asarray(self.buoy * _BUOY_STRIDE + self.seconds)

    def nearest(self, buoys: np.ndarray, seconds: np.ndarray | float) -> np.ndarray:
        """The row of each buoy's position nearest in time. The tracks must be in order, and no buoy empty."""
        wanted = buoys * _BUOY_STRIDE + seconds
        after = np.minimum(np.searchsorted(self.keys, wanted), len(self.keys) - 1)
        before = np.maximum(after - 1, 0)
        return np.where(np.abs(self.keys[before] - wanted) <= np.abs(self.keys[after] - wanted), before, after)


def control_quality(
    tracks: Tracks, speed_filter: bool = True, least_flicker_km: float = 0
) -> tuple[Tracks, dict[str, int]]:
    """The tracks in order of buoy and time, and how many positions each step removed."""
    tracks = tracks.take(np.argsort(tracks.keys, kind="stable"))
    steps: dict[str, Callable[[Tracks], np.ndarray]] = {
        "duplicates": _duplicates,
        "repeated_times": _repeated_times,
        "flickering": partial(_flickering, least_km=least_flicker_km),
    }
    removed = {}
    for name, step in (steps | ({"too_fast": _too_fast} if speed_filter else {})).items():
        bad = step(tracks)
        removed[name] = int(bad.sum())
        tracks = tracks.take(np.flatnonzero(~bad)) if removed[name] else tracks
    return tracks, removed


def _as_before(lag: int, *columns: np.ndarray) -> np.ndarray:
    """Whether each row equals the one `lag` rows earlier in all the columns."""
    same = np.zeros(len(columns[0]), bool)
    same[lag:] = np.logical_and.reduce([column[lag:] == column[:-lag] for column in columns])
    return same


def _duplicates(tracks: Tracks) -> np.ndarray:
    return _as_before(1, tracks.buoy, tracks.seconds, tracks.longitude, tracks.latitude)


def _repeated_times(tracks: Tracks) -> np.ndarray:
    """Other positions for an instant that has one, between which there is no speed to judge by."""
    return _as_before(1, tracks.buoy, tracks.seconds)


def _flickering(tracks: Tracks, least_km: float) -> np.ndarray:
    """Every run of A, B, A, B between two fixed positions that lie so far apart."""
    place = (tracks.buoy, tracks.longitude, tracks.latitude)
    returns = _as_before(2, *place) & ~_as_before(1, *place)
    ends = np.flatnonzero(returns & np.roll(returns, 1))
    ends = ends[_steps_km(tracks, ends - 1) >= least_km]
    bad = np.zeros(len(returns), bool)
    bad[ends[:, None] - np.arange(4)] = True
    return bad


def _steps_km(tracks: Tracks, rows: np.ndarray) -> np.ndarray:
    """From each of the rows to the next."""
    longitude, latitude = (np.radians([each[rows], each[rows + 1]]) for each in (tracks.longitude, tracks.latitude))
    east, north = (np.sin((each[1] - each[0]) / 2) ** 2 for each in (longitude, latitude))
    haversine = north + np.cos(latitude).prod(axis=0) * east
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def _too_fast(tracks: Tracks) -> np.ndarray:
    """Both ends of each step that is faster than its buoy's mean by three standard deviations."""
    steps = np.flatnonzero(np.diff(tracks.buoy) == 0)
    speed = _steps_km(tracks, steps) / np.diff(tracks.seconds)[steps]
    buoy = tracks.buoy[steps]
    count = np.maximum(np.bincount(buoy), 1)
    excess = speed - (np.bincount(buoy, speed) / count)[buoy]
    # The last term keeps rounding from condemning a buoy whose speed never changes.
    fast = steps[excess > _SPEED_SIGMAS * np.sqrt(np.bincount(buoy, excess**2) / count)[buoy] + 1e-6]
    bad = np.zeros(len(tracks.buoy), bool)
    bad[fast] = bad[fast + 1] = True
    return bad
