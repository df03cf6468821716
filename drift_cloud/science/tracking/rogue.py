"""Detection and correction of rogue vectors (SAGE ATBD 2026, 7.2.4)."""

from collections.abc import Callable

import numpy as np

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

    As the producers do, the count of neighbours is kept current, and a vector with too few is not searched again. That
    halves the false vectors where nothing can be matched. The second search is bounded round the neighbours' mean, so a
    corrected vector may pass the speed limit by up to `rogue_distance_km`.
    """
    cells = np.flatnonzero(flags >= FIRST_VECTOR_FLAG)
    # On a finer grid the adjacent blocks share most of their pixels, and so their errors.
    neighbours = _neighbours(cells, flags.shape, round(_NEIGHBOUR_KM / settings.spacing_km))
    # One more entry, which is never present, stands for each neighbour that has no vector.
    vectors, scores = np.append(drift.flat[cells], 0), np.append(correlation.flat[cells], np.nan)
    weak, present = scores < settings.least_correlation, scores >= settings.least_correlation
    trusted = present & (scores >= settings.least_neighbour_correlation)
    count, total = trusted[neighbours].sum(axis=0), np.where(trusted, vectors, 0)[neighbours].sum(axis=0)
    flags.flat[cells[weak[:-1]]] = DriftFlag.TOO_LOW_CORRELATION.value
    least_count, corrected = max(settings.least_neighbours, 1), set()
    distance = np.abs(vectors - total / np.maximum(count, 1)) * (present & (count >= least_count))
    while True:
        worst = int(distance.argmax())
        if not distance[worst] > settings.rogue_distance_km:
            break
        i, j = divmod(int(cells[worst]), flags.shape[1])
        vector, score = 0j, np.nan
        if worst not in corrected:
            vector, score = search_again(i, j, total.item(worst) / count.item(worst))
        kept = score >= max(settings.least_corrected_correlation, settings.least_correlation)
        now_trusted = kept and score >= settings.least_neighbour_correlation
        around = neighbours[:, worst]
        total[around] += vector * now_trusted - vectors.item(worst) * trusted.item(worst)
        if now_trusted != trusted.item(worst):
            count[around] += 1 if now_trusted else -1
        drift[i, j], correlation[i, j] = vector, score
        vectors[worst], present[worst], trusted[worst] = vector, kept, now_trusted
        corrected.add(worst)
        if not kept:
            flags[i, j] = DriftFlag.FILTERED_BY_NEIGHBOURS.value
        elif flags.item(i, j) != DriftFlag.SMALLER_PATTERN.value:
            flags[i, j] = DriftFlag.CORRECTED_BY_NEIGHBOURS.value
        for k in (worst, *around.tolist()):
            is_judged = present.item(k) and count.item(k) >= least_count
            distance[k] = abs(vectors.item(k) - total.item(k) / count.item(k)) if is_judged else 0
    # All at once, and last: dropping such vectors one by one would eat the field from its corners.
    alone = (present | weak) & (count < settings.least_neighbours)
    flags.flat[cells[alone[:-1]]] = DriftFlag.NOT_ENOUGH_NEIGHBOURS


def _neighbours(cells: np.ndarray, shape: tuple[int, ...], reach: int) -> np.ndarray:
    """(8, cell): where in `cells` the eight round each stand. The entry after the last means none, and has none."""
    places = np.full((shape[0] + 2 * reach, shape[1] + 2 * reach), len(cells), np.int32)
    rows, columns = np.divmod(cells, shape[1])
    padded = (rows + reach) * places.shape[1] + columns + reach
    places.flat[padded] = np.arange(len(cells))
    steps = [reach * (down * places.shape[1] + right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
    neighbours = np.full((8, len(cells) + 1), len(cells))
    neighbours[:, :-1] = places.take(np.array(steps)[:, None] + padded)
    return neighbours
