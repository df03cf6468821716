"""Stage masks: the maximum extent and the maximum drift. They are made along with the first stage that needs them."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from functools import partial

import numpy as np

from drift_cloud.files.opening import with_file
from drift_cloud.flags import FIRST_VECTOR_FLAG
from drift_cloud.grids import Grid, image_grid
from drift_cloud.products.daily_input import DailyInput
from drift_cloud.products.masks import NOT_APPLIED, reference_period, steps_of
from drift_cloud.products.product import (
    MONTHS,
    UNDATED,
    Block,
    Context,
    FilesByStep,
    Need,
    Product,
    Result,
    Stage,
)
from drift_cloud.readers import climatology, formats
from drift_cloud.science.gridding.resampling import nearest
from drift_cloud.science.masks import MaskSettings, buffered_extent, spans_the_year
from drift_cloud.science.surface import fill_pole_hole
from drift_cloud.science.tracking.blocks import cell_means
from drift_cloud.stores.schema import Schema, Variable
from drift_cloud.stores.store import Store

# The input that can take the place of each map.
_INPUTS = {"maximum_extent": "maximum_extent", "tracked": "maximum_drift"}
_YES_OR_NO = {"flag_values": [0, 1], "flag_meanings": "no_or_unknown yes"}
_VARIABLES = (
    Variable("maximum_extent", "int8", {"long_name": "ice can occur in this month", **_YES_OR_NO}),
    Variable("tracked", "int8", {"long_name": "a satellite gave a vector in this month", **_YES_OR_NO}),
)


def products(context: Context) -> list[Product]:
    return [ReferenceMasks(context)]


class ReferenceMasks(Product):
    stage = name = "masks"
    version = 3
    cumulative = True

    def __init__(self, context: Context) -> None:
        inputs = context.request.inputs
        self._hemisphere, self._masks = context.hemisphere, context.section(MaskSettings)
        self._period = reference_period(context)
        self._given = {name: getattr(inputs, key) for name, key in _INPUTS.items() if getattr(inputs, key)}
        self._sensors = {} if inputs.maximum_drift else context.vector_stores()
        self._concentration = None if inputs.maximum_extent else inputs.concentration
        period = range(self._period[0].toordinal(), self._period[1].toordinal() + 1)
        self.needs = tuple(Need(name, period=period, essential=False) for name in self._sensors)
        for name, source in self._given.items():
            self.needs += (Need(_INPUTS[name], source, period=UNDATED, essential=False),)
        if self._concentration:
            self.needs += (Need("concentration", self._concentration, period=period, essential=False),)
        self.settings = {
            **self._masks.recorded(),
            "reference_period": [str(day) for day in self._period],
            "maximum_extent": inputs.maximum_extent and inputs.maximum_extent.file_names(),
            "maximum_drift": inputs.maximum_drift and inputs.maximum_drift.file_names(),
        }
        attrs = {
            "title": "Maximum ice extent and area with satellite vectors",
            "reference_period": "{} to {}".format(*self._period),
        }
        self.schema = Schema(context.drift_grid, _VARIABLES, attrs, 1, axis="month")

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        for name in self._given:
            self._given_mask(name, files, 1)

    def worker(self, block: Block) -> Callable[[int], Result]:
        sensors = [block.store(name) for name in self._sensors]
        days = {
            "tracked": [step for step in steps_of(self._period) if any(store.has_data(step) for store in sensors)],
            "maximum_extent": list(block.files.get("concentration", ())),
        }
        gone = {
            "tracked": [step for name, steps in block.gone.items() if "/" in name for step in steps],
            "maximum_extent": list(block.gone.get("concentration", ())),
        }
        stored = {name: self._stored(block, name) for name, steps in gone.items() if steps}
        days["tracked"] += gone["tracked"]
        for step in gone["maximum_extent"]:
            # Of a store of format 1, it is only presumed that it had every day.
            if stored["maximum_extent"][date.fromordinal(step).month - 1].any():
                days["maximum_extent"].append(step)
        known = [name for name in _INPUTS if name in self._given or spans_the_year(map(date.fromordinal, days[name]))]
        unknown = [name for name in _INPUTS if name not in known]

        def compute(month: int) -> Result:
            steps = steps_of(self._period, month)
            values = {"tracked": self._tracked(sensors, steps), "maximum_extent": self._seen_extent(block, steps)}
            for name, maps in stored.items():
                values[name] = values[name] | maps[month - 1]
            for name in self._given:
                values[name] = self._given_mask(name, block.files, month)
            content = [values[name] if name in known else np.zeros(1) for name in _INPUTS]
            return Result(values, note=" and ".join(unknown) + NOT_APPLIED if unknown else "", content=content)

        return compute

    def _stored(self, block: Block, name: str) -> np.ndarray:
        """What the store has from days that can no longer be read."""
        return block.store(self.name).read_packed(name, MONTHS) > 0

    def _tracked(self, sensors: Iterable[Store], steps: list[int]) -> np.ndarray:
        tracked = np.zeros(self.schema.grid.shape, bool)
        for store in sensors:
            for step in filter(store.has_data, steps):
                tracked |= store.read("status_flag", step) >= FIRST_VECTOR_FLAG
                if "withheld_dX" in store.variables:
                    tracked |= np.isfinite(store.read("withheld_dX", step))
        return tracked

    def _given_mask(self, name: str, files: Mapping[str, FilesByStep], month: int) -> np.ndarray:
        read = partial(climatology.mask, month=month, variable=self._given[name].variable)
        return self._on_drift_grid(*with_file(files[_INPUTS[name]][UNDATED.start][0], read))

    def _seen_extent(self, block: Block, steps: list[int]) -> np.ndarray:
        seen: dict[Grid, np.ndarray] = {}
        if self._concentration:
            files = {step: block.files["concentration"][step] for step in steps if step in block.files["concentration"]}
            maps = DailyInput(files, partial(formats.read_days, options=self._concentration))
            for found in filter(None, map(maps.get, files)):
                known = np.isfinite(found.values)
                values = fill_pole_hole(found.values, known, ~known, found.grid)
                seen[found.grid] = seen.get(found.grid, False) | (values >= self._masks.extent_concentration)
        ice = np.zeros(self.schema.grid.shape, bool)
        for grid, mask in seen.items():
            ice |= self._on_drift_grid(mask, grid)
        return buffered_extent(ice, self.schema.grid, self._hemisphere, self._masks)

    def _on_drift_grid(self, mask: np.ndarray, grid: Grid) -> np.ndarray:
        image = image_grid(self._hemisphere)
        return (
            cell_means(nearest(mask, grid, image, False).astype(float), image.shape[0] // self.schema.grid.shape[0]) > 0
        )


STAGE = Stage("masks", products, MaskSettings, supporting=True, by_default=False)
