"""Blending the advected multiyear field with what a random forest reads from the imagery (SAGE ATBD 2026, 8)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator

from drift_cloud.errors import import_extra
from drift_cloud.lazy import ndimage
from drift_cloud.science.gridding.filters import gaussian
from drift_cloud.settings import Settings

_LEAST_CELLS = 500
# The spread is divided by the mean, which is 0 over first-year ice.
_LEAST_MEAN = 0.1
_LEAST_SIGMAS = 3
_WIDTH_IN_SIGMAS = 2.355
# Of the forecast's variance, by a linear fit that is to be believed.
_LEAST_EXPLAINED = 0.5
# Detail is what a blur of this sigma removes. It counts where the forecast's range nearby passes the second number,
# and wholly at twice that.
_DETAIL_KM, _EDGE_RANGE = 50.0, 0.2


class BlendSettings(Settings):
    spacing_km: float = 25.0
    """Of the store: 25, as the age's, or 12.5, as the imagery's, which takes about four times as long."""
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
    """Of a difference from the imagery within this fraction, or three sigmas, only detail is taken in. Unpublished."""
    reach_km: Annotated[float, Field(ge=25, le=1000)] = 50.0
    """A day's analysis stays within the forecast's range this far around. Unpublished."""

    @field_validator("spacing_km")
    @classmethod
    def _whole_pixels(cls, spacing: float) -> float:
        if spacing not in (25, 12.5):
            raise ValueError("should be 25 or 12.5")
        return spacing


@dataclass(frozen=True)
class Imagery:
    """A day's. `features` is (cell, feature) for the marked `cells`, and may have NaN.

    `footprint_km` is the full width at half maximum of the sharpest sensor.
    """

    features: np.ndarray
    cells: np.ndarray
    footprint_km: float


def blend(
    forecast: np.ndarray, imagery: Imagery, spacing_km: float, settings: BlendSettings, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Maps of the analysis, and of the imagery's weight in it.

    analysis = forecast + weight * (forecast + difference, held to the forecast's range nearby, - forecast)

    So the imagery can move and sharpen an edge of the old ice, but cannot make one: a thaw changes nothing.
    """
    analysis, weights = forecast.copy(), np.zeros(forecast.shape)
    if imagery.cells.sum() < _LEAST_CELLS:
        return analysis, weights
    box = ndimage.find_objects(imagery.cells.astype(np.int8))[0]
    cells, own = imagery.cells[box], forecast[imagery.cells]

    def filtered(values: np.ndarray, elsewhere: float, how: Callable[..., np.ndarray], cells_wide: float) -> np.ndarray:
        whole = np.full(cells.shape, elsewhere, np.float32)
        whole[cells] = values
        return np.asarray(how(whole, cells_wide)[cells])

    def blurred(values: np.ndarray, sigma_km: float) -> np.ndarray:
        sums, shares = (filtered(each, 0, gaussian, sigma_km / spacing_km) for each in (values, np.ones(len(values))))
        return np.asarray(sums / shares)

    size = 2 * round(settings.reach_km / spacing_km) + 1
    least, most = filtered(own, 1, ndimage.minimum_filter, size), filtered(own, 0, ndimage.maximum_filter, size)
    # The forecast is compared as the sensor would see it, or else a wide footprint would blur it day by day.
    seen = blurred(own, imagery.footprint_km / _WIDTH_IN_SIGMAS)
    difference, weight = _reading(seen, imagery.features, settings, seed)
    tolerance = max(settings.tolerance, _LEAST_SIGMAS * difference.std())
    gross = difference - np.clip(difference, -tolerance, tolerance)
    # Weather and snow can explain a lesser difference, but hardly its fine detail along an edge.
    lesser = np.clip(_linear_reading(seen, imagery.features), -tolerance, tolerance)
    detail = (lesser - blurred(lesser, _DETAIL_KM)) * np.clip((most - least) / _EDGE_RANGE - 1, 0, 1)
    analysis[imagery.cells] += weight * (np.clip(own + gross + detail, least, most) - own)
    weights[imagery.cells] = weight
    return analysis, weights


def _linear_reading(forecast: np.ndarray, features: np.ndarray) -> np.ndarray:
    """By how much a linear fit finds the forecast wrong.

    Radiances mix linearly. A forest reads a mixed cell as the nearer pure kind, so it would sharpen edges without end.
    """
    difference, is_known = np.zeros(len(forecast)), np.isfinite(features)
    patterns, members = np.unique(np.packbits(is_known, axis=1), axis=0, return_inverse=True)
    for index, pattern in enumerate(np.unpackbits(patterns, axis=1, count=features.shape[1]).astype(bool)):
        rows, own = is_known[:, pattern].all(axis=1), members.ravel() == index
        design = np.column_stack([features[rows][:, pattern], np.ones(rows.sum())])
        fitted = design @ np.linalg.lstsq(design, forecast[rows])[0]
        if rows.sum() >= _LEAST_CELLS and fitted.var() > _LEAST_EXPLAINED * forecast[rows].var() > 0:
            difference[own] = _difference(fitted, forecast[rows])[own[rows]]
    return difference


def _difference(predicted: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """Any fit draws every cell towards the mean. Fed back day after day, that would wash the map out."""
    slope, offset = np.polyfit(forecast, predicted, 1)
    return np.asarray((predicted - offset) / slope - forecast)


def _reading(
    forecast: np.ndarray, features: np.ndarray, settings: BlendSettings, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, by how much the forest finds the forecast wrong, and the weight of that."""
    trees = import_extra("sklearn.tree", "ml")
    random, count = np.random.default_rng(seed), len(forecast)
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
    # Trees with no skill have read only noise, so the forecast stands.
    if scores.mean() <= 0:
        return np.zeros(count), np.zeros(count)
    predicted = np.average(predictions, axis=0, weights=np.maximum(scores, 0))
    # The ATBD (8.3.3) divides by S_AVG, which is read here as the mean prediction, C_AVG.
    variation = predictions.std(axis=0) / np.maximum(predicted, _LEAST_MEAN) / scores.mean() ** 2
    # A lower alpha follows the imagery faster, and takes in more of its noise.
    weight = 1 - np.clip(settings.alpha + settings.beta * variation, 0, 1)
    return _difference(predicted, forecast), weight
