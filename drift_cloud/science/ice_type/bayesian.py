"""The Bayesian classification of C3S: densities trained afresh each day, and Bayes' rule (SAGE ATBD 2026, 4.5)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from drift_cloud.flags import IceClass
from drift_cloud.grids import Grid
from drift_cloud.lazy import ndimage, special
from drift_cloud.science.gridding.sampling import cells_of
from drift_cloud.science.gridding.smoothing import gaussian_mean
from drift_cloud.science.ice_type.advection import Motion, occupied
from drift_cloud.science.ice_type.settings import BayesianSettings, Box
from drift_cloud.science.surface import fill_pole_hole

# First-year, then multiyear. The ATBD names the seas but gives no limits.
_REGIONS: dict[str, tuple[list[Box], list[Box]]] = {
    "nh": ([(30, 200, 66, 83)], [(-140, -20, 78, 88)]),
    "sh": ([(-30, 290, -78, -55)], [(-60, -40, -76, -66)]),
}
_LEAST_SIGMA = 1e-4
# The masks are today's but serve the whole window, so they keep this far from the other class.
_MARGIN_PIXELS = 2


@dataclass(frozen=True)
class Densities:
    """Means and standard deviations of the gradient ratio, first-year then multiyear."""

    mean: np.ndarray
    sigma: np.ndarray

    def multiyear_probability(self, ratio: np.ndarray) -> np.ndarray:
        # Far out, the wider density would win on the wrong side too, so the ratio is held at the turning point.
        precision = self.sigma**-2.0
        if precision[0] != precision[1]:
            turn = (self.mean[0] * precision[0] - self.mean[1] * precision[1]) / (precision[0] - precision[1])
            ratio = np.minimum(ratio, turn) if precision[0] > precision[1] else np.maximum(ratio, turn)
        first_year, multiyear = (
            -np.log(sigma) - ((ratio - mean) / sigma) ** 2 / 2
            for mean, sigma in zip(self.mean, self.sigma, strict=True)
        )
        return np.asarray(special.expit(multiyear - first_year))


def training_regions(grid: Grid, hemisphere: str, settings: BayesianSettings) -> np.ndarray:
    """(class, row, column), first-year then multiyear."""
    longitude, latitude = grid.longitudes_latitudes()
    regions = np.zeros((2, *grid.shape), bool)
    for region, own, default in zip(
        regions, (settings.first_year_regions, settings.multiyear_regions), _REGIONS[hemisphere], strict=True
    ):
        for west, east, south, north in default if own is None else own:
            region |= (
                ((longitude - west) % 360 <= ((east - west) % 360 or 360)) & (latitude >= south) & (latitude <= north)
            )
    return regions


def training_masks(regions: np.ndarray, yesterday: np.ndarray | None, survivors: np.ndarray | None) -> np.ndarray:
    """The regions, less what yesterday's probability of multiyear ice or the backtracking speaks against."""
    first_year, multiyear = regions
    width = 2 * _MARGIN_PIXELS + 1
    if yesterday is not None:
        # By the neighbourhood: choosing pixels by their own noise would narrow the densities day after day.
        lean = ndimage.uniform_filter(np.nan_to_num(yesterday - 0.5), width)
        first_year, multiyear = first_year & (lean < 0.01), multiyear & (lean > -0.01)
    if survivors is not None:
        first_year = first_year & ~ndimage.maximum_filter(survivors, width)
        multiyear = multiyear & ndimage.minimum_filter(survivors, width)
    return np.stack([first_year, multiyear])


def train(window: Iterable[np.ndarray], masks: np.ndarray, settings: BayesianSettings) -> Densities | None:
    """From each day's gradient ratios, NaN where unfit for training. None with too few, or with no contrast."""
    days = list(window)
    samples = [np.concatenate([day.take(cells) for day in days]).astype(float) for cells in map(np.flatnonzero, masks)]
    samples = [values[np.isfinite(values)] for values in samples]
    if min(map(len, samples)) < settings.least_training_pixels or samples[1].mean() >= samples[0].mean():
        return None
    return Densities(
        np.array([values.mean() for values in samples]),
        np.array([max(values.std(), _LEAST_SIGMA) for values in samples]),
    )


def fit_for_training(concentration: np.ndarray, t2m: np.ndarray, settings: BayesianSettings) -> np.ndarray:
    """Closed ice under air that is not known to be warm."""
    return np.asarray((concentration >= settings.training_concentration) & ~(t2m > settings.training_celsius + 273.15))


def follow_survivors(parcels: np.ndarray, motion: Motion | None, water: np.ndarray, grid: Grid) -> np.ndarray:
    """Move the parcels that were ice at the minimum by a day, and drop those that reach open water.

    A pixel that holds one would backtrack to the minimum without meeting water; this finds out at one step a day.
    """
    parcels = parcels + motion.at(parcels) if motion else parcels
    return parcels[~water.ravel()[cells_of(parcels, grid)]]


def survivor_mask(parcels: np.ndarray, grid: Grid) -> np.ndarray:
    """Closed over the gaps that open between parcels."""
    return np.asarray(ndimage.minimum_filter(ndimage.maximum_filter(occupied(parcels, grid), 5), 5))


def fill_gaps(
    probability: np.ndarray, neighbours: Sequence[np.ndarray], ice: np.ndarray, grid: Grid, settings: BayesianSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fill the ice from the neighbouring days, then from around. Also returns where each did."""
    in_time = ice & np.isnan(probability) & np.isfinite(neighbours).any(axis=0)
    probability = probability.copy()
    probability[in_time] = np.nanmean([day[in_time] for day in neighbours], axis=0)
    if (gaps := ice & np.isnan(probability)).any():
        around = gaussian_mean(probability.astype(float), grid.x_step, settings.filling_km / 4, settings.filling_km)
        probability[gaps] = np.clip(around[gaps], 0, 1)
        # SMMR's pole hole is wider than the filling reaches.
        probability = fill_pole_hole(probability, np.isfinite(probability), gaps & np.isnan(probability), grid)
    return probability, in_time, gaps & np.isfinite(probability)


def classify(probability: np.ndarray, water: np.ndarray, settings: BayesianSettings) -> np.ndarray:
    # Within the store's rounding.
    least = settings.least_probability - 1e-4
    conditions = [water, probability >= least, 1 - probability >= least, np.isfinite(probability)]
    return np.select(
        conditions, [IceClass.OPEN_WATER, IceClass.MULTIYEAR_ICE, IceClass.FIRST_YEAR_ICE, IceClass.AMBIGUOUS]
    )
