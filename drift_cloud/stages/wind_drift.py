"""Stage wind-drift: the free-drift model, run on each day's wind, over that day's ice."""

from collections.abc import Callable
from datetime import date
from functools import lru_cache

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag, ParameterFlag
from drift_cloud.products.drift_variables import DRIFT_VARIABLES, TREND_WARNING, drift_values
from drift_cloud.products.ice_cover import IceCover, ice_cover_need
from drift_cloud.products.masks import MASKS_NEED, load_masks
from drift_cloud.products.product import (
    WIND_DRIFT,
    Block,
    Context,
    MissingInputError,
    Need,
    Product,
    Result,
    Stage,
)
from drift_cloud.products.sensor_fields import SeenIce, seen_ice_needs
from drift_cloud.products.wind_model import PARAMETERS, PARAMETERS_NEED, WindModel
from drift_cloud.science.tracking.blocks import screen
from drift_cloud.science.tracking.settings import TrackingSettings
from drift_cloud.science.uncertainty import wind_uncertainties
from drift_cloud.seasons import DAY_SECONDS, noon, season_of
from drift_cloud.stages.tune import FreeDriftParameters, TuneSettings
from drift_cloud.states import State
from drift_cloud.stores.schema import Schema


def products(context: Context) -> list[Product]:
    request = context.request
    if not context.has("wind"):
        raise MissingInputError("stage wind-drift needs the stage wind to have run")
    if not (request.inputs.concentration or context.vector_stores()):
        raise MissingInputError("stage wind-drift needs an ice mask: inputs: concentration, or a drift store", True)
    needs_no_fit = request.inputs.free_drift_parameters or context.section(TuneSettings).parameters == "published"
    if needs_no_fit and PARAMETERS not in context.planned:
        parameters = FreeDriftParameters(context)
        return [parameters, WindDrift(context, parameters.schema.attrs["parameters"])]
    if not context.has(PARAMETERS):
        raise MissingInputError("stage wind-drift needs the stage tune to have run, or tune: {parameters: published}")
    return [WindDrift(context, context.attrs(PARAMETERS)["parameters"])]


class WindDrift(Product):
    stage, name = "wind-drift", WIND_DRIFT
    version = 3

    def __init__(self, context: Context, origin: str) -> None:
        request = context.request
        self._hemisphere, self._tracking = context.hemisphere, context.section(TrackingSettings)
        self._concentration = request.inputs.concentration
        self._sensors = {} if self._concentration else context.vector_stores()
        self._uncertainty = wind_uncertainties(request.uncertainty, self._hemisphere)
        self.needs = (Need("wind"), PARAMETERS_NEED, MASKS_NEED)
        self.needs += seen_ice_needs(self._sensors)
        if self._concentration:
            self.needs += (ice_cover_need(self._concentration, (-1, 0)),)
        screening = self._tracking.recorded(include={"ice_concentration", "block_radius_km", "reduced_block_radius_km"})
        mask = self._concentration.options() | screening if self._concentration else "sensors"
        self.settings = {"uncertainty": self._uncertainty, "ice_mask": mask}
        attrs = {"title": "Sea-ice drift from ERA5 winds by the free-drift model", "sensor": "era5-wind"}
        attrs |= {"parameters": origin, "warning": TREND_WARNING}
        self.schema = Schema(context.drift_grid, DRIFT_VARIABLES, attrs, context.chunk_steps(64), span_days=1)

    def worker(self, block: Block) -> Callable[[int], Result]:
        model, masks = WindModel(block, self._hemisphere), load_masks(block)
        screening = self._from_concentration(block) if self._concentration else SeenIce(block, self._sensors).flags

        def compute(step: int) -> Result:
            day = date.fromordinal(step)
            if not model.has_wind(step):
                return Result.no_input()
            if (flags := screening(step)) is None:
                return Result.no_input("there is wind, but nothing says where the ice is")
            drift, origin = model.free_drift(step)
            ice = flags >= FIRST_VECTOR_FLAG
            outside = ice & ~masks.drift_area(ice)
            flags[outside], ice[outside] = masks.outside_flag, False
            windless = ice & np.isnan(drift)
            flags[ice] = np.where(
                origin[ice] == ParameterFlag.FITTED, DriftFlag.NOMINAL_QUALITY, DriftFlag.GAPFILLED_WIND_PARAMETER
            )
            flags[windless] = DriftFlag.MISSING_INPUT_DATA
            by_flag = self._uncertainty[season_of(day.month, self._hemisphere)]
            # The table has no value for hemispheric means, which cannot be better than either kind of map.
            by_origin = np.array([np.nan, max(by_flag.values()), by_flag[23], by_flag[30]])
            values = drift_values(
                np.where(ice, drift, np.nan), by_origin[origin], flags, noon(day) - DAY_SECONDS, noon(day)
            )
            if not windless.any():
                return Result(values)
            note = f"the wind does not cover {windless.sum()} of {ice.sum()} ice cells"
            return Result(values, State.DONE if self._is_cut_at_a_latitude(ice, windless) else State.INCOMPLETE, note)

        return compute

    def _is_cut_at_a_latitude(self, ice: np.ndarray, windless: np.ndarray) -> bool:
        """Winds are often fetched for a polar cap. If that holds most of the ice, no later run can do better."""
        latitude = np.abs(self.schema.grid.longitudes_latitudes()[1])
        covered = ice & ~windless
        return bool(covered.sum() > windless.sum() and latitude[windless].max() <= latitude[covered].min())

    def _from_concentration(self, block: Block) -> Callable[[int], np.ndarray | None]:
        """Screened as for tracking, so that the edge of the field does not jump when the wind takes over."""
        assert self._concentration is not None
        surface = lru_cache(2)(
            IceCover(block, self._concentration, self._hemisphere, self._tracking.ice_concentration).surface
        )

        def screening(step: int) -> np.ndarray | None:
            start, end = surface(step - 1), surface(step)
            return None if start is None or end is None else screen(start, end, None, self._tracking)

        return screening


STAGE = Stage("wind-drift", products)
