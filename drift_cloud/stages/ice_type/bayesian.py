"""type/bayesian: the daily probabilities with their gaps filled and their faults corrected, as classes."""

import itertools
from collections.abc import Callable

import numpy as np

from drift_cloud.flags import IceClass, TypeFlag, flag_attributes
from drift_cloud.products.daily_drift import drift_need
from drift_cloud.products.observations import Observations, store_needs, type_schema
from drift_cloud.products.product import Block, Context, Need, Product, Result
from drift_cloud.science.ice_type import bayesian, corrections
from drift_cloud.science.ice_type.retrievals import MULTIYEAR
from drift_cloud.stages.ice_type.bayesian_retrieval import OUTPUTS, Uncorrected
from drift_cloud.stores.schema import Variable

_SOURCE = Uncorrected.name
_OUTPUTS = (
    OUTPUTS | MULTIYEAR | {"uncertainty": {"long_name": "probability of the less likely ice class", "units": "1"}}
)


def products(context: Context) -> list[Product]:
    uncorrected = Uncorrected(context)
    return [uncorrected, Corrected(context, uncorrected)]


class Corrected(Product):
    stage, name = "type", "type/bayesian"
    version = 2

    def __init__(self, context: Context, source: Uncorrected) -> None:
        self._hemisphere, self._months, self._method = source.hemisphere, source.months, source.method
        self._spell, self._longest = self._method.longest_spell_days, max(self._method.backtracking_days, default=0)
        window = range(-self._spell, self._spell + 1)
        others = {*window, *(-days for days in self._method.backtracking_days)} - {0}
        self.needs = (
            Need(_SOURCE),
            Need(_SOURCE, offsets=tuple(sorted(others)), essential=False),
            *store_needs(context, ["weather"], window),
            *filter(None, [drift_need(context, tuple(range(-self._longest, 1)), essential=False)]),
        )
        self.settings = source.settings | self._method.recorded()
        classes = Variable("ice_class", "int8", {"long_name": "ice class", **flag_attributes(IceClass)})
        self.schema = type_schema(context, "Bayesian ice type", _OUTPUTS, classes)

    def worker(self, block: Block) -> Callable[[int], Result]:
        read = Observations(block, self.needs, self._hemisphere, self._months)
        return lambda step: self._compute(read, step)

    def _compute(self, read: Observations, step: int) -> Result:
        method, flags = self._method, read.read(_SOURCE, "status_flag", step).astype(np.int16)
        if not read.in_season(step):
            return Result({"status_flag": flags})
        concentration = read.read(_SOURCE, "concentration", step)
        ice, water = concentration >= method.ice_concentration, concentration < method.ice_concentration
        before, today, after = (
            read.remembered(_SOURCE, "multiyear_probability", step + offset) for offset in (-1, 0, 1)
        )
        probability, in_time, in_space = bayesian.fill_gaps(today, [before, after], ice, read.grid, method)
        known = np.isfinite(probability)
        flags |= (
            known * TypeFlag.HAS_TYPE | in_time * TypeFlag.FILLED_IN_TIME | in_space * TypeFlag.FILLED_IN_SPACE
        ).astype(np.int16)
        probability[known], added = self._corrected(read, step, probability[known], known)
        flags[known] |= added
        doubted = flags >= TypeFlag.FILLED_IN_TIME
        uncertainty = np.maximum(np.minimum(probability, 1 - probability), doubted * (1 - method.least_probability))
        values = {
            "concentration": concentration,
            "multiyear_probability": probability,
            "multiyear_fraction": np.where(water, 0, concentration * probability),
            "multiyear_fraction_uncertainty": np.where(
                water, 0, concentration * np.sqrt(uncertainty * (1 - uncertainty))
            ),
            "uncertainty": uncertainty,
            "ice_class": bayesian.classify(probability, water, method),
            "status_flag": flags,
        }
        return Result(values)

    def _corrected(
        self, read: Observations, step: int, probability: np.ndarray, where: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A corrected pixel gets the least probability that its class allows."""
        least, days = self._method.least_probability, range(step - self._spell, step + self._spell + 1)
        probabilities = read.series(_SOURCE, "multiyear_probability", days, where)
        temperatures = read.series("weather", "t2m", days, where)
        restored = corrections.probability_after_warm_spells(probabilities, temperatures, self._method)
        thawed = restored > probability
        probability = np.where(thawed, restored, probability)

        motions = [read.motion(step - back) for back in range(self._longest)]
        unbroken = [motion for motion in itertools.takewhile(bool, motions) if motion]
        known = {back: self._known_type(read, step - back) for back in self._method.backtracking_days}
        supported, refuted = corrections.backtracked_support(read.grid.positions()[where], unbroken, known, read.grid)
        missed, spurious = supported & (probability < least), refuted & (probability > 1 - least)
        flags = thawed * TypeFlag.TEMPERATURE_CORRECTED | (missed | spurious) * TypeFlag.DRIFT_CORRECTED
        flags |= (len(unbroken) < self._longest) * TypeFlag.NO_DRIFT
        return np.select([missed, spurious], [least, 1 - least], probability), flags.astype(np.int16)

    def _known_type(self, read: Observations, step: int) -> np.ndarray:
        water = read.read(_SOURCE, "concentration", step) < self._method.ice_concentration
        return np.where(water, 0, read.remembered(_SOURCE, "multiyear_probability", step))
