"""The optimal merge's background for the days of a block: from gridded drift, winds and the ice cover."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache, partial

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag, ParameterFlag
from drift_cloud.grids import Grid, Hemisphere, ease2
from drift_cloud.products.ice_cover import IceCover
from drift_cloud.products.inputs import ConcentrationInput
from drift_cloud.products.masks import load_masks
from drift_cloud.products.product import Block
from drift_cloud.products.sensor_fields import SeenIce, distinct, read_field
from drift_cloud.products.wind_model import WindModel
from drift_cloud.science.gridding.resampling import nearest
from drift_cloud.science.merging import optimal
from drift_cloud.science.merging.background import Background, FreeIce, background_of, free_ice
from drift_cloud.science.merging.cells import cells_near_ice, cells_with_ice
from drift_cloud.science.merging.displacements import CELL_KM
from drift_cloud.science.merging.errors import Judged, fine_motion, judge
from drift_cloud.science.merging.finer import over_water
from drift_cloud.science.merging.layers import Layer, join, nominal_days
from drift_cloud.science.merging.slowness import melt_on, speed_factor
from drift_cloud.science.merging.vectors import SensorField, count_sensors, is_observed
from drift_cloud.science.uncertainty import PUBLISHED
from drift_cloud.science.waters import waters_of
from drift_cloud.stores.store import Store

# The days round a day whose vectors it uses. The wind goes back further, to where the first of those began.
VECTOR_DAYS, WIND_DAYS = range(-7, 4), range(-10, 4)
# For the vectors that are withheld in summer, on AMSR's winter uncertainty. Assumed: the data can only raise it.
_SUMMER_FACTOR = 2.0
# Enough for all the days that observations bring in.
_DAYS_KEPT = 24


@dataclass(frozen=True)
class MergeInputs:
    """`grid` is that of the `sensors` and the wind; `spacing_km` is the merge's. `observed` has each store's kind."""

    grid: Grid
    hemisphere: Hemisphere
    spacing_km: float
    sensors: Mapping[str, int]
    observed: Mapping[str, str]
    has_wind: bool
    concentration: ConcentrationInput | None
    has_limit: bool
    representativeness_km: float

    @property
    def spacings_km(self) -> set[float]:
        return {self.spacing_km, CELL_KM} if self.observed else {self.spacing_km}


class Days:
    """Each field is read and judged once, and each day estimated once, for all the days that use it."""

    def __init__(self, inputs: MergeInputs, block: Block) -> None:
        self._inputs, self._grid, hemisphere = inputs, inputs.grid, inputs.hemisphere
        stores = {name: block.store(name) for name in inputs.sensors}
        model = WindModel(block, hemisphere) if inputs.has_wind else None
        cover = IceCover(block, inputs.concentration, hemisphere) if inputs.concentration else None
        self._seen = SeenIce(block, inputs.sensors)
        # Only a given mask limits the cells. A drawn one would bar the coasts, which need vectors too.
        self._limit = load_masks(block).drift if inputs.has_limit else None
        # A cache of a method would keep this object, and its 100 MB, until the next full garbage collection.
        self._fields = lru_cache(len(VECTOR_DAYS) + 4)(partial(_read_fields, inputs, stores))
        judging = partial(judge, sea=waters_of(hemisphere, self._grid.x_step).sea, spacing_km=self._grid.x_step)
        self._judged = lru_cache(len(stores) * (len(VECTOR_DAYS) + 4))(judging)
        self._layer = lru_cache(2 * len(VECTOR_DAYS))(partial(join, hemisphere=hemisphere))
        self._free_drift = lru_cache(_DAYS_KEPT)(partial(_read_free_drift, model))
        self._ice = lru_cache(_DAYS_KEPT)(partial(_read_ice, cover, inputs))
        self._estimates: dict[int, tuple[dict[float, np.ndarray], dict[float, FreeIce]]] = {}

    def background(self, step: int, spacing_km: float) -> Background | None:
        """None if nothing says where the ice is."""
        free, hemisphere = self.free_ice(step).get(spacing_km), self._inputs.hemisphere
        return None if free is None else background_of(free, hemisphere, melt_on(date.fromordinal(step), hemisphere))

    def free_ice(self, step: int) -> dict[float, FreeIce]:
        """By spacing."""
        return self._estimate(step)[1]

    def surface(self, step: int) -> np.ndarray | None:
        """On the merge's grid: NOMINAL_QUALITY in the cells to fill, and elsewhere the flag that says why not."""
        return self._estimate(step)[0].get(self._inputs.spacing_km)

    def layers(self, step: int) -> list[Layer]:
        groups: dict[tuple[int, int], list[Judged]] = {}
        for judged in self._judged_round(step):
            groups.setdefault(nominal_days(judged.field), []).append(judged)
        return [self._layer(tuple(groups[days])) for days in sorted(groups)]

    def fine_motion(self, step: int) -> np.ndarray:
        return fine_motion(self._judged_round(step), step, self._grid.shape, self._grid.x_step)

    def fields_over(self, step: int) -> list[SensorField]:
        fields = distinct(field for offset in range(-1, VECTOR_DAYS.stop) for field in self._fields(step + offset))
        return [field for field in fields if field.lies_over(step)]

    def winds(self, step: int) -> dict[int, np.ndarray]:
        found = {step + offset: self._free_drift(step + offset) for offset in WIND_DAYS}
        return {day: maps[0] for day, maps in found.items() if maps}

    def sensor_count(self, step: int, cells: np.ndarray) -> np.ndarray:
        """In these cells of the merge's grid."""
        observed = [(field.sensor, is_observed(field.flags)) for field in self.fields_over(step)]
        return self._on_grid(count_sensors(observed, self._grid.shape), self._inputs.spacing_km).take(cells)

    def is_fitted(self, step: int, cells: np.ndarray) -> np.ndarray:
        """Whether the wind model has parameters of their own in these cells of the merge's grid."""
        maps = self._free_drift(step)
        fitted = maps[1] == ParameterFlag.FITTED if maps else np.zeros(self._grid.shape, bool)
        return self._on_grid(fitted, self._inputs.spacing_km).take(cells)

    def _surface(self, step: int, spacing_km: float) -> np.ndarray | None:
        known = [flags[spacing_km] for flags in (self._ice(step - 1), self._ice(step)) if flags]
        if known:
            flags = np.max(known, axis=0)
        elif (seen := self._seen.flags(step)) is not None:
            flags = cells_near_ice(seen, self._grid, waters_of(self._inputs.hemisphere, spacing_km))
        else:
            return None
        if self._limit is not None:
            is_outside = ~self._on_grid(self._limit, spacing_km)
            flags[(flags >= FIRST_VECTOR_FLAG) & is_outside] = DriftFlag.MASKED_OUTSIDE_ICEDRIFT
        return np.asarray(flags)

    def _estimate(self, step: int) -> tuple[dict[float, np.ndarray], dict[float, FreeIce]]:
        """The surface and the free ice by spacing, or nothing if the ice is not known."""
        if step not in self._estimates:
            found = {spacing: self._surface(step, spacing) for spacing in self._inputs.spacings_km}
            surfaces = {spacing: flags for spacing, flags in found.items() if flags is not None}
            self._estimates = {day: kept for day, kept in self._estimates.items() if step - day < _DAYS_KEPT}
            self._estimates[step] = surfaces, self._free_ice_on(surfaces, step) if surfaces else {}
        return self._estimates[step]

    def _free_ice_on(self, surfaces: Mapping[float, np.ndarray], step: int) -> dict[float, FreeIce]:
        hemisphere, own_km = self._inputs.hemisphere, self._grid.x_step
        cells = {spacing: np.flatnonzero(flags >= FIRST_VECTOR_FLAG) for spacing, flags in surfaces.items()}
        sample = over_water(hemisphere, own_km, self._inputs.spacing_km, cells[self._inputs.spacing_km])
        wanted = np.zeros(self._grid.shape, bool)
        wanted.flat[sample.corners[sample.weights > 0]] = True
        found = optimal.estimate(
            self.layers(step), self.fine_motion(step), self.winds(step), wanted, step, hemisphere, own_km
        )
        return {spacing: free_ice(found, hemisphere, own_km, spacing, filled) for spacing, filled in cells.items()}

    def _on_grid(self, values: np.ndarray, spacing_km: float) -> np.ndarray:
        return nearest(values, self._grid, ease2(self._inputs.hemisphere, spacing_km), 0)

    def _judged_round(self, step: int) -> list[Judged]:
        fields = distinct(field for offset in VECTOR_DAYS for field in self._fields(step + offset))
        return list(map(self._judged, fields))


