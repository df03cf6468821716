"""A day's drift from radiometers and winds, with what is known of the margins that they cannot see.

Buoys and SAR then correct it. `benchmarks.margin_fit` fits the constants.
"""

from dataclasses import dataclass

import numpy as np

from drift_cloud.lazy import ndimage
from drift_cloud.science.merging.coasts import HOLD, Hold, coast_of
from drift_cloud.science.merging.finer import over_water
from drift_cloud.science.merging.model import USUAL_KM
from drift_cloud.science.merging.optimal import Estimate
from drift_cloud.science.merging.slowness import SLOWNESS, Slowness, east_greenland_current

# The standard deviation of the weights in the share of land and open water round a place.
_MARGIN_KM = 150.0


@dataclass(frozen=True)
class Doubt:
    """Fast ice is `loose` on at least these shares of days, in winter and in the melt season (assumed).

    `hold` scales the error of not knowing whether it is. At a straight coast or edge there is a further error: the
    share `margin` of the drift, and in the melt season the estimate's own is at least `melting_margin_km`.
    """

    loose: tuple[float, float] = (0.05, 0.3)
    hold: float = 0.38
    margin: float = 0.58
    melting_margin_km: float = 6.2


DOUBT = Doubt()


@dataclass(frozen=True)
class FreeIce:
    """The estimate in some `cells` of a grid, as if land held nothing. `margin` is 1 at a straight coast or edge."""

    spacing_km: float
    cells: np.ndarray
    drift: np.ndarray
    variance: np.ndarray
    unexplained: np.ndarray
    has_wind: np.ndarray
    margin: np.ndarray


@dataclass(frozen=True)
class Background:
    """Complex km in the cells of `free`. Its error has three parts.

    `broad` and `local` are standard deviations: of the radiometers' estimate, and of what they miss at the margins.
    The third is the vector `scalable` times a lasting complex factor, whose mean square is 1.
    """

    free: FreeIce
    drift: np.ndarray
    broad: np.ndarray
    local: np.ndarray
    scalable: np.ndarray
    mobility: np.ndarray
    in_current: np.ndarray

    @property
    def uncertainty(self) -> np.ndarray:
        return np.asarray(np.sqrt(self.broad**2 + self.local**2 + np.abs(self.scalable) ** 2 / 2))


def free_ice(found: Estimate, hemisphere: str, source_km: float, spacing_km: float, cells: np.ndarray) -> FreeIce:
    """Cells that the estimate's sea does not reach, as in a narrow sound, have only the wind."""
    sample = over_water(hemisphere, source_km, spacing_km, cells)
    wind = found.wind.take(sample.corners[0])
    has_wind = np.isfinite(wind)
    margin = 2 * ndimage.gaussian_filter(np.isnan(found.drift) * 1.0, _MARGIN_KM / source_km, truncate=3)
    otherwise = (
        (found.drift, np.where(has_wind, wind, 0)),
        (found.uncertainty**2, np.where(has_wind, USUAL_KM[True], USUAL_KM[False]) ** 2),
        (found.unexplained, 1),
        (np.minimum(margin, 1), 1),
    )
    sampled = [(sample(values, least_weight=1e-6), default) for values, default in otherwise]
    drift, variance, unexplained, margin = (np.where(np.isnan(values), default, values) for values, default in sampled)
    return FreeIce(spacing_km, cells, drift, variance, unexplained, has_wind, margin)


def background_of(
    free: FreeIce, hemisphere: str, melt: float, hold: Hold = HOLD, slowness: Slowness = SLOWNESS, doubt: Doubt = DOUBT
) -> Background:
    """Ice that is loose with the probability p, and else still, has the variance p σ² + p (1 - p) |v|² / 2."""

    def in_season(ends: tuple[float, float]) -> float:
        return ends[0] + melt * (ends[1] - ends[0])

    coast = coast_of(hemisphere, free.spacing_km, hold)
    current = east_greenland_current(hemisphere, free.spacing_km, slowness.current_width_km)[free.cells]
    mobility, strength = coast.mobility[free.cells], np.abs(current)
    loose = np.maximum(mobility, in_season(doubt.loose))
    drift = free.drift + in_season(slowness.current_km) * current
    # Loose floes follow eddies and tides, which the wind tells no better than the radiometers do.
    unseen = np.maximum(melt * free.margin * doubt.melting_margin_km**2 - free.variance, 0)
    # The current meanders, so its error reaches further than its mean.
    unseen += in_season(slowness.current_sigma_km) ** 2 * strength
    local = (loose - mobility**2) * free.variance + loose * unseen
    scalable = drift * np.sqrt(doubt.hold**2 * loose * (1 - loose) + doubt.margin**2 * loose * free.margin)
    broad = mobility * np.sqrt(free.variance)
    return Background(free, coast.held(drift, free.cells), broad, np.sqrt(local), scalable, mobility, strength > 0.5)
