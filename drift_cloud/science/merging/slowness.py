"""Where vectors from radiometers are known to be slow. `benchmarks.margin_fit` fits the constants.

A block of imagery 100 km wide follows a blend of all that it holds: moving ice, fast ice, and patterns of melt that
stay where they are. A current that is narrower than the block is mostly lost.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from drift_cloud.grids import ease2
from drift_cloud.lazy import spatial
from drift_cloud.science.merging.coasts import HOLD, coast_of
from drift_cloud.seasons import summer_share

# The surface starts to freeze at the yearly minimum, this long before the record's autumn.
_FREEZE_UP_LEAD = timedelta(15)
# The edge of Greenland's eastern shelf, which the current follows, as longitude and latitude from north to south.
_SHELF_EDGE = (
    (-5, 80.5), (-4, 79), (-5, 77.5), (-8.5, 76), (-12, 75), (-15, 73.5), (-17.5, 72), (-19.5, 70), (-24, 68),
    (-30, 66), (-36, 64.5), (-40, 62.5), (-42, 60),
)  # fmt: skip
_POINTS_ON_THE_EDGE = 600


@dataclass(frozen=True)
class Slowness:
    """`at_shore` and `in_melt` are the shares that are added to a vector; the first fades over `coast_km`.

    The rest is of the East Greenland Current: its half width, and on its axis the km a day that the vectors miss and
    the standard deviation of that, each in winter and in the melt season.

    `in_melt` is a choice and not a fit. Summer floes move 40 % faster than the uncorrected merge, but much of that is
    motion that the vectors do not see at all.
    """

    at_shore: float = 0.44
    coast_km: float = 150.0
    in_melt: float = 0.15
    current_width_km: float = 50.0
    current_km: tuple[float, float] = (1.6, 4.1)
    current_sigma_km: tuple[float, float] = (3.3, 5.2)


SLOWNESS = Slowness()


def melt_on(day: date, hemisphere: str) -> float:
    """From 0 in winter to 1 in summer."""
    return min(summer_share(day, hemisphere), summer_share(day + _FREEZE_UP_LEAD, hemisphere))


@lru_cache(maxsize=2)
def speed_factor(hemisphere: str, spacing_km: float, melt: float, slowness: Slowness = SLOWNESS) -> np.ndarray:
    """A map of 1 + at_shore exp(-(d / coast_km)²) + in_melt melt, at a distance d from land."""
    shore_km = coast_of(hemisphere, spacing_km, HOLD).shore_km.reshape(ease2(hemisphere, spacing_km).shape)
    return np.asarray(1 + slowness.at_shore * np.exp(-((shore_km / slowness.coast_km) ** 2)) + slowness.in_melt * melt)


@lru_cache(maxsize=4)
def east_greenland_current(hemisphere: str, spacing_km: float, width_km: float) -> np.ndarray:
    """A flat map of complex vectors along the shelf's edge, whose length falls from 1 on it as a Gaussian."""
    grid = ease2(hemisphere, spacing_km)
    places = grid.positions().ravel()
    current = np.zeros(len(places), complex)
    if hemisphere == "nh":
        x, y = grid.project(*np.transpose(_SHELF_EDGE))
        along = np.linspace(0, len(x) - 1, _POINTS_ON_THE_EDGE)
        axis, heading = (np.interp(along, np.arange(len(x)), part) for part in (x + 1j * y, np.gradient(x + 1j * y)))
        tree = spatial.KDTree(np.c_[axis.real, axis.imag])
        distances, nearest = tree.query(np.c_[places.real, places.imag], distance_upper_bound=4 * width_km)
        near = np.isfinite(distances)
        current[near] = (heading / np.abs(heading))[nearest[near]] * np.exp(-0.5 * (distances[near] / width_km) ** 2)
    return current
