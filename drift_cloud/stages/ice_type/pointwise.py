"""The products in which each day stands alone."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from drift_cloud.products.masks import MASKS_NEED
from drift_cloud.products.observations import Observations, store_needs, store_of
from drift_cloud.products.product import Block, Context, Need, Product, Result
from drift_cloud.stages.ice_type.settings import TypeSettings

# From a step, its fields by name and the flags that exclude pixels, to the store's maps.
Retriever = Callable[[int, dict[str, np.ndarray], np.ndarray], Mapping[str, np.ndarray]]
TYPE_MASKS_NEED = replace(MASKS_NEED, any_grid=True)


class DailyRetrieval(Product):
    """Each day is retrieved from the first of `sensors` that has it, with `others` from backscatter and weather."""

    def __init__(self, context: Context, sensors: Mapping[str, list[str]], others: Sequence[str]) -> None:
        self.hemisphere, self.months = (
            context.hemisphere,
            context.section(TypeSettings).freezing_months(context.hemisphere),
        )
        self.sensors, self._others = sensors, others
        stores = dict.fromkeys(map(store_of, others))
        self.needs = (*(Need(f"tb/{name}") for name in sensors), *store_needs(context, stores), TYPE_MASKS_NEED)
        self.settings = {"months": self.months, "sensors": context.section(TypeSettings).sensors}

    @abstractmethod
    def retriever(self, block: Block) -> Retriever: ...

    def worker(self, block: Block) -> Callable[[int], Result]:
        observations, retrieve = Observations(block, self.needs, self.hemisphere, self.months), self.retriever(block)

        def compute(step: int) -> Result:
            if (sensor := observations.first_sensor(self.sensors, step)) is None:
                return Result.no_input()
            if not observations.in_season(step):
                return Result({"status_flag": observations.excluded(step)})
            fields = observations.tb(sensor, self.sensors[sensor], step) | observations.others(step, self._others)
            return Result(retrieve(step, fields, observations.excluded(step)))

        return compute
