"""Blending the advected multiyear field with what a random forest reads from the imagery (SAGE ATBD 2026, 8)."""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from drift_cloud.errors import import_extra
from drift_cloud.settings import Settings

_LEAST_CELLS = 500
# The spread is divided by the mean, which is 0 over first-year ice.
_LEAST_MEAN = 0.1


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


def assimilate(forecast: np.ndarray, features: np.ndarray, settings: BlendSettings, seed: int) -> np.ndarray:
    """The analysis for each cell. `features` is (cell, feature), and may have NaN."""
    trees = import_extra("sklearn.tree", "ml")
    random, count = np.random.default_rng(seed), len(forecast)
    if count < _LEAST_CELLS:
        return forecast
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
        return forecast
    predicted = np.average(predictions, axis=0, weights=np.maximum(scores, 0))
    variation = predictions.std(axis=0) / np.maximum(predicted, _LEAST_MEAN) / scores.mean() ** 2
    weight = 1 - np.clip(settings.alpha + settings.beta * variation, 0, 1)
    return np.asarray(forecast + weight * (predicted - forecast))
