"""Stage merge: every source of a day into the record's main field."""

from collections.abc import Callable
from datetime import date

import numpy as np

from drift_cloud.products.drift_variables import DRIFT_VARIABLES, TREND_WARNING, drift_values
from drift_cloud.products.masks import MASKS_NEED, load_masks
from drift_cloud.products.product import (
    MERGED,
    WIND_DRIFT,
    Block,
    Context,
    MissingInputError,
    Need,
    Product,
    Result,
    Stage,
)
from drift_cloud.science.merging.published import DailyField, MergeSettings, merge_day
from drift_cloud.science.uncertainty import wind_uncertainties
from drift_cloud.seasons import DAY_SECONDS, noon, season_of
from drift_cloud.sensors import sensor_named
from drift_cloud.stores.schema import Schema
from drift_cloud.stores.store import Store


def products(context: Context) -> list[Product]:
    if not (context.sensor_stores() or context.has(WIND_DRIFT)):
        raise MissingInputError("stage merge needs the stage drift or wind-drift to have run")
    return [MergedDrift(context)]


class MergedDrift(Product):
    stage, name = "merge", MERGED
    version = 2

    def __init__(self, context: Context) -> None:
        self._hemisphere, self._merge = context.hemisphere, context.section(MergeSettings)
        self._sensors, self._has_wind = context.sensor_stores(), context.has(WIND_DRIFT)
        by_season = wind_uncertainties(context.request.uncertainty, self._hemisphere)
        self._wind_uncertainty = {season: by_flag[30] for season, by_flag in by_season.items()}
        # A 48 h field serves both of the days that it spans.
        self.needs = tuple(Need(name, offsets=tuple(range(span))) for name, span in self._sensors.items())
        self.needs += (MASKS_NEED,)
        if self._has_wind:
            self.needs += (Need(WIND_DRIFT),)
        self.settings = {**self._merge.recorded(), "wind_uncertainty": self._wind_uncertainty}
        attrs = {"title": "Sea-ice drift merged from satellites and the free-drift model", "warning": TREND_WARNING}
        self.schema = Schema(context.drift_grid, DRIFT_VARIABLES, attrs, context.chunk_steps(64), span_days=1)

    def worker(self, block: Block) -> Callable[[int], Result]:
        sensors = {block.store(name): span for name, span in self._sensors.items()}
        winds, masks = block.store(WIND_DRIFT) if self._has_wind else None, load_masks(block)

        def compute(step: int) -> Result:
            day = date.fromordinal(step)
            ends = ((store, end, span) for store, span in sensors.items() for end in range(step, step + span))
            satellites = [self._satellite_field(store, end, span) for store, end, span in ends if store.has_data(end)]
            wind = _field(winds, step) if winds and winds.has_data(step) else None
            if not satellites and wind is None:
                return Result.no_input()
            season = season_of(day.month, self._hemisphere)
            merged = merge_day(
                satellites, wind, self._wind_uncertainty[season], day, self._hemisphere, masks, self._merge
            )
            values = drift_values(merged.drift, merged.uncertainty, merged.flags, noon(day) - DAY_SECONDS, noon(day))
            if wind is None and np.isnan(merged.drift).all():
                cause = "it is summer" if season == "summer" else "no sensor covers enough of the ice"
                return Result(values, note=f"no vectors: {cause}, and there is no wind-driven drift")
            return Result(values)

        return compute

    def _satellite_field(self, store: Store, step: int, span: int) -> DailyField:
        """One day's share of a sensor's vectors, with the errors that their own uncertainty leaves out."""
        whole = _field(store, step)
        variance = (whole.uncertainty / span) ** 2
        if span > 1:
            variance += self._merge.daily_change_km**2
        if store.settings.get("method") == "refined":
            variance += self._merge.representativeness_km**2
        start_hours = (store.read("t0", step) - noon(date.fromordinal(step - span))) / 3600
        end_hours = (store.read("t1", step) - noon(date.fromordinal(step))) / 3600
        hole = sensor_named(store.attrs["sensor"]).instrument.pole_hole_latitude
        return DailyField(whole.drift * (1 / span), np.sqrt(variance), whole.flags, start_hours, hole, end_hours)


def _field(store: Store, step: int) -> DailyField:
    drift = store.read("dX", step) + 1j * store.read("dY", step)
    return DailyField(drift, store.read("uncert_dX_and_dY", step), store.read("status_flag", step))


STAGE = Stage("merge", products, MergeSettings)
