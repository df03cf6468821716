"""The daily land, water and ice maps that the drift stages screen with."""

from functools import partial

import numpy as np

from drift_cloud.readers import concentration
from drift_cloud.science.surface import surface_from_concentration
from drift_cloud.stages.daily_input import DailyInput
from drift_cloud.stages.inputs import ConcentrationInput
from drift_cloud.stages.product import Block, Need, nearest_step

# The SMMR years have concentration on every second day, and now and then miss one.
_NEAREST_DAYS = 2


def ice_cover_need(source: ConcentrationInput, span_days: int) -> Need:
    return Need("concentration", source, (-span_days, 0), nearest_days=_NEAREST_DAYS, essential=False)


class IceCover:
    def __init__(self, block: Block, source: ConcentrationInput, hemisphere: str, least_concentration: float) -> None:
        self._maps = DailyInput(block.files["concentration"], partial(concentration.read_days, options=source))
        self._hemisphere, self._least_concentration = hemisphere, least_concentration

    def surface(self, step: int) -> np.ndarray | None:
        """`Surface` codes on the image grid, or None if no concentration is known near that day."""
        found = self._maps.get(nearest_step(step, self._maps.files, _NEAREST_DAYS))
        if found is None or np.isnan(found.values).all():
            return None
        return surface_from_concentration(
            found.values, found.land, found.grid, self._hemisphere, self._least_concentration
        )
