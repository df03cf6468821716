"""type/asimir: nine parameters by optimal estimation."""

from collections.abc import Mapping
from datetime import date
from functools import cache, partial

import numpy as np

from drift_cloud.files.opening import with_file
from drift_cloud.products.observations import WEATHER_FIELDS, sensors_with, type_schema
from drift_cloud.products.product import UNDATED, Block, Context, FilesByStep, Need, Product
from drift_cloud.readers import climatology
from drift_cloud.science.gridding.resampling import nearest
from drift_cloud.science.ice_type.retrievals import Asimir
from drift_cloud.stages.ice_type.pointwise import DailyRetrieval, Retriever
from drift_cloud.stages.ice_type.settings import TypeSettings


def products(context: Context) -> list[Product]:
    return [AsimirMaps(context)]


class AsimirMaps(DailyRetrieval):
    stage, name = "type", "type/asimir"

    def __init__(self, context: Context) -> None:
        self._method, self._snow = context.section(TypeSettings).asimir, context.request.inputs.snow_depth
        super().__init__(
            context,
            sensors_with(
                context, context.section(TypeSettings).sensors, self._method.channels, "asimir", amsr_only=True
            ),
            WEATHER_FIELDS,
        )
        if self._snow:
            self.needs += (Need("snow_depth", self._snow, period=UNDATED, essential=False),)
        self.settings |= self._method.recorded() | {"snow_depth": self._snow and self._snow.options()}
        self.schema = type_schema(context, "Ice, sea and air by ASIMIR", Asimir.outputs)

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        self._snow_depth(files, 1)

    def retriever(self, block: Block) -> Retriever:
        retrieve, snow_depth = Asimir(self.hemisphere, self._method), cache(partial(self._snow_depth, block.files))
        return lambda step, fields, excluded: retrieve(fields | snow_depth(date.fromordinal(step).month), excluded)

    def _snow_depth(self, files: Mapping[str, FilesByStep], month: int) -> dict[str, np.ndarray]:
        if self._snow is None:
            return {}
        read = partial(climatology.snow_depth, month=month, variable=self._snow.variable)
        return {
            "snow_depth": nearest(*with_file(files["snow_depth"][UNDATED.start][0], read), self.schema.grid, np.nan)
        }
