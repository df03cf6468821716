"""What every imagery reader takes and returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from typing import ClassVar

import numpy as np

from drift_cloud.grids import Grid, Hemisphere, image_grid, pole_sign
from drift_cloud.readers.file_format import ReaderOptions
from drift_cloud.seasons import DAY_SECONDS, days_between, noon

# Outside this range a brightness temperature is a fill value or a fault, whatever the header says.
_COLDEST_K, _WARMEST_K = 30.0, 350.0


class ImageryOptions(ReaderOptions):
    holds: ClassVar[str] = "imagery"

    channels: list[str] | dict[str, str] | None = None
    """Channels to grid, such as `[37H, 37V]`; for CF files, a mapping from channel to variable."""
    platform: str | None = None
    """Files with several satellites: which, such as `F17`. In a run file the sensor's name tells."""
    time: str | None = None
    """CF files: the variable with the observation time."""
    latitude: str | None = None
    """CF swaths: the latitude variable."""
    longitude: str | None = None
    """CF swaths: the longitude variable."""
    crs: str | None = None
    """CF grids with no grid mapping: the projection, as PROJ understands it."""


@dataclass(frozen=True)
class Swath:
    """Channels that share positions. `tb` is (channel, scan, pixel) in K; `seconds` is (scan, 1) or (scan, pixel).

    `horn` tells apart the scan lines that one channel makes at one instant.
    """

    channels: tuple[str, ...]
    tb: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray
    seconds: np.ndarray
    horn: str = ""


@dataclass(frozen=True)
class GriddedImage:
    """One channel of one day's map. `seconds` is each cell's observation time, or one for the whole map."""

    channel: str
    day: date
    tb: np.ndarray
    grid: Grid
    seconds: np.ndarray | float


Observation = Swath | GriddedImage


def is_impossible(tb: np.ndarray) -> np.ndarray:
    return np.asarray((tb < _COLDEST_K) | (tb > _WARMEST_K))


def physical(tb: np.ndarray) -> np.ndarray:
    """Blank impossible temperatures, in place."""
    tb[is_impossible(tb)] = np.nan
    return tb


def positions(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions with NaN for fill values."""
    # Most files have none, and this test is far quicker than the next.
    if (
        latitude.size
        and -90 <= latitude.min() <= latitude.max() <= 90
        and -360 <= longitude.min() <= longitude.max() <= 360
    ):
        return longitude, latitude
    bad = (np.abs(latitude) > 90) | (np.abs(longitude) > 360)
    return np.where(bad, np.nan, longitude), np.where(bad, np.nan, latitude)


def scans_within(seconds: np.ndarray, scans: range, days: Sequence[date] | None) -> slice:
    """Those of the scans from the first to the last that was made on these days. A granule may cross midnight."""
    if days is None:
        return slice(scans.start, scans.stop)
    first, last = noon(min(days)) - DAY_SECONDS / 2, noon(max(days)) + DAY_SECONDS / 2
    own = seconds[scans.start : scans.stop]
    inside = scans.start + np.flatnonzero((own >= first) & (own <= last))
    return slice(int(inside[0]), int(inside[-1]) + 1) if len(inside) else slice(0, 0)


def polar_stretches(
    latitude: np.ndarray, first_scan: int, chunk_scans: int, hemispheres: Sequence[Hemisphere] | None
) -> list[slice]:
    """The rows of `latitude` that can reach the hemispheres' maps. Its first row is the file's `first_scan`.

    They are widened to the file's chunks, since no less can be inflated.
    """
    if hemispheres is None or not latitude.size:
        return [slice(0, len(latitude))]
    is_wanted = np.zeros(len(latitude), bool)
    for hemisphere in hemispheres:
        poleward = np.fmax.reduce(latitude, axis=1) if hemisphere == "nh" else -np.fmin.reduce(latitude, axis=1)
        is_wanted |= poleward > _lowest_latitude(hemisphere)
    chunks = (first_scan + np.arange(len(latitude))) // chunk_scans
    edges = np.flatnonzero(np.diff(np.bincount(chunks, is_wanted)[chunks] > 0, prepend=False, append=False))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


@cache
def _lowest_latitude(hemisphere: Hemisphere) -> float:
    """A degree beyond the map's corners, in degrees from the equator."""
    grid = image_grid(hemisphere)
    return float(pole_sign(hemisphere) * grid.unproject(grid.left, grid.top)[1]) - 1


def last_observed(observations: Sequence[Observation]) -> float:
    """The latest scan, in seconds since the epoch. A daily map is whole, whenever its cells were seen."""
    if any(isinstance(observation, GriddedImage) for observation in observations):
        return np.inf
    instants = [np.ravel(observation.seconds) for observation in observations]
    return float(np.nanmax(np.concatenate([[-np.inf], *instants])))


def days_spanned(start: datetime, minutes: float) -> tuple[date, ...]:
    return tuple(days_between(start.date(), (start + timedelta(minutes=minutes)).date()))


def among(offered: Sequence[str], wanted: Sequence[str]) -> tuple[str, ...]:
    return tuple(channel for channel in wanted if channel in offered)
