"""Stage sources: other drift products on the drift grid, and observations in bins.

They are made along with the first stage that needs them.
"""

from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag
from drift_cloud.land import land_mask
from drift_cloud.products.daily_input import DailyInput
from drift_cloud.products.drift_variables import DRIFT_VARIABLES, drift_values, instant
from drift_cloud.products.inputs import DriftInput, ObservedInput
from drift_cloud.products.product import SOURCES, Block, Context, MissingInputError, Need, Product, Result, Stage
from drift_cloud.readers import formats
from drift_cloud.readers.drift import DriftField, share_of_day, with_shortest_leads
from drift_cloud.science.gridding.resampling import bilinear, nearest
from drift_cloud.science.uncertainty import look_up, product_uncertainties
from drift_cloud.seasons import DAY_SECONDS, noon
from drift_cloud.stages.observed_sources import ObservedSource
from drift_cloud.stores.schema import Schema

_WINDOW = (instant("window_start", "nominal start"), instant("window_end", "nominal end"))
# The nearest of four corners has at least a quarter of the weight.
_NEAREST_WEIGHT = 0.24
_WHOLE_DAY = 0.9


def products(context: Context) -> list[Product]:
    if not context.sources:
        raise MissingInputError("stage sources needs merge: sources")
    return [
        ObservedSource(context, name, source)
        if isinstance(source, ObservedInput)
        else SourceDrift(context, name, source)
        for name, source in context.sources.items()
    ]


class SourceDrift(Product):
    """Each day holds the field that covers most of it, over that field's whole window."""

    stage = SOURCES

    def __init__(self, context: Context, name: str, source: DriftInput) -> None:
        self.name, self._source = f"{SOURCES}/{name}", source
        self._uncertainty = product_uncertainties(context.request.uncertainty, context.hemisphere, name)
        self._is_overruled = name in context.request.uncertainty.get(context.hemisphere, {})
        self.needs = (Need(f"merge.sources.{name}", source),)
        self.settings = {"reader": source.options(), "uncertainty": self._uncertainty, "overruled": self._is_overruled}
        attrs = {"title": f"Sea-ice drift from {name}, on the record's grid", "sensor": name}
        self.schema = Schema(context.drift_grid, (*DRIFT_VARIABLES, *_WINDOW), attrs, context.chunk_steps())

    def worker(self, block: Block) -> Callable[[int], Result]:
        product = DailyInput(block.files[self.needs[0].name], partial(formats.read_days, options=self._source))

        def compute(step: int) -> Result:
            fields = [field for field in with_shortest_leads(product.get_all(step)) if _says_anything(field)]
            if (field := _field_of_day(fields, date.fromordinal(step))) is None:
                return Result.no_input()
            values = self._regridded(field)
            # A yearly file is reissued every day, and leaves the days that it had as they were.
            return Result(values, content=list(values.values()))

        return compute

    def _regridded(self, field: DriftField) -> dict[str, np.ndarray]:
        """A cell has a vector if the product's nearest cell has one, and takes that cell's flag and times."""
        source, grid = field.grid, self.schema.grid

        def near(values: np.ndarray | float) -> np.ndarray:
            return nearest(np.broadcast_to(values, source.shape).astype(float), source, grid, np.nan)

        has_vector = np.isfinite(near(np.abs(field.displacement)))
        flags = has_vector * DriftFlag.NOMINAL_QUALITY if field.flags is None else np.nan_to_num(near(field.flags))
        flags = flags.astype(np.int8)
        # Neither says whether there is ice.
        flags[(flags == DriftFlag.MASKED_OUTSIDE_ICEDRIFT) | ((flags >= FIRST_VECTOR_FLAG) & ~has_vector)] = 0
        flags[land_mask(grid)] = DriftFlag.OVER_LAND
        has_vector = flags >= FIRST_VECTOR_FLAG

        x, y = source.project(*(values[has_vector] for values in grid.longitudes_latitudes()))
        vectors = bilinear(source, grid)(field.displacement, _NEAREST_WEIGHT)[has_vector]
        drift = np.full(grid.shape, complex(np.nan, np.nan))
        drift[has_vector] = source.carry(x + 1j * y, vectors, grid)

        days = (field.window[1] - field.window[0]) / DAY_SECONDS
        uncertainty = look_up(flags, self._uncertainty) * np.sqrt(days)
        uncertainty[np.isnan(uncertainty)] = max(self._uncertainty.values()) * np.sqrt(days)
        if field.uncertainty is not None and not self._is_overruled:
            stated = near(field.uncertainty)
            uncertainty = np.where(stated > 0, stated, uncertainty)
        t0, t1 = (
            np.nan_to_num(near(at), nan=edge) for at, edge in zip((field.t0, field.t1), field.window, strict=True)
        )
        window = {edge.name: np.full(grid.shape, at) for edge, at in zip(_WINDOW, field.window, strict=True)}
        return drift_values(drift, uncertainty, flags, t0, t1) | window


def _says_anything(field: DriftField) -> bool:
    has_flags = field.flags is not None and (field.flags > DriftFlag.OVER_LAND).any()
    return bool(has_flags or np.isfinite(field.displacement).any())


def _field_of_day(fields: list[DriftField], day: date) -> DriftField | None:
    """Of two that cover as much, the earlier: a 48 h field then stands on its last day, as a sensor's does."""
    whole = [field for field in fields if field.window[1] - field.window[0] >= _WHOLE_DAY * DAY_SECONDS]
    if whole:
        return min(whole, key=lambda field: (-round(share_of_day(field.window, day), 2), field.window))
    shares = [share_of_day(field.window, day) for field in fields]
    if sum(shares) < _WHOLE_DAY:
        return None
    # Windows of a few hours, as models write them, are joined to one of a day.
    rates = [field.displacement * (DAY_SECONDS / (field.window[1] - field.window[0])) for field in fields]
    window = noon(day) - DAY_SECONDS, noon(day)
    return DriftField(fields[0].grid, np.average(rates, axis=0, weights=shares), None, None, *window, window)


STAGE = Stage(SOURCES, products, supporting=True, by_default=False)
