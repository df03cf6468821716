"""Many displacements as one for each cell and span."""

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.science.gridding.sampling import cells_of
from drift_cloud.science.merging.displacements import Displacements
from drift_cloud.science.observed.screening import image_pairs

SPANS = (0, 1, 2, 3, 4)
_PASSES, _SIGMAS = 4, 3.0
# However many vectors a cell holds, they lie on only a few plates of ice.
_MOST_DEGREES_OF_FREEDOM = 3


def bins_of(vectors: Displacements, grid: Grid) -> np.ndarray:
    """Flat indices into (span, row, column). A span counts the noons strictly between start and end."""
    span = np.minimum(np.ceil(vectors.end) - np.floor(vectors.start) - 1, SPANS[-1])
    return np.asarray(span.astype(int) * grid.shape[0] * grid.shape[1] + cells_of(vectors.place, grid))


def sums_by(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """As `bincount`, for complex values too."""
    sums = np.bincount(group, values.real)
    return sums + 1j * np.bincount(group, values.imag) if np.iscomplexobj(values) else sums


def binned(vectors: Displacements, grid: Grid) -> tuple[np.ndarray, Displacements]:
    """The bins that hold any, and their means.

    A vector weighs as the precision of its velocity, (duration / sigma)^2, so one of minutes does not disturb those of
    a day. Those with the same two times share their error, and so one weight. A vector that misses the mean velocity
    by r > 3 sigma loses weight as (3 sigma / r)^2. Places and times take the same weights, so that a bin across a slip
    line describes one side of it. Sigma is the members' own, plus the standard error that their scatter shows.

    The members' own sigma does not shrink with their number, since the vectors of one image pair share their error and
    buoys often share a floe.
    """
    bins, group, count = np.unique(bins_of(vectors, grid), return_inverse=True, return_counts=True)
    _, pair, sharing = np.unique(image_pairs(vectors) * len(bins) + group, return_inverse=True, return_counts=True)
    days = vectors.end - vectors.start
    weights = stated = (days / vectors.sigma) ** 2 / sharing[pair]
    for _ in range(_PASSES):
        velocity = sums_by(group, weights * vectors.drift) / sums_by(group, weights * days)
        misses = np.abs(vectors.drift - velocity[group] * days)
        trust = 1 / np.maximum(misses / (_SIGMAS * vectors.sigma), 1)
        weights = stated * trust**2

    def mean(values: np.ndarray, weights: np.ndarray = weights) -> np.ndarray:
        return np.asarray(sums_by(group, weights * values) / sums_by(group, weights))

    members = sums_by(group, weights) / mean(weights)
    # What was outvoted still counts here, though less.
    scatter = mean(misses**2 / 2, stated * trust) / np.clip(members - 1, 1, _MOST_DEGREES_OF_FREEDOM)
    sigma = np.sqrt(mean(vectors.sigma**2) + scatter)
    place, drift, start, end = map(mean, (vectors.place, vectors.drift, vectors.start, vectors.end))
    return bins, Displacements(place, drift, start, end, sigma, count)
