"""Blending the advected multiyear field with what a random forest reads from the imagery (SAGE ATBD 2026, 8)."""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from drift_cloud.errors import import_extra
from drift_cloud.lazy import ndimage
from drift_cloud.settings import Settings

_LEAST_CELLS = 500
# The spread is divided by the mean, which is 0 over first-year ice.
_LEAST_MEAN = 0.1
_LEAST_SIGMAS = 3


class BlendSettings(Settings):
    channels: list[str] = Field(default=["19H", "19V", "37H", "37V"], min_length=1)
    """What the forest reads, with the backscatter if there is any."""
    trees: Annotated[int, Field(ge=2, le=500)] = 20
    """In the forest."""
    depth: PositiveInt = 20
    """Greatest depth of a tree."""
    least_split: Annotated[int, Field(ge=2)] = 5
    """Fewest samples in a node that is split."""
    training_share: Annotated[float, Field(ge=0.01, le=0.5)] = 0.1
    """Of the cells, from which each tree learns."""
    scoring_share: Annotated[float, Field(ge=0.01, le=0.5)] = 0.4
    """Of the cells, on which each tree is scored."""
    alpha: Annotated[float, Field(ge=0, le=1)] = 0.9
    """The forecast's weight where the trees agree. Unpublished."""
    beta: NonNegativeFloat = 0.05
    """How fast that weight grows with their disagreement. Unpublished."""
    tolerance: Annotated[float, Field(ge=0, le=1)] = 0.3
    """Only what the imagery differs by beyond this fraction, and beyond three sigmas, is taken in. Unpublished."""
    reach_km: Annotated[float, Field(ge=25, le=1000)] = 50.0
    """A day's analysis stays within the forecast's range this far around. Unpublished."""


def blend(
    forecast: np.ndarray, features: np.ndarray, cells: np.ndarray, spacing_km: float, settings: BlendSettings, seed: int
) -> np.ndarray:
    """The analysis as a map. `features` is (cell, feature) for the marked `cells`, and may have NaN.

    The imagery can move an edge of the old ice, but cannot make one: a thaw or a patch of odd snow changes nothing.
    """
    size = 2 * round(settings.reach_km / spacing_km) + 1
    least = ndimage.minimum_filter(np.where(cells, forecast, 1), size)[cells]
    most = ndimage.maximum_filter(np.where(cells, forecast, 0), size)[cells]
    analysis = forecast.copy()
    difference, weight = _reading(forecast[cells], features, settings, seed)
    analysis[cells] += weight * (np.clip(forecast[cells] + difference, least, most) - forecast[cells])
    return analysis


def _reading(
    forecast: np.ndarray, features: np.ndarray, settings: BlendSettings, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, by how much the forest finds the forecast wrong, and the weight of that."""
    trees = import_extra("sklearn.tree", "ml")
    random, count = np.random.default_rng(seed), len(forecast)
    nothing = np.zeros(count), np.zeros(count)
    if count < _LEAST_CELLS:
        return nothing
    features = features.astype(np.float32)
    predictions, scores = np.empty((settings.trees, count)), np.zeros(settings.trees)
    cuts = np.cumsum([int(share * count) for share in (settings.training_share, settings.scoring_share)])
    for index in range(settings.trees):
        training, scoring, _ = np.split(random.permutation(count), cuts)
        tree = trees.DecisionTreeRegressor(
            max_depth=settings.depth, min_samples_split=settings.least_split, random_state=index
        )
        predictions[index] = tree.fit(features[training], forecast[training]).predict(features)
        if (variance := forecast[scoring].var()) > 1e-6:
            scores[index] = 1 - np.mean((predictions[index, scoring] - forecast[scoring]) ** 2) / variance
    if scores.mean() <= 0:
        return nothing
    predicted = np.average(predictions, axis=0, weights=np.maximum(scores, 0))
    variation = predictions.std(axis=0) / np.maximum(predicted, _LEAST_MEAN) / scores.mean() ** 2
    weight = 1 - np.clip(settings.alpha + settings.beta * variation, 0, 1)
    # A forest draws every cell towards the mean. Fed back day after day, that would wash the map out.
    slope, offset = np.polyfit(forecast, predicted, 1)
    difference = (predicted - offset) / slope - forecast
    tolerance = max(settings.tolerance, _LEAST_SIGMAS * difference.std())
    return difference - np.clip(difference, -tolerance, tolerance), weight
