"""The buoys and SAR vectors round the days of a block, as misfits to the background."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial

import numpy as np

from drift_cloud.grids import ease2
from drift_cloud.products.observed import read_displacements
from drift_cloud.products.product import Block
from drift_cloud.science.gridding.sampling import cells_of
from drift_cloud.science.merging.background import Background
from drift_cloud.science.merging.corrections import Misfits, misfits_against
from drift_cloud.science.merging.displacements import CELL_KM, LONGEST_DAYS
from drift_cloud.stages.merge.days import Days, MergeInputs
from drift_cloud.stores.store import Store

# A day uses the observations that end on these days round it, which include all that lie over it.
OBSERVED_DAYS = range(-6, LONGEST_DAYS + 1)
BACKGROUND_DAYS = range(OBSERVED_DAYS.start - LONGEST_DAYS, OBSERVED_DAYS.stop)


class ObservedDays:
    def __init__(self, inputs: MergeInputs, block: Block, days: Days) -> None:
        self._inputs, stores = inputs, {name: block.store(name) for name in inputs.observed}
        background = lru_cache(LONGEST_DAYS + 2)(partial(days.background, spacing_km=CELL_KM))
        self._misfits = lru_cache(len(OBSERVED_DAYS))(partial(_read_misfits, inputs, stores, background))

    def misfits_round(self, step: int) -> list[Misfits]:
        return [misfits for offset in OBSERVED_DAYS for misfits in self._misfits(step + offset).values()]

    def source_count(self, step: int, cells: np.ndarray) -> np.ndarray:
        """How many of the sources observed each of these cells of the merge's grid during the day."""
        fine, grid = (ease2(self._inputs.hemisphere, spacing) for spacing in (CELL_KM, self._inputs.spacing_km))
        count = np.zeros(len(cells), int)
        for name in self._inputs.observed:
            seen = np.zeros(grid.shape, bool)
            for offset in range(OBSERVED_DAYS.stop):
                if misfits := self._misfits(step + offset).get(name):
                    rows, columns = np.divmod(misfits.cells[misfits.start < step], fine.shape[1])
                    seen.flat[cells_of(fine.x[columns] + 1j * fine.y[rows], grid)] = True
            count += seen.take(cells)
        return count


def _read_misfits(
    inputs: MergeInputs, stores: Mapping[str, Store], background: Callable[[int], Background | None], step: int
) -> dict[str, Misfits]:
    """By store, of the observations that end on a day."""
    found = {name: read_displacements(store, step) for name, store in stores.items() if store.has_data(step)}
    return {
        name: misfits_against(seen, inputs.observed[name] == "tracks", background, inputs.hemisphere)
        for name, seen in found.items()
        if len(seen)
    }
