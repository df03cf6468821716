"""The reference period, and reading the masks that are drawn from it."""

from datetime import date

import numpy as np

from drift_cloud.products.product import MONTHS, Block, Context, Need
from drift_cloud.science.masks import Masks
from drift_cloud.stores.store import Store

MASKS_NEED = Need("masks", period=MONTHS, essential=False)
# Each month's note names the maps that bar nothing, and then ends with this.
NOT_APPLIED = " not applied: the reference period has no whole year of data"


def reference_period(context: Context) -> tuple[date, date]:
    """As asked, or else as first computed, or else this run's days."""
    if context.request.reference_period:
        return context.request.reference_period
    if "masks" in context.existing:
        first, last = map(date.fromisoformat, context.existing["masks"].settings["reference_period"])
        return first, last
    return context.request.start, context.end


def steps_of(period: tuple[date, date], month: int | None = None) -> list[int]:
    steps = range(period[0].toordinal(), period[1].toordinal() + 1)
    return [step for step in steps if month in (None, date.fromordinal(step).month)]


def load_masks(block: Block) -> Masks:
    store = block.store("masks")
    tracked, extent = known_mask(store, "tracked"), known_mask(store, "maximum_extent")
    if tracked is not None and store.settings.get("maximum_drift"):
        return Masks(store.grid, np.asarray(tracked.any(axis=0)), extent)
    return Masks.from_months(tracked, extent, store.grid)


def known_mask(store: Store, name: str) -> np.ndarray | None:
    """Twelve months of a map, or None if it rests on too little to say where there is no ice."""
    maps = store.read_whole(name) > 0
    return None if any(note.endswith(NOT_APPLIED) and name in note for note in store.notes) else maps
