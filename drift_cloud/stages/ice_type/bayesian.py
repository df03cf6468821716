"""type/bayesian: the daily probabilities with their gaps filled and their faults corrected, as classes."""

import itertools
from collections.abc import Callable

import numpy as np

from drift_cloud.flags import IceClass, TypeFlag, flag_attributes
from drift_cloud.products.daily_drift import drift_need
from drift_cloud.products.observations import Observations, store_needs, type_schema
from drift_cloud.products.product import Block, Context, Need, Product, Result
from drift_cloud.science.ice_type import bayesian, corrections, edge
from drift_cloud.science.ice_type.retrievals import MULTIYEAR
from drift_cloud.stages.ice_type.bayesian_retrieval import EDGE_CLASS, OUTPUTS, Uncorrected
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
    version = 3

    def __init__(self, context: Context, source: Uncorrected) -> None:
        self._hemisphere, self._months, self._method = source.hemisphere, source.months, source.method
        self._spell, self._longest = self._method.longest_spell_days, max(self._method.backtracking_days, default=0)
        window = range(-self._spell, self._spell + 1)
        self._has_concentration = source.concentration is not None
        stand_ins = () if self._has_concentration else edge.STAND_IN_OFFSETS
        others = {*window, *stand_ins, *(-days for days in self._method.backtracking_days)} - {0}
        self.needs = (
            Need(_SOURCE),
            Need(_SOURCE, offsets=tuple(sorted(others)), essential=False),
            *store_needs(context, ["weather"], window),
            *filter(None, [drift_need(context, tuple(range(-self._longest, 1)), essential=False)]),
        )
        self.settings = source.settings | self._method.recorded()
        classes = Variable("ice_class", "int8", {"long_name": "ice class", **flag_attributes(IceClass)})
        self.schema = type_schema(context, "Bayesian ice type", _OUTPUTS, classes, EDGE_CLASS)

    def worker(self, block: Block) -> Callable[[int], Result]:
        read = Observations(block, self.needs, self._hemisphere, self._months)
        return lambda step: self._compute(read, step)

    def _compute(self, read: Observations, step: int) -> Result:
        method, flags = self._method, read.read(_SOURCE, "status_flag", step).astype(np.int16)
        if not read.in_season(step):
            return Result({"status_flag": flags})
        concentration = read.read(_SOURCE, "concentration", step)
        barred = flags & (TypeFlag.LAND_OR_COAST | TypeFlag.OUTSIDE_MAXIMUM_EXTENT)
        cover = np.where(barred, np.nan, self._cover(read, step, edge.STAND_IN_OFFSETS))
        ice, water = cover >= method.ice_concentration, cover < method.ice_concentration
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
        # The ATBD gives no amount for filled and corrected pixels. They are no surer than their class requires.
        uncertainty = np.maximum(np.minimum(probability, 1 - probability), doubted * (1 - method.least_probability))
        spread = np.sqrt(uncertainty * (1 - uncertainty))
        values = {
            "concentration": concentration,
            "multiyear_probability": probability,
            "multiyear_fraction": concentration * np.where(water, 0, probability),
            "multiyear_fraction_uncertainty": concentration * np.where(water, 0, spread),
            "uncertainty": uncertainty,
            "ice_class": bayesian.classify(probability, water, method),
            "edge_class": read.read(_SOURCE, "edge_class", step),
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
        water = self._cover(read, step) < self._method.ice_concentration
        return np.where(water, 0, read.remembered(_SOURCE, "multiyear_probability", step))

    def _cover(self, read: Observations, step: int, offsets: tuple[int, ...] = (0,)) -> np.ndarray:
        """What tells ice from water: the input's concentration, or else the edge classes of these days."""
        if self._has_concentration:
            return read.read(_SOURCE, "concentration", step)
        return edge.nominal_concentration(
            [read.read(_SOURCE, "edge_class", step + each) for each in offsets], read.grid
        )
