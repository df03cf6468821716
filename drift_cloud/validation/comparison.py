"""Two products on the same matchups, with confidence intervals from a bootstrap over blocks."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from drift_cloud.validation.matchups import AGAINST
from drift_cloud.validation.statistics import rounded, scores_from, sums_by

BOX_KM = 500
_DRAWS, _CONFIDENCE, _LEAST_BLOCK_DAYS = 500, 0.95, 5
_OF_THE_OBSERVATIONS = ("observed_speed", "mean_observed")


def compare(pairs: pd.DataFrame, by_buoy: bool) -> dict[str, Any]:
    """Each score of the product, of the other, and the first less the second, as a value and the ends of its interval.

    Errors last for days, and belong to a buoy or a place. So blocks of days are resampled, and buoys or boxes, and
    their crossings. The half widths that these give are joined as in two-way clustering:

        h² = h(days)² + max(h(buoys)² - h(crossings)², 0)

    Resampling both at once would count the noise of single matchups three times.
    """
    day = (pairs["day"] - pairs["day"].min()).to_numpy()
    span = int(day.max()) + 1
    count = max(round(span / max(1.5 * np.sqrt(span), _LEAST_BLOCK_DAYS)), 1)
    blocks = pd.factorize(day.astype(int) * count // span)[0]
    places = pd.factorize(pairs["origin"] if by_buoy else _boxes(pairs))[0]
    crossings, members = pd.factorize(blocks * (places.max() + 1) + places)
    own, other = (sums_by(pairs, crossings, prefix) for prefix in ("", AGAINST))
    names = [name for name in scores_from(own.sum()) if name not in _OF_THE_OBSERVATIONS]

    def scored(sums: np.ndarray) -> np.ndarray:
        """(product, other or difference; score; draw) from (draw, both products' sums)."""
        both = [scores_from(dict(zip(own, half.T, strict=True))) for half in np.hsplit(sums, 2)]
        first, second = (np.array([each[name] for name in names]) for each in both)
        return np.stack([first, second, first - second])

    sums, random = np.hstack([own, other]), np.random.default_rng(0)
    clusters = (*np.divmod(members, places.max() + 1), np.arange(len(members)))
    of_days, of_places, of_crossings = (_half_width(sums, each, scored, random) ** 2 for each in clusters)
    half = np.sqrt(of_days + np.fmax(of_places - of_crossings, 0) if blocks.any() else of_places)
    values = scored(sums.sum(axis=0, keepdims=True))[..., 0]
    found: dict[str, Any] = {
        "blocks": int(blocks.max()) + 1,
        "block_days": round(span / count),
        "places": int(places.max()) + 1,
    }
    for part, own_values, widths in zip(("product", "against", "difference"), values, half, strict=True):
        found[part] = {}
        for name, value, width in zip(names, own_values, widths, strict=True):
            limits = (-np.inf, np.inf) if part == "difference" else _limits(name)
            low, high = map(rounded, np.clip([value - width, value + width], *limits))
            found[part][name] = {"value": rounded(value), "low": low, "high": high}
    return found


def _limits(score: str) -> tuple[float, float]:
    if score.startswith(("bias", "rmse")):
        return -np.inf if score.startswith("bias") else 0, np.inf
    return -1 if score == "correlation" else 0, 1


def _boxes(pairs: pd.DataFrame) -> np.ndarray:
    place = pairs["place"].to_numpy()
    x, y = (np.floor(part / BOX_KM).astype(int) for part in (place.real, place.imag))
    return np.asarray((x * 1000 + y) * 2 + pairs["hemisphere"].cat.codes.to_numpy())


def _half_width(
    sums: np.ndarray, clusters: np.ndarray, scored: Callable[[np.ndarray], np.ndarray], random: np.random.Generator
) -> np.ndarray:
    """Student's t times the spread of the draws, with as many degrees of freedom as equal clusters would give.

    Each draw weighs the clusters at random, as the Bayesian bootstrap does, so that none is without matchups.
    NaN for one cluster.
    """
    sums = pd.DataFrame(sums).groupby(clusters).sum().to_numpy()
    draws = scored(np.array([random.exponential(size=len(sums)) @ sums for _ in range(_DRAWS)]))
    if len(sums) == 1:
        return np.full(draws.shape[:2], np.nan)
    equals = max(sums[:, 0].sum() ** 2 / (sums[:, 0] ** 2).sum(), 2)
    # Such draws give the mean of k values (k - 1) / (k + 1) of its variance.
    spread = draws.std(axis=-1) * np.sqrt((equals + 1) / (equals - 1))
    return np.asarray(stdtrit(equals - 1, (1 + _CONFIDENCE) / 2) * spread)
