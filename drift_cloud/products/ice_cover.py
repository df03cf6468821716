"""The daily land, water and ice maps that the drift stages screen with."""

from functools import partial

import numpy as np

from drift_cloud.products.daily_input import DailyInput
from drift_cloud.products.inputs import ConcentrationInput
from drift_cloud.products.product import Block, Need, nearest_step
from drift_cloud.readers import formats
from drift_cloud.readers.cf.layout import ScalarMap
from drift_cloud.science.surface import concentration_on_image_grid, surface_from_concentration

# The SMMR years have concentration on every second day, and now and then miss one.
_NEAREST_DAYS = 2


def ice_cover_need(source: ConcentrationInput, offsets: tuple[int, ...]) -> Need:
    return Need("concentration", source, offsets, nearest_days=_NEAREST_DAYS, essential=False)


class IceCover:
    def __init__(
        self, block: Block, source: ConcentrationInput, hemisphere: str, least_concentration: float = 0.4
    ) -> None:
        self._maps = DailyInput(block.files["concentration"], partial(formats.read_days, options=source))
        self._hemisphere, self._least_concentration = hemisphere, least_concentration

    def surface(self, step: int) -> np.ndarray | None:
        """`Surface` codes on the image grid, or None if no concentration is known near that day."""
        if (found := self._nearest(step)) is None:
            return None
        return surface_from_concentration(
            found.values, found.land, found.grid, self._hemisphere, self._least_concentration
        )

    def concentration(self, step: int) -> np.ndarray | None:
        """A fraction on the image grid, NaN on land."""
        found = self._nearest(step)
        return None if found is None else concentration_on_image_grid(found.values, found.grid, self._hemisphere)

    def _nearest(self, step: int) -> ScalarMap | None:
        """A map with no value is passed over: for an earlier one if possible, as a daily run has no later one yet."""
        earlier, later = range(step, step - _NEAREST_DAYS - 1, -1), range(step + 1, step + _NEAREST_DAYS + 1)
        for day in (nearest_step(step, self._maps.files, _NEAREST_DAYS), *earlier, *later):
            found = self._maps.get(day)
            if found is not None and not np.isnan(found.values).all():
                return found
        return None
