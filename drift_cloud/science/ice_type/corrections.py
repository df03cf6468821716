"""The temperature and drift corrections, each in ECICE's and in the Bayesian variant (SAGE ATBD 2026, 4.6)."""

from collections.abc import Mapping, Sequence

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.lazy import ndimage
from drift_cloud.science.gridding.sampling import cells_of
from drift_cloud.science.ice_type.advection import Motion, backtrack, occupied
from drift_cloud.science.ice_type.settings import BayesianSettings, EciceSettings

_ZERO_CELSIUS = 273.15
# On a day without drift, the domain widens by as far as ice commonly moves.
_PIXELS_WITHOUT_DRIFT = 3
_LEAST_KNOWN_PERIODS = 2


def bridge_warm_spells(
    values: np.ndarray, t2m: np.ndarray, warm_celsius: float, cool_celsius: float, least_drop: float
) -> tuple[np.ndarray, np.ndarray]:
    """Series are (day, point), centred on today, and reach the longest spell's length to each side.

    Where today lies in a dip that began with warm air and ended after it, returns the line between the values before
    and after, and the spell's warmest air in Celsius. NaN elsewhere.
    """
    today, celsius = len(values) // 2, t2m - _ZERO_CELSIUS
    bridged, warmest = np.full((2, values.shape[1]), np.nan, np.float32)
    for first in range(1, today + 1):
        before = values[first - 1]
        begins = (celsius[first] > warm_celsius) & (celsius[first - 1] <= warm_celsius)
        (points,) = np.nonzero(begins & (before - values[today] > least_drop))
        for end in range(today + 1, first + today + 1):
            after = values[end, points]
            recovered = (after - values[today, points] > least_drop) & (before[points] - after <= least_drop)
            ends = points[recovered & (celsius[end, points] < cool_celsius) & np.isnan(bridged[points])]
            bridged[ends] = before[ends] + (values[end, ends] - before[ends]) * (today - first + 1) / (end - first + 1)
            warmest[ends] = np.nanmax(celsius[first:end, ends], axis=0)
    return bridged, warmest


def ecice_after_warm_spells(multiyear: np.ndarray, t2m: np.ndarray, settings: EciceSettings) -> np.ndarray:
    """Today's restored multiyear fraction, NaN where there is nothing to restore."""
    return bridge_warm_spells(multiyear, t2m, settings.warm_celsius, settings.cool_celsius, settings.least_drop)[0]


def probability_after_warm_spells(probability: np.ndarray, t2m: np.ndarray, settings: BayesianSettings) -> np.ndarray:
    """Today's restored probability of multiyear ice, which is even after a weak spell. NaN where not restored."""
    sure = np.where(np.isnan(probability), np.nan, probability >= settings.least_probability)
    bridged, warmest = bridge_warm_spells(sure, t2m, settings.warm_celsius, settings.melting_celsius, 0.5)
    return np.select(
        [warmest > settings.melting_celsius, np.isfinite(bridged)], [settings.least_probability, 0.5], np.nan
    )


def plausible_domain(domain: np.ndarray, motion: Motion | None, grid: Grid) -> np.ndarray:
    """Where yesterday's multiyear ice can be today: where it was or has drifted to, and one pixel more."""
    if motion is None:
        return np.asarray(ndimage.maximum_filter(domain, 2 * _PIXELS_WITHOUT_DRIFT + 1))
    points = grid.positions()[domain]
    return np.asarray(ndimage.maximum_filter(domain | occupied(points + motion.at(points), grid), 3))


def ecice_within_domain(
    multiyear: np.ndarray,
    yesterday: np.ndarray,
    plausible: np.ndarray,
    change_37h: np.ndarray,
    horizontal_range: np.ndarray,
    settings: EciceSettings,
) -> np.ndarray:
    """Multiyear ice outside the plausible domain is removed, and a jump that changing snow explains is undone."""
    changing_snow = (change_37h < -settings.drop_37h_k) | (horizontal_range < settings.horizontal_range_k)
    return np.where(changing_snow & (multiyear - yesterday > settings.sudden_rise), yesterday, multiyear) * plausible


def backtracked_support(
    points: np.ndarray, motions: Sequence[Motion], known: Mapping[int, np.ndarray], grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """Whether most looks back find the ice at each point to be multiyear, and whether most find that it is not.

    `known` has the probability of multiyear ice so many days ago, 0 for water. A pixel's error in the drift is allowed.
    """
    votes, near, inside = np.zeros((3, len(points)), int)
    for days, earlier in enumerate(backtrack(points, motions[: max(known, default=0)]), start=1):
        if days in known:
            cells = cells_of(earlier, grid)
            seen, multiyear = np.isfinite(known[days]).ravel()[cells], known[days] >= 0.5
            votes += seen
            near += seen & ndimage.maximum_filter(multiyear, 3).ravel()[cells]
            inside += seen & ndimage.minimum_filter(multiyear, 3).ravel()[cells]
    enough = votes >= _LEAST_KNOWN_PERIODS
    # Not all of them, since the latest may fall inside the same fault.
    return enough & (inside > votes / 2), enough & (near < votes / 2)
