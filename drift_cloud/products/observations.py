"""What the ice-type methods and the blend read, all on the 12.5 km grid, and where they may not retrieve."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from drift_cloud.flags import TypeFlag, flag_attributes
from drift_cloud.grids import drift_grid, image_grid
from drift_cloud.land import land_mask
from drift_cloud.lazy import ndimage
from drift_cloud.products.daily_drift import DailyDrift
from drift_cloud.products.masks import known_mask
from drift_cloud.products.product import Block, Context, MissingInputError, Need
from drift_cloud.science.age.motion import daily_drift
from drift_cloud.science.age.settings import AgeSettings
from drift_cloud.science.gridding.resampling import nearest
from drift_cloud.science.ice_type.advection import Motion
from drift_cloud.science.surface import too_warm_for_ice
from drift_cloud.science.waters import waters_of
from drift_cloud.stores.schema import Schema, Variable
from drift_cloud.stores.store import Store

WEATHER_FIELDS = ("t2m", "sst", "tcwv", "tclw", "wind_speed")
OTHER_FIELDS = ("backscatter", *WEATHER_FIELDS)
INPUT_OF_STORE = {"weather": "era5", "backscatter": "backscatter"}
STATUS_FLAG = Variable("status_flag", "int16", {"standard_name": "status_flag", **flag_attributes(TypeFlag)})
# By units. All else is a fraction.
_SCALES = {"K": 0.01, "kg m-2": 2e-3, "m s-1": 0.01, "m": 1e-3}


def sensors_with(
    context: Context, named: Sequence[str] | None, channels: Sequence[str], purpose: str, amsr_only: bool = False
) -> dict[str, list[str]]:
    """The sensors whose stores have these channels, with their own labels for them: the `named` ones, or all."""
    found = {}
    for name in named or context.request.inputs.imagery or [name.removeprefix("tb/") for name in context.names("tb/")]:
        gridded = context.layout(f"tb/{name}")["labels"]["channel"] if context.has(f"tb/{name}") else []
        # SMMR's 18 GHz stands for 19.
        labels = [label if label in gridded else label.replace("19", "18") for label in channels]
        if set(labels) <= set(gridded) and not (
            amsr_only and context.sensor(f"tb/{name}").instrument.uncertainty_class != "amsr"
        ):
            found[name] = labels
    if not found:
        kind = "an AMSR sensor" if amsr_only else "a sensor"
        raise MissingInputError(f"{purpose} needs {kind} in inputs: imagery with channels: [{', '.join(channels)}]")
    return found


def store_of(field: str) -> str:
    """The store that holds one of `OTHER_FIELDS`."""
    return "weather" if field in WEATHER_FIELDS else field


def store_needs(context: Context, names: Iterable[str], offsets: Iterable[int] = (0,)) -> tuple[Need, ...]:
    """Of the stores weather and backscatter, those that exist or that the run file's inputs can give."""
    found = (name for name in names if getattr(context.request.inputs, INPUT_OF_STORE[name]) or context.has(name))
    return tuple(Need(name, offsets=tuple(offsets), essential=False, any_grid=True) for name in found)


def type_schema(
    context: Context, title: str, outputs: Mapping[str, Mapping[str, Any]], *more: Variable, **labels: Any
) -> Schema:
    variables = [
        Variable(name, "uint16", attrs, 0.01 if name == "chi_square" else _SCALES.get(attrs["units"], 1e-4))
        for name, attrs in outputs.items()
    ]
    return Schema(
        image_grid(context.hemisphere),
        (*variables, *more, STATUS_FLAG),
        {"title": title},
        context.chunk_steps(8),
        labels,
    )


class Observations:
    """For one block. What a store lacks, or a store that is not among `needs`, reads as NaN."""

    def __init__(self, block: Block, needs: Sequence[Need], hemisphere: str, months: Sequence[int]) -> None:
        self._hemisphere, self._months = hemisphere, months
        self.grid = image_grid(hemisphere)
        self._stores = {need.name: block.store(need.name) for need in needs if need.source is None}
        self._drift = DailyDrift(block, next((need for need in needs if need.name.startswith("drift")), None))
        self._unknown = np.broadcast_to(np.float32(np.nan), self.grid.shape)
        # Windows slide a day at a time, so each map would else be decoded once for every day of the window.
        self.remembered: Callable[[str, str, int], np.ndarray] = lru_cache(64)(self.read)
        self.motion: Callable[[int], Motion | None] = lru_cache(64)(self._motion)

    def has_data(self, store: str, step: int) -> bool:
        return store in self._stores and self._stores[store].has_data(step)

    def read(self, store: str, variable: str, step: int, channel: str | None = None) -> np.ndarray:
        if not self.has_data(store, step):
            return self._unknown
        source: Store = self._stores[store]
        values = source.read(variable, step, source.labels("channel").index(channel) if channel else None)
        return values if source.grid == self.grid else nearest(values, source.grid, self.grid, np.nan)

    def first_sensor(self, sensors: Iterable[str], step: int) -> str | None:
        return next((name for name in sensors if self.has_data(f"tb/{name}", step)), None)

    def tb(self, sensor: str, labels: Sequence[str], step: int) -> dict[str, np.ndarray]:
        return {label.replace("18", "19"): self.read(f"tb/{sensor}", "tb", step, label) for label in labels}

    def others(self, step: int, names: Iterable[str] = OTHER_FIELDS) -> dict[str, np.ndarray]:
        return {name: self.read(store_of(name), name, step) for name in names}

    def series(self, store: str, variable: str, steps: range, where: np.ndarray) -> np.ndarray:
        """(day, point)."""
        return np.stack([self.remembered(store, variable, step)[where] for step in steps])

    def in_season(self, step: int) -> bool:
        return date.fromordinal(step).month in self._months

    def excluded(self, step: int, with_coast: bool = True) -> np.ndarray:
        """The `TypeFlag` that bars each pixel, or 0."""
        land = self._land_and_coast if with_coast else land_mask(self.grid)
        if not self.in_season(step):
            return np.where(land, TypeFlag.LAND_OR_COAST, TypeFlag.OUTSIDE_FREEZING_SEASON)
        masks = self._stores["masks"]
        extents, month = known_mask(masks, "maximum_extent"), date.fromordinal(step).month
        if extents is not None and extents[month - 1].any():
            outside = ~nearest(extents[month - 1], masks.grid, self.grid, False)
        else:
            outside = too_warm_for_ice(self._hemisphere)
        return np.select([land, outside], [TypeFlag.LAND_OR_COAST, TypeFlag.OUTSIDE_MAXIMUM_EXTENT])

    @cached_property
    def _land_and_coast(self) -> np.ndarray:
        return np.asarray(ndimage.maximum_filter(land_mask(self.grid), 3))

    def _motion(self, step: int) -> Motion | None:
        grid = drift_grid(self._hemisphere)
        displacement = daily_drift(self._drift.vectors(step), grid, AgeSettings())[0]
        waters = waters_of(self._hemisphere, grid.x_step)
        return Motion.filled(waters, displacement) if np.isfinite(displacement).any() else None
