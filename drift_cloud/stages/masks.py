"""The maximum-extent and maximum-drift masks. They are made along with the first stage that needs them."""

import logging
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG
from drift_cloud.grids import Grid, image_grid
from drift_cloud.readers import climatology, concentration
from drift_cloud.readers.files import with_file
from drift_cloud.science.gridding.resampling import nearest
from drift_cloud.science.masks import Masks, buffered_extent
from drift_cloud.science.tracking.blocks import cell_means
from drift_cloud.stages.daily_input import DailyInput
from drift_cloud.stages.product import UNDATED, Block, Context, FilesByStep, Need, Product, Result
from drift_cloud.stores.schema import Schema, Variable

_log = logging.getLogger(__name__)

MONTHS = range(1, 13)
MASKS_NEED = Need("masks", period=MONTHS, essential=False)
_YES_OR_NO = {"flag_values": [0, 1], "flag_meanings": "no_or_unknown yes"}
_VARIABLES = (
    Variable("maximum_extent", "int8", {"long_name": "ice can occur in this month", **_YES_OR_NO}),
    Variable("tracked", "int8", {"long_name": "a satellite gave a vector in this month", **_YES_OR_NO}),
)


def with_masks(context: Context, products: list[Product]) -> list[Product]:
    return products if "masks" in context.planned else [ReferenceMasks(context), *products]


def reference_period(context: Context) -> tuple[date, date]:
    """As asked, or else as first computed, or else this run's days."""
    if context.request.reference_period:
        return context.request.reference_period
    if "masks" in context.existing:
        first, last = map(date.fromisoformat, context.existing["masks"].settings["reference_period"])
        return first, last
    return context.request.start, context.end


def steps_of(period: tuple[date, date], month: int | None = None) -> list[int]:
    steps = range(period[0].toordinal(), period[1].toordinal() + 1)
    return [step for step in steps if month in (None, date.fromordinal(step).month)]


def load_masks(block: Block) -> Masks:
    store = block.store("masks")
    tracked, extent = (store.read_whole(name) > 0 for name in ("tracked", "maximum_extent"))
    return Masks.from_months(tracked, extent, store.grid)


class ReferenceMasks(Product):
    stage = name = "masks"
    frozen = True

    def __init__(self, context: Context) -> None:
        inputs = context.request.inputs
        self._hemisphere, self._masks, self._period = (
            context.hemisphere,
            context.request.masks,
            reference_period(context),
        )
        self._sensors, self._extent_file = context.sensor_stores(), inputs.maximum_extent
        self._concentration = None if self._extent_file else inputs.concentration
        period = range(self._period[0].toordinal(), self._period[1].toordinal() + 1)
        self.needs = tuple(Need(name, period=period, essential=False) for name in self._sensors)
        if self._extent_file:
            self.needs += (Need("maximum_extent", self._extent_file, period=UNDATED, essential=False),)
        elif self._concentration:
            self.needs += (Need("concentration", self._concentration, period=period, essential=False),)
        self.settings = {
            **self._masks.model_dump(),
            "reference_period": [str(day) for day in self._period],
            "maximum_extent": self._extent_file and self._extent_file.file_names(),
        }
        attrs = {
            "title": "Maximum ice extent and area with satellite vectors",
            "reference_period": "{} to {}".format(*self._period),
        }
        self.schema = Schema(context.drift_grid, _VARIABLES, attrs, 1, axis="month")

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        if self._extent_file:
            self._given_extent(files, 1)
        if len(steps_of(self._period)) < 365:
            _log.warning(
                "Masks and fitted parameters rest on %s to %s only. For a longer record, set reference_period.",
                *self._period,
            )

    def worker(self, block: Block) -> Callable[[int], Result]:
        def compute(month: int) -> Result:
            steps = steps_of(self._period, month)
            tracked = np.zeros(self.schema.grid.shape, bool)
            for store in map(block.store, self._sensors):
                for step in filter(store.has_data, steps):
                    tracked |= store.read("status_flag", step) >= FIRST_VECTOR_FLAG
                    if "withheld_dX" in store.variables:
                        tracked |= np.isfinite(store.read("withheld_dX", step))
            extent = self._given_extent(block.files, month) if self._extent_file else self._seen_extent(block, steps)
            return Result({"tracked": tracked, "maximum_extent": extent})

        return compute

    def _given_extent(self, files: Mapping[str, FilesByStep], month: int) -> np.ndarray:
        assert self._extent_file is not None
        read = partial(climatology.maximum_extent, month=month, variable=self._extent_file.variable)
        return self._on_drift_grid(*with_file(files["maximum_extent"][UNDATED.start][0], read))

    def _seen_extent(self, block: Block, steps: list[int]) -> np.ndarray:
        seen: dict[Grid, np.ndarray] = {}
        if self._concentration:
            files = {step: block.files["concentration"][step] for step in steps if step in block.files["concentration"]}
            maps = DailyInput(files, partial(concentration.read_days, options=self._concentration))
            for found in filter(None, map(maps.get, files)):
                seen[found.grid] = seen.get(found.grid, False) | (found.values >= self._masks.extent_concentration)
        ice = np.zeros(self.schema.grid.shape, bool)
        for grid, mask in seen.items():
            ice |= self._on_drift_grid(mask, grid)
        return buffered_extent(ice, self.schema.grid, self._hemisphere, self._masks)

    def _on_drift_grid(self, mask: np.ndarray, grid: Grid) -> np.ndarray:
        image = image_grid(self._hemisphere)
        return (
            cell_means(nearest(mask, grid, image, False).astype(float), image.shape[0] // self.schema.grid.shape[0]) > 0
        )
