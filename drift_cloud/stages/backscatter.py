"""Stage backscatter: a scatterometer's observations to daily maps at 40 degrees."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from drift_cloud.grids import image_grid
from drift_cloud.products.daily_maps import grid_day
from drift_cloud.products.product import Block, Context, MissingInputError, Need, Product, Result, Stage
from drift_cloud.science.gridding.daily_map import GriddingSettings
from drift_cloud.stores.schema import Schema, Variable

_VARIABLE = Variable(
    "backscatter", "int16", {"long_name": "backscatter at 40 degrees", "units": "dB"}, 0.01, shuffle=True
)


def products(context: Context) -> list[Product]:
    if context.request.inputs.backscatter is None:
        raise MissingInputError("stage backscatter needs inputs: backscatter")
    return [DailyBackscatter(context)]


class DailyBackscatter(Product):
    stage = name = "backscatter"
    version = 2

    def __init__(self, context: Context) -> None:
        source = context.request.inputs.backscatter
        assert source is not None
        self._source, self._hemisphere, self._gridding = source, context.hemisphere, context.section(GriddingSettings)
        self.settings = {**self._gridding.recorded(), "reader": source.options()}
        self.needs = (Need("backscatter", source),)
        self.schema = Schema(
            image_grid(self._hemisphere), (_VARIABLE,), {"title": "Daily backscatter"}, context.chunk_steps(8)
        )

    def worker(self, block: Block) -> Callable[[int], Result]:
        def compute(step: int) -> Result:
            day, files = date.fromordinal(step), block.files["backscatter"].get(step, ())
            (found,) = grid_day(files, self._source, day, ("backscatter",), [self._hemisphere], self._gridding)
            return replace(found, values={"backscatter": found.values["tb"][0]} if found.values else {})

        return compute


STAGE = Stage("backscatter", products, supporting=True)
