"""The merged store by optimal interpolation."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np

from drift_cloud.flags import ShapedBy, flag_attributes
from drift_cloud.products.ice_cover import ice_cover_need
from drift_cloud.products.masks import MASKS_NEED
from drift_cloud.products.product import MERGED, Block, Context, MissingInputError, Need, Product, Result
from drift_cloud.products.sensor_fields import serving_offsets
from drift_cloud.products.wind_model import PARAMETERS, PARAMETERS_NEED
from drift_cloud.science.merging.cells import labelled
from drift_cloud.science.merging.corrections import correction_of
from drift_cloud.stages.merge.common import MergeSection, merged_schema, merged_values
from drift_cloud.stages.merge.days import VECTOR_DAYS, WIND_DAYS, Days, MergeInputs
from drift_cloud.stages.merge.observed_days import BACKGROUND_DAYS, OBSERVED_DAYS, ObservedDays
from drift_cloud.stores.schema import Variable

_WIND_SHARE = Variable(
    "wind_share", "uint8", {"long_name": "share of the wind model's error that stays in the vector", "units": "1"}, 0.01
)
_SHAPED_BY = Variable(
    "shaped_by",
    "int8",
    {"long_name": "what shaped the vector beside gridded drift and wind", **flag_attributes(ShapedBy)},
)


class OptimalMerge(Product):
    stage, name = "merge", MERGED
    version = 2

    def __init__(self, context: Context) -> None:
        merge, concentration = context.section(MergeSection), context.request.inputs.concentration
        has_wind = context.has("wind") and context.has(PARAMETERS)
        self.schema = merged_schema(context, PARAMETERS if has_wind else None, 16, _WIND_SHARE, _SHAPED_BY)
        self.inputs = inputs = MergeInputs(
            context.drift_grid,
            context.hemisphere,
            self.schema.grid.x_step,
            context.vector_stores(),
            context.observed_stores(),
            has_wind,
            concentration,
            bool(context.request.inputs.maximum_drift),
            merge.representativeness_km,
        )
        if not (concentration or inputs.sensors):
            raise MissingInputError("the optimal merge needs inputs: concentration, or gridded drift, to find the ice")

        def round_each(days: range) -> tuple[int, ...]:
            """Observations are compared with the backgrounds of other days, and those have needs of their own."""
            others = BACKGROUND_DAYS if inputs.observed else range(1)
            return tuple(range(days[0] + others[0], days[-1] + others[-1] + 1))

        grid = context.drift_grid
        self.needs = tuple(
            Need(name, offsets=round_each(VECTOR_DAYS), grid=grid, expected=serving_offsets(name, span))
            for name, span in inputs.sensors.items()
        )
        self.needs += tuple(Need(name, offsets=tuple(OBSERVED_DAYS), any_grid=True) for name in inputs.observed)
        if has_wind:
            self.needs += (Need("wind", offsets=round_each(WIND_DAYS), grid=grid, expected=(0,)),)
            self.needs += (replace(PARAMETERS_NEED, grid=grid),)
        if concentration:
            self.needs += (ice_cover_need(concentration, round_each(range(-1, 1))),)
        if inputs.has_limit:
            self.needs += (replace(MASKS_NEED, grid=grid),)
        self.settings = {
            **merge.recorded(include={"method", "representativeness_km"}),
            "ice_mask": concentration.options() if concentration else "sensors",
        }

    def worker(self, block: Block) -> Callable[[int], Result]:
        inputs = self.inputs
        days = Days(inputs, block)
        observed = ObservedDays(inputs, block, days)

        def compute(step: int) -> Result:
            # First, since it goes through the days before, and the inputs are best read in order.
            misfits = observed.misfits_round(step)
            surface, background = days.surface(step), days.background(step, inputs.spacing_km)
            if surface is None or background is None:
                return Result.no_input("nothing says where the ice is")
            cells = background.free.cells
            correction = correction_of(background, misfits, step, inputs.hemisphere)
            counts = days.sensor_count(step, cells) + observed.source_count(step, cells)
            merged = labelled(background, correction, surface, counts, days.is_fitted(step, cells), inputs.hemisphere)
            if len(cells) and np.isnan(merged.drift).all():
                return Result.no_input("there is no wind, and no vector is near enough")
            further = {"wind_share": merged.wind_share, "shaped_by": merged.shaped_by}
            return Result(merged_values(merged, date.fromordinal(step)) | further)

        return compute
