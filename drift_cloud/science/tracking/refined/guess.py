"""The first pass as a complete field, by which to warp."""

import numpy as np

from drift_cloud.lazy import ndimage
from drift_cloud.science.tracking.refined.blurring import blur


def first_guess(raw: np.ndarray) -> np.ndarray:
    """From (component, row, column) with gaps, a field at half the spacing without outliers, but with its jumps."""
    known = np.isfinite(raw[0])
    sums = blur(np.concatenate([np.where(known, raw, 0), known[None]]), 1)
    nearby = sums[:2] / np.maximum(sums[2], 1e-9)
    rows, columns = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    filled = np.where(known, raw, np.where(sums[2] > 0.02, nearby, nearby[:, rows, columns]))
    # Wide enough for the median and the blur, and for one more cell from which to interpolate.
    padded = np.pad(filled.astype(np.float32), [(0, 0), (4, 4), (4, 4)], "edge")
    smooth = blur(_median_of_nine(padded), 0.6)[:, 2:-2, 2:-2]
    return np.ascontiguousarray(_halve_rows(_halve_rows(smooth).swapaxes(1, 2)).swapaxes(1, 2))


def _median_of_nine(field: np.ndarray) -> np.ndarray:
    """Over each 3 x 3 square that fits: the median of its columns' greatest low, middle median and least high."""

    def in_order(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        low, high = np.minimum(a, b), np.maximum(a, b)
        return np.minimum(low, c), np.maximum(low, np.minimum(high, c)), np.maximum(high, c)

    columns = in_order(field[:, :-2], field[:, 1:-1], field[:, 2:])
    lows, medians, highs = (in_order(part[..., :-2], part[..., 1:-1], part[..., 2:]) for part in columns)
    return in_order(lows[2], medians[1], highs[0])[1]


def _halve_rows(field: np.ndarray) -> np.ndarray:
    """Each row but the first and last as two, interpolated linearly."""
    halves = [0.75 * field[:, 1:-1] + 0.25 * neighbour for neighbour in (field[:, :-2], field[:, 2:])]
    return np.stack(halves, axis=2).reshape(len(field), -1, field.shape[2])
