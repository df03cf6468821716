"""Stage blend: the age recurrence, with the imagery assimilated into its multiyear ice on each freezing day."""

import importlib.util
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drift_cloud.errors import import_extra
from drift_cloud.land import land_mask
from drift_cloud.lazy import ndimage
from drift_cloud.products.observations import Observations, sensors_with, store_needs
from drift_cloud.products.product import Block, Context, MissingInputError, Need, Product, Stage
from drift_cloud.science.age.assimilation import BlendSettings, blend
from drift_cloud.science.age.model import Analyser
from drift_cloud.science.age.settings import SPACING_KM
from drift_cloud.science.tracking.blocks import cell_means
from drift_cloud.stages import age
from drift_cloud.stages.ice_type.settings import TypeSettings

_LEAST_CONCENTRATION, _COAST_CELLS = 0.15, 2


def products(context: Context) -> list[Product]:
    sensors = sensors_with(
        context, context.section(TypeSettings).sensors, context.section(BlendSettings).channels, "stage blend"
    )
    age.require_inputs(context, "blend")
    if context.request.stages is None and importlib.util.find_spec("sklearn") is None:
        raise MissingInputError("stage blend needs scikit-learn: pip install '.[ml]'", worth_saying=True)
    import_extra("sklearn", "ml")
    return [BlendedAge(context, sensors)]


class BlendedAge(age.IceAge):
    stage, name = "blend", "blended_age"

    def __init__(self, context: Context, sensors: dict[str, list[str]]) -> None:
        super().__init__(context)
        self._sensors, self._blend = sensors, context.section(BlendSettings)
        self._months = context.section(TypeSettings).freezing_months(self.hemisphere)
        self._observed = (
            *(Need(f"tb/{name}", any_grid=True) for name in sensors),
            *store_needs(context, ["backscatter"]),
        )
        self.needs += self._observed
        self.settings |= {
            "blend": self._blend.recorded(),
            "months": self._months,
            "sensors": context.section(TypeSettings).sensors,
        }
        self.schema = replace(self.schema, attrs={**self.schema.attrs, "title": "Sea-ice age, blended with imagery"})

    def analysers(self, block: Block) -> Callable[[int], Analyser | None]:
        read = Observations(block, self._observed, self.hemisphere, self._months)
        # Land in the footprint looks like first-year ice, and would wear the old ice off the coasts.
        offshore = ~ndimage.maximum_filter(land_mask(self.schema.grid), 2 * _COAST_CELLS + 1)

        def for_step(step: int) -> Analyser | None:
            if not read.in_season(step) or (sensor := read.first_sensor(self._sensors, step)) is None:
                return None

            def analyse(forecast: np.ndarray, concentration: np.ndarray) -> np.ndarray:
                maps = read.tb(sensor, self._sensors[sensor], step) | read.others(step, ["backscatter"])
                features = np.stack([cell_means(image.copy(), 2) for image in maps.values()], axis=-1)
                cells = (
                    offshore & (concentration >= _LEAST_CONCENTRATION) & np.isfinite(features[..., :-1]).all(axis=-1)
                )
                used = features[cells]
                return blend(forecast, used[:, np.isfinite(used).any(axis=0)], cells, SPACING_KM, self._blend, step)

            return analyse

        return for_step


STAGE = Stage("blend", products, BlendSettings)
