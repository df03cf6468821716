"""The merged store by the published method."""

from collections.abc import Callable, Container
from datetime import date

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.products.masks import MASKS_NEED, load_masks
from drift_cloud.products.product import MERGED, WIND_DRIFT, Block, Context, Need, Product, Result
from drift_cloud.products.sensor_fields import distinct, is_source, read_field, serving_offsets
from drift_cloud.science.merging.published import DailyField, merge_day
from drift_cloud.science.merging.vectors import SensorField
from drift_cloud.science.seen_ice import surface_flags
from drift_cloud.science.uncertainty import wind_uncertainties
from drift_cloud.seasons import season_of
from drift_cloud.sensors import sensor_of
from drift_cloud.stages.merge.common import MergeSection, merged_schema, merged_values
from drift_cloud.stores.store import Store


class PublishedMerge(Product):
    stage, name = "merge", MERGED
    version = 3

    def __init__(self, context: Context) -> None:
        self._hemisphere, self._merge = context.hemisphere, context.section(MergeSection)
        if self._merge.spacing_km not in (None, context.drift_grid.x_step):
            raise RequestError(
                "merge: spacing_km needs merge: {method: optimal}, since the published merge averages cell by cell on "
                "the sensors' grid. To make that finer, set drift: spacing_km."
            )
        self._sensors, self._has_wind = context.vector_stores(), context.has(WIND_DRIFT)
        by_season = wind_uncertainties(context.request.uncertainty, self._hemisphere)
        self._wind_uncertainty = {season: by_flag[30] for season, by_flag in by_season.items()}
        # A 48 h field serves both of the days that it spans.
        self.needs = tuple(
            Need(name, offsets=tuple(range(span)), expected=serving_offsets(name, span))
            for name, span in self._sensors.items()
        )
        self.needs += (MASKS_NEED,)
        if self._has_wind:
            self.needs += (Need(WIND_DRIFT, expected=(0,)),)
        self.settings = {
            **self._merge.recorded(exclude={"sources", "spacing_km"}),
            "wind_uncertainty": self._wind_uncertainty,
        }
        self.schema = merged_schema(context, WIND_DRIFT if self._has_wind else None, 64)

    def why_blank(self, step: int, stores: Container[str]) -> str:
        if season_of(date.fromordinal(step).month, self._hemisphere) == "summer" and WIND_DRIFT not in stores:
            return "no vectors, since in summer the published method takes only wind-driven drift"
        return ""

    def worker(self, block: Block) -> Callable[[int], Result]:
        stores = {name: block.store(name) for name in self._sensors}
        winds, masks = block.store(WIND_DRIFT) if self._has_wind else None, load_masks(block)

        def compute(step: int) -> Result:
            day = date.fromordinal(step)
            wind = _wind_field(winds, step) if winds and winds.has_data(step) else None
            ends = [(name, end) for name, span in self._sensors.items() for end in range(step, step + span)]
            fields = distinct(read_field(stores[name], name, end) for name, end in ends if stores[name].has_data(end))
            satellites = [self._day_of(field, stores[field.sensor], wind) for field in fields if field.lies_over(step)]
            if not satellites and wind is None:
                return Result.no_input()
            season = season_of(day.month, self._hemisphere)
            merged = merge_day(
                satellites, wind, self._wind_uncertainty[season], day, self._hemisphere, masks, self._merge
            )
            if wind is None and np.isnan(merged.drift).all():
                cause = "it is summer" if season == "summer" else "no sensor covers enough of the ice"
                return Result(
                    merged_values(merged, day), note=f"no vectors: {cause}, and there is no wind-driven drift"
                )
            return Result(merged_values(merged, day))

        return compute

    def _day_of(self, field: SensorField, store: Store, wind: DailyField | None) -> DailyField:
        """One day's share of a sensor's vectors, with the errors that their own uncertainty leaves out."""
        variance = (field.uncertainty / field.days) ** 2
        if field.days > 1.5:
            # The default is the change from day to day in the drift of IABP's buoys of 2024.
            variance += self._merge.daily_change_km**2
        if store.settings.get("method") == "refined":
            variance += self._merge.representativeness_km**2
        flags = field.flags
        if wind and is_source(field.sensor):
            # A product without flags does not say where the water is.
            flags = np.where(flags > 0, flags, surface_flags([wind.flags]))
        return DailyField(
            field.drift * (1 / field.days),
            np.sqrt(variance),
            flags,
            start_offset_hours=24 * (field.start - round(field.window[0])),
            end_offset_hours=24 * (field.end - round(field.window[1])),
            pole_hole_latitude=sensor_of(store.attrs).instrument.pole_hole_latitude,
            sensor=field.sensor,
            unseen_is_ice=store.attrs.get("ice_mask") == "concentration",
            unseen_is_missed=not is_source(field.sensor),
        )


def _wind_field(store: Store, step: int) -> DailyField:
    drift = store.read("dX", step) + 1j * store.read("dY", step)
    uncertainty, flags = store.read("uncert_dX_and_dY", step), store.read("status_flag", step)
    return DailyField(drift, uncertainty, flags, unseen_is_ice=False)
