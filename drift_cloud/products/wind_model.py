"""The stored winds and parameters, and the free drift that they give."""

from collections.abc import Callable
from datetime import date

import numpy as np

from drift_cloud.products.product import MONTHS, Block, Need
from drift_cloud.science.free_drift.parameters import Parameters, bracketing_months, free_drift
from drift_cloud.stores.store import Store

PARAMETERS = "free_drift_parameters"
PARAMETERS_NEED = Need(PARAMETERS, period=MONTHS, essential=False)


def stored_wind(store: Store, step: int) -> np.ndarray:
    return np.asarray(store.read("wind_x", step) + 1j * store.read("wind_y", step))


def parameters_from(read: Callable[[str], np.ndarray]) -> Parameters:
    transfer = read("transfer_coefficient") * np.exp(1j * np.radians(read("turning_angle")))
    return Parameters(transfer, read("current_x") + 1j * read("current_y"), read("parameter_flag"))


class WindModel:
    def __init__(self, block: Block, hemisphere: str) -> None:
        self._winds, self._store, self._hemisphere = block.store("wind"), block.store(PARAMETERS), hemisphere
        self._months: dict[int, Parameters] = {}

    def has_wind(self, step: int) -> bool:
        return self._winds.has_data(step)

    def free_drift(self, step: int) -> tuple[np.ndarray, np.ndarray]:
        """Complex km wherever there is wind, ice or not, and the `ParameterFlag` of each cell."""
        months = [(self._parameters(month), weight) for month, weight in bracketing_months(date.fromordinal(step))]
        return free_drift(stored_wind(self._winds, step), months)

    def _parameters(self, month: int) -> Parameters:
        if month not in self._months:
            stored = parameters_from(lambda name: self._store.read_whole(name)[month - 1])
            # Ice can stray beyond the extent of the reference period.
            self._months[month] = stored.or_published(month, self._hemisphere)
        return self._months[month]
