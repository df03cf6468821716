"""The merged store by optimal interpolation."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache, partial

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag, ParameterFlag
from drift_cloud.products.ice_cover import IceCover, ice_cover_need
from drift_cloud.products.masks import MASKS_NEED, load_masks
from drift_cloud.products.product import MERGED, Block, Context, Need, Product, Result
from drift_cloud.products.sensor_fields import SeenIce, distinct, read_field
from drift_cloud.products.wind_model import PARAMETERS, PARAMETERS_NEED, WindModel
from drift_cloud.science.merging import optimal
from drift_cloud.science.merging.cells import cells_near_ice, cells_with_ice, labelled
from drift_cloud.science.merging.errors import Judged, fine_motion, judge
from drift_cloud.science.merging.layers import Layer, join, nominal_days
from drift_cloud.science.merging.vectors import SensorField
from drift_cloud.science.uncertainty import PUBLISHED
from drift_cloud.science.waters import Waters, waters_of
from drift_cloud.stages.merge.common import MergeSection, merged_schema, merged_values
from drift_cloud.stores.schema import Variable
from drift_cloud.stores.store import Store

# The days round a day whose vectors it uses. The wind goes back further, to where the first of those began.
_VECTOR_DAYS, _WIND_DAYS = range(-7, 4), range(-10, 4)
# For the vectors that are withheld in summer, on AMSR's winter uncertainty. Assumed: the data can only raise it.
_SUMMER_FACTOR = 2.0
_WIND_SHARE = Variable(
    "wind_share", "uint8", {"long_name": "share of the wind model's error that stays in the vector", "units": "1"}, 0.01
)


class OptimalMerge(Product):
    stage, name = "merge", MERGED

    def __init__(self, context: Context) -> None:
        inputs = context.request.inputs
        self.hemisphere, self.merge = context.hemisphere, context.section(MergeSection)
        self.sensors, self.has_wind = context.vector_stores(), context.has("wind") and context.has(PARAMETERS)
        self.concentration, self.has_limit = inputs.concentration, bool(inputs.maximum_drift)
        self.needs = tuple(Need(name, offsets=tuple(_VECTOR_DAYS)) for name in self.sensors)
        if self.has_wind:
            self.needs += (Need("wind", offsets=tuple(_WIND_DAYS)), PARAMETERS_NEED)
        if self.concentration:
            self.needs += (ice_cover_need(self.concentration, (-1, 0)),)
        if self.has_limit:
            self.needs += (MASKS_NEED,)
        self.settings = {
            **self.merge.recorded(include={"method", "representativeness_km"}),
            "ice_mask": self.concentration.options() if self.concentration else "sensors",
        }
        self.schema = merged_schema(context, PARAMETERS if self.has_wind else None, 16, _WIND_SHARE)

    def worker(self, block: Block) -> Callable[[int], Result]:
        days, spacing_km = Days(self, block), self.schema.grid.x_step

        def compute(step: int) -> Result:
            surface, winds = days.surface(step), days.winds(step)
            if surface is None:
                return Result.no_input("nothing says where the ice is")
            wanted = surface >= FIRST_VECTOR_FLAG
            found = optimal.estimate(
                days.layers(step), days.fine_motion(step), winds, wanted, step, self.hemisphere, spacing_km
            )
            merged = labelled(found, surface, days.fields_over(step), days.has_fitted_parameters(step))
            if wanted.any() and np.isnan(merged.drift).all():
                return Result.no_input("there is no wind, and no vector is near enough")
            return Result(merged_values(merged, date.fromordinal(step)) | {"wind_share": merged.wind_share})

        return compute


class Days:
    """What a block's days are made from. Each field is read and judged once, for all the days that use it."""

    def __init__(self, product: OptimalMerge, block: Block) -> None:
        self._waters = waters = waters_of(product.hemisphere, product.schema.grid.x_step)
        stores = {name: block.store(name) for name in product.sensors}
        model = WindModel(block, product.hemisphere) if product.has_wind else None
        cover = IceCover(block, product.concentration, product.hemisphere) if product.concentration else None
        self._seen = SeenIce(block, product.sensors)
        self._limit = load_masks(block).drift if product.has_limit else None
        # A cache of a method would keep this object, and its 100 MB, until the next full garbage collection.
        self._fields = lru_cache(len(_VECTOR_DAYS))(partial(_read_fields, product, stores))
        judging = partial(judge, sea=waters.sea, spacing_km=waters.grid.x_step)
        self._judged = lru_cache(len(stores) * (len(_VECTOR_DAYS) + 1))(judging)
        self._layer = lru_cache(2 * len(_VECTOR_DAYS))(partial(join, hemisphere=product.hemisphere))
        self._free_drift = lru_cache(len(_WIND_DAYS))(partial(_read_free_drift, model))
        self._ice = lru_cache(2)(partial(_read_ice, cover, waters))

    def layers(self, step: int) -> list[Layer]:
        groups: dict[tuple[int, int], list[Judged]] = {}
        for judged in self._judged_round(step):
            groups.setdefault(nominal_days(judged.field), []).append(judged)
        return [self._layer(tuple(groups[days])) for days in sorted(groups)]

    def fine_motion(self, step: int) -> np.ndarray:
        return fine_motion(self._judged_round(step), step, self._waters.grid.shape, self._waters.grid.x_step)

    def fields_over(self, step: int) -> list[SensorField]:
        return [judged.field for judged in self._judged_round(step) if judged.field.lies_over(step)]

    def winds(self, step: int) -> dict[int, np.ndarray]:
        found = {step + offset: self._free_drift(step + offset) for offset in _WIND_DAYS}
        return {day: maps[0] for day, maps in found.items() if maps}

    def has_fitted_parameters(self, step: int) -> np.ndarray | bool:
        maps = self._free_drift(step)
        return maps[1] == ParameterFlag.FITTED if maps else False

    def surface(self, step: int) -> np.ndarray | None:
        """NOMINAL_QUALITY in the cells to fill, and elsewhere the flag that says why not."""
        known = [flags for flags in (self._ice(step - 1), self._ice(step)) if flags is not None]
        if known:
            flags = np.max(known, axis=0)
        elif (seen := self._seen.flags(step)) is not None:
            flags = cells_near_ice(seen, self._waters)
        else:
            return None
        if self._limit is not None:
            flags[(flags >= FIRST_VECTOR_FLAG) & ~self._limit] = DriftFlag.MASKED_OUTSIDE_ICEDRIFT
        return np.asarray(flags)

    def _judged_round(self, step: int) -> list[Judged]:
        fields = distinct(field for offset in _VECTOR_DAYS for field in self._fields(step + offset))
        return list(map(self._judged, fields))


def _read_fields(product: OptimalMerge, stores: Mapping[str, Store], step: int) -> list[SensorField]:
    summer_km = _SUMMER_FACTOR * PUBLISHED[product.hemisphere]["amsr"][DriftFlag.NOMINAL_QUALITY]
    fields = []
    for name, store in stores.items():
        if store.has_data(step):
            field = read_field(store, name, step, summer_km)
            if store.settings.get("method") == "refined":
                field = replace(field, uncertainty=np.hypot(field.uncertainty, product.merge.representativeness_km))
            fields.append(field)
    return fields


def _read_free_drift(model: WindModel | None, step: int) -> tuple[np.ndarray, np.ndarray] | None:
    return model.free_drift(step) if model and model.has_wind(step) else None


def _read_ice(cover: IceCover | None, waters: Waters, step: int) -> np.ndarray | None:
    concentration = cover.concentration(step) if cover else None
    return None if concentration is None else cells_with_ice(concentration, waters)
