"""What can be seen to be wrong with displacements, without knowing how the ice round them moved."""

import numpy as np

from drift_cloud.lazy import spatial
from drift_cloud.science.merging.displacements import Displacements

# 1.5 m/s, which the East Greenland Current reaches only for hours.
_FASTEST_KM_A_DAY = 130.0
POSITION_ERROR_KM = 1.0

_NEIGHBOURS, _LEAST_NEIGHBOURS, _REACH_KM = 8, 3, 100.0
_BLOCK_KM = 25.0
# Two true vectors differ by their errors, and by the strain of the ice between them.
_SIGMAS, _STRAIN_A_DAY = 3.0, 0.02
_MOST_SPREADS = 3.0
# Vectors that lie closer were matched on some of the same pixels, and may be false together.
_INDEPENDENT_KM = 15.0
# Further than any two places on the plane.
_APART_KM = 1e5


def is_too_fast(km: np.ndarray, days: np.ndarray) -> np.ndarray:
    return np.asarray(km > POSITION_ERROR_KM + _FASTEST_KM_A_DAY * days)


def image_pairs(vectors: Displacements) -> np.ndarray:
    """A number for each, which those with the same two times share."""
    changes = (np.diff(vectors.start, prepend=np.nan) != 0) | (np.diff(vectors.end, prepend=np.nan) != 0)
    pairs = np.unique(vectors.start[changes] + 1j * vectors.end[changes], return_inverse=True)[1]
    return np.asarray(pairs[np.cumsum(changes) - 1])


def false_matches(vectors: Displacements) -> np.ndarray:
    """Those that stand out among their nearest neighbours from the same pair of images.

    A false vector is further from its neighbours' median than three times their own median distance from it, plus
    its error. At a slip line or an edge of fast ice, the median may be that of the other side, so a vector also stays
    if two neighbours agree with it, or one that is independent of it. One with too few neighbours stays unjudged.
    """
    points = np.column_stack([vectors.place.real, vectors.place.imag, _APART_KM * image_pairs(vectors)])
    false = np.zeros(len(vectors), bool)
    if not len(rows := _in_doubt(vectors, points)):
        return false
    tree = spatial.KDTree(points, leafsize=32, balanced_tree=False, compact_nodes=False)
    distances, others = tree.query(points[rows], range(2, _NEIGHBOURS + 2), distance_upper_bound=_REACH_KM)
    drifts = np.append(vectors.drift, complex(np.nan, np.nan))[others]
    votes = (_agree(vectors, rows[:, None], drifts, distances) * np.where(distances > _INDEPENDENT_KM, 2, 1)).sum(
        axis=1
    )
    lone = (votes < 2) & (np.isfinite(distances).sum(axis=1) >= _LEAST_NEIGHBOURS)
    rows, drifts = rows[lone], drifts[lone]
    median = np.nanmedian(drifts.real, axis=1) + 1j * np.nanmedian(drifts.imag, axis=1)
    spread = np.nanmedian(np.abs(drifts - median[:, None]), axis=1)
    false[rows] = np.abs(vectors.drift[rows] - median) > _MOST_SPREADS * (spread + vectors.sigma[rows])
    return false


def _agree(vectors: Displacements, rows: np.ndarray, drifts: np.ndarray, distances: np.ndarray) -> np.ndarray:
    strained = _STRAIN_A_DAY * (vectors.end[rows] - vectors.start[rows]) * distances
    return np.asarray(np.abs(drifts - vectors.drift[rows]) <= _SIGMAS * vectors.sigma[rows] + strained)


def _in_doubt(vectors: Displacements, points: np.ndarray) -> np.ndarray:
    """Most vectors agree with the two beside them in an order by blocks, which costs far less than a search."""
    x, y, pair = np.floor(points / _BLOCK_KM).T
    order = np.argsort((pair + y) * (_APART_KM / _BLOCK_KM) + x, kind="stable")
    distances = np.linalg.norm(np.diff(points[order], axis=0), axis=1)
    agree = _agree(vectors, order[1:], vectors.drift[order[:-1]], distances) & (distances < 2 * _BLOCK_KM)
    return np.asarray(order[~(np.append(agree, False) & np.append(False, agree))[: len(order)]])