def _read_fields(inputs: MergeInputs, stores: Mapping[str, Store], step: int) -> list[SensorField]:
    hemisphere, fields = inputs.hemisphere, []
    summer_km = _SUMMER_FACTOR * PUBLISHED[hemisphere]["amsr"][DriftFlag.NOMINAL_QUALITY]
    for name, store in stores.items():
        if store.has_data(step):
            field = read_field(store, name, step, summer_km)
            if store.settings.get("method") == "refined":
                field = replace(field, uncertainty=np.hypot(field.uncertainty, inputs.representativeness_km))
            melt = melt_on(date.fromordinal(round(field.window[1])), hemisphere)
            # Every gridded source is sped up as a radiometer's vectors are, whatever it was made from.
            fields.append(replace(field, drift=field.drift * speed_factor(hemisphere, inputs.grid.x_step, melt)))
    return fields


def _read_free_drift(model: WindModel | None, step: int) -> tuple[np.ndarray, np.ndarray] | None:
    return model.free_drift(step) if model and model.has_wind(step) else None


def _read_ice(cover: IceCover | None, inputs: MergeInputs, step: int) -> dict[float, np.ndarray]:
    """By spacing."""
    if (concentration := cover.concentration(step) if cover else None) is None:
        return {}
    return {km: cells_with_ice(concentration, waters_of(inputs.hemisphere, km)) for km in inputs.spacings_km}
