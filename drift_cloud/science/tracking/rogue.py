"""Detection and correction of rogue vectors (SAGE ATBD 2026, 7.2.4)."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag
from drift_cloud.science.tracking.settings import TrackingSettings

_NEIGHBOUR_KM = 75


def filter_rogues(
    drift: np.ndarray,
    correlation: np.ndarray,
    flags: np.ndarray,
    search_again: Callable[[int, int, complex], tuple[complex, float]],
    settings: TrackingSettings,
) -> None:
    """Correct or flag, in place, the complex vectors that stray from their neighbours' mean, the worst first.

    A vector is searched again once; if it strays a second time it is dropped, so the loop always ends.
    """
    # On a finer grid the adjacent blocks share most of their pixels, and so their errors.
    reach = round(_NEIGHBOUR_KM / settings.spacing_km)
    ring = np.zeros((2 * reach + 1,) * 2, int)
    ring[::reach, ::reach], ring[reach, reach] = 1, 0
    weak = (flags >= FIRST_VECTOR_FLAG) & (correlation < settings.least_correlation)
    flags[weak] = DriftFlag.TOO_LOW_CORRELATION
    present = flags >= FIRST_VECTOR_FLAG
    trusted = present & (correlation >= settings.least_neighbour_correlation)
    count = ndimage.correlate(trusted.astype(int), ring, mode="constant")
    total = ndimage.correlate(np.where(trusted, drift, 0), ring, mode="constant")
    corrected = np.zeros_like(present)

    def straying(area: tuple[slice, slice]) -> np.ndarray:
        distance = np.abs(drift[area] - total[area] / np.maximum(count[area], 1))
        return np.where(present[area] & (count[area] >= max(settings.least_neighbours, 1)), distance, 0)

    distance = straying(np.s_[:, :])
    while True:
        worst = int(distance.argmax())
        if not distance.flat[worst] > settings.rogue_distance_km:
            break
        i, j = divmod(worst, distance.shape[1])
        vector, score = 0j, np.nan
        if not corrected[i, j]:
            vector, score = search_again(i, j, total[i, j] / count[i, j])
        kept = score >= max(settings.least_corrected_correlation, settings.least_correlation)
        now_trusted = kept and score >= settings.least_neighbour_correlation
        around = np.s_[max(i - reach, 0) : i + reach + 1, max(j - reach, 0) : j + reach + 1]
        near = ring[max(reach - i, 0) :, max(reach - j, 0) :][: len(drift[around]), : drift[around].shape[1]]
        total[around] += near * (vector * now_trusted - drift[i, j] * trusted[i, j])
        count[around] += near * (int(now_trusted) - int(trusted[i, j]))
        drift[i, j], correlation[i, j] = vector, score
        present[i, j], trusted[i, j], corrected[i, j] = kept, now_trusted, True
        if not kept:
            flags[i, j] = DriftFlag.FILTERED_BY_NEIGHBOURS
        elif flags[i, j] != DriftFlag.SMALLER_PATTERN:
            flags[i, j] = DriftFlag.CORRECTED_BY_NEIGHBOURS
        distance[around] = straying(around)
    # All at once, and last: dropping such vectors one by one would eat the field from its corners.
    flags[(present | weak) & (count < settings.least_neighbours)] = DriftFlag.NOT_ENOUGH_NEIGHBOURS
