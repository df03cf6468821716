"""Each day's drift for the stages that follow the ice: from the run file's product, or else the merged store."""

from datetime import date
from functools import partial

import numpy as np

from drift_cloud.products.daily_input import DailyInput
from drift_cloud.products.inputs import DriftInput
from drift_cloud.products.product import MERGED, Block, Context, Need
from drift_cloud.readers import drift, formats
from drift_cloud.science.age.motion import Vectors
from drift_cloud.seasons import DAY_SECONDS


def drift_need(context: Context, offsets: tuple[int, ...] = (0,), essential: bool = True) -> Need | None:
    source = context.request.inputs.drift
    if not (source or context.has(MERGED)):
        return None
    return Need("drift" if source else MERGED, source, offsets, essential=essential, any_grid=True)


def drift_setting(need: Need | None) -> object:
    """What identifies the source in a store's settings."""
    return need and (need.source.options() if need.source else MERGED)


class DailyDrift:
    def __init__(self, block: Block, need: Need | None, starts_soon: bool = False) -> None:
        source = need and need.source
        options = source if isinstance(source, DriftInput) else drift.DriftOptions()
        self._merged = block.store(MERGED) if need and not source else None
        read = partial(formats.read_days, options=options)
        self._product = DailyInput(block.files.get("drift", {}), read, starts_soon)

    def vectors(self, step: int) -> list[Vectors]:
        """Every field with vectors that covers part of the day up to this noon."""
        if (store := self._merged) is None:
            vectors = [
                Vectors(field.grid, field.displacement, (field.t1 - field.t0) / DAY_SECONDS, field.uncertainty, share)
                for field in drift.with_shortest_leads(self._product.get_all(step))
                if (share := drift.share_of_day(field.window, date.fromordinal(step)))
            ]
        elif store.has_data(step):
            displacement = store.read("dX", step) + 1j * store.read("dY", step)
            vectors = [Vectors(store.grid, displacement, 1.0, store.read("uncert_dX_and_dY", step), 1.0)]
        else:
            vectors = []
        return [field for field in vectors if np.isfinite(field.displacement).any()]
