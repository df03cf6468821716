"""Stage tune: twelve monthly maps of the free-drift parameters, fitted to observed drift or taken from elsewhere."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from itertools import groupby
from typing import Literal

import numpy as np

from drift_cloud.files.opening import with_file
from drift_cloud.flags import ParameterFlag, flag_attributes
from drift_cloud.land import land_mask
from drift_cloud.products.masks import MASKS_NEED, load_masks, reference_period, steps_of
from drift_cloud.products.observed import read_displacements
from drift_cloud.products.product import (
    UNDATED,
    Block,
    Context,
    FilesByStep,
    MissingInputError,
    Need,
    Product,
    Result,
    Stage,
)
from drift_cloud.products.sensor_fields import is_source, read_field
from drift_cloud.products.wind_model import PARAMETERS, parameters_from, stored_wind
from drift_cloud.readers import climatology
from drift_cloud.science.free_drift import fit
from drift_cloud.science.free_drift.parameters import FitSettings, Parameters, complete
from drift_cloud.science.gridding.sampling import cells_of
from drift_cloud.science.merging.displacements import LONGEST_DAYS, Displacements
from drift_cloud.science.merging.vectors import SensorField, is_observed
from drift_cloud.science.observed.binning import bins_of, sums_by
from drift_cloud.seasons import DAY_SECONDS
from drift_cloud.stores.schema import Schema, Variable
from drift_cloud.stores.store import Store

PARAMETER_VARIABLES = (
    Variable("transfer_coefficient", "float32", {"long_name": "ice speed over wind speed", "units": "1"}),
    Variable("turning_angle", "float32", {"long_name": "angle from wind to drift, anticlockwise", "units": "degree"}),
    Variable("current_x", "float32", {"long_name": "under-ice current along the grid's x axis", "units": "m s-1"}),
    Variable("current_y", "float32", {"long_name": "under-ice current along the grid's y axis", "units": "m s-1"}),
    Variable("residual", "float32", {"long_name": "root mean square misfit of one component", "units": "m s-1"}),
    Variable("samples", "int16", {"long_name": "number of vectors in the fit", "units": "1"}),
    Variable("parameter_flag", "int8", {"long_name": "origin of the parameters", **flag_attributes(ParameterFlag)}),
)
# The stored winds are daily means. Free drift does not describe ice that the coast holds still.
_SHORTEST_DAYS, _STILL_KM_A_DAY = 0.75, 0.5


class TuneSettings(FitSettings):
    parameters: Literal["fit", "published"] = "fit"
    """Fit to AMSR drift and the merge's sources, or use the published monthly means."""


def products(context: Context) -> list[Product]:
    if not context.has("wind") and "tune" not in (context.request.stages or ()):
        raise MissingInputError("stage tune is of use only with winds")
    return [FreeDriftParameters(context)]


def parameter_values(transfer: np.ndarray, current: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "transfer_coefficient": np.abs(transfer),
        "turning_angle": np.angle(transfer, deg=True),
        "current_x": current.real,
        "current_y": current.imag,
    }


class FreeDriftParameters(Product):
    stage, name = "tune", PARAMETERS
    version = 2

    def __init__(self, context: Context) -> None:
        self._hemisphere, self._tune, self._period = (
            context.hemisphere,
            context.section(TuneSettings),
            reference_period(context),
        )
        self._file = context.request.inputs.free_drift_parameters
        self._sensors: list[str] = []
        self._observed: dict[str, str] = {}
        self.needs = (MASKS_NEED,)
        if self._file:
            origin = f"read from {', '.join(self._file.file_names())}"
            self.needs += (Need(PARAMETERS + "_file", self._file, period=UNDATED),)
            self.settings = {"parameters": self._file.file_names()}
        elif self._tune.parameters == "published":
            origin = "the monthly means of Lavergne and Down (2023), Table 3"
            self.settings = {"parameters": "published"}
        else:
            self._sensors = [
                name
                for name in context.vector_stores()
                if is_source(name) or context.sensor(name).instrument.tracks_in_summer
            ]
            self._observed = context.observed_stores()
            if not ((self._sensors or self._observed) and context.has("wind")):
                raise MissingInputError(
                    "stage tune needs winds, and AMSR drift or merge: sources, to fit to. Without them, set "
                    "tune: {parameters: published} or give inputs: free_drift_parameters",
                    worth_saying=context.has("wind"),
                )
            kinds = dict.fromkeys(name.partition("/")[2] if is_source(name) else "AMSR" for name in self._sensors)
            data = [f"{' and '.join(kinds)} drift"] if kinds else []
            data += [f"the {kind} of {name.partition('/')[2]}" for name, kind in self._observed.items()]
            origin = "fitted to {} from {} to {}".format(" and ".join(data), *self._period)
            period = range(self._period[0].toordinal(), self._period[1].toordinal() + 1)
            self.needs += tuple(Need(name, period=period, essential=False) for name in ("wind", *self._sensors))
            self.needs += tuple(Need(name, period=period, essential=False, any_grid=True) for name in self._observed)
            self.settings = {**self._tune.recorded(), "reference_period": [str(day) for day in self._period]}
        attrs = {"title": "Monthly parameters of the free-drift model", "parameters": origin}
        self.schema = Schema(context.drift_grid, PARAMETER_VARIABLES, attrs, 1, axis="month")

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        if self._file:
            self._from_file(files, 1)

    def worker(self, block: Block) -> Callable[[int], Result]:
        masks, grid = load_masks(block), self.schema.grid

        def compute(month: int) -> Result:
            sea = ~land_mask(grid)
            wanted = masks.drift_area(sea) & masks.ice_area(month, sea) & sea
            sums = self._sums(block, month)
            solution = fit.solve(sums, self._tune.samples_needed(month, self._hemisphere))
            own = (
                self._from_file(block.files, month)
                if self._file
                else complete(solution, wanted, grid.x_step, self._tune)
            )
            found = own.or_published(month, self._hemisphere, wanted)
            fitted = found.flags == ParameterFlag.FITTED
            values = {
                **parameter_values(found.transfer, found.current),
                "residual": np.where(fitted, solution.residual, np.nan),
                "samples": solution.samples,
                "parameter_flag": found.flags,
            }
            lacking = (self._sensors or self._observed or self._file) and not np.isfinite(own.transfer).any()
            note = "too few vectors; the published means are used" if lacking else ""
            return Result(values, note=note, content=(found.transfer, found.current, found.flags))

        return compute

    def _sums(self, block: Block, month: int) -> np.ndarray:
        sums = np.zeros((fit.SUM_COUNT, *self.schema.grid.shape), complex)
        for name in self._sensors:
            store, winds = block.store(name), block.store("wind")
            steps = filter(store.has_data, steps_of(self._period, month))
            # The fit is unweighted, so any uncertainty lets the vectors that are withheld in summer in.
            fields = (read_field(store, name, step, summer_uncertainty_km=1.0) for step in steps)
            for _, repeats in groupby(fields, lambda field: field.window):
                field = next(repeats)
                if (wind := self._wind_during(field, winds)) is not None:
                    velocity = field.drift * (1000 / DAY_SECONDS / (field.end - field.start))
                    sums += fit.terms(wind, np.where(is_observed(field.flags), velocity, np.nan))
        for name in self._observed:
            store, winds = block.store(name), block.store("wind")
            # Each day's wind is asked for by a week of vectors, and a store keeps only its last chunk.
            wind_of = lru_cache(LONGEST_DAYS + 2)(partial(self._wind_of, winds))
            for step in filter(store.has_data, steps_of(self._period, month)):
                self._add_points(sums, read_displacements(store, step), wind_of)
        return sums

    def _add_points(self, sums: np.ndarray, vectors: Displacements, wind_of: Callable[[int], np.ndarray]) -> None:
        """A cell's mean for each span is one sample, with the wind at each vector over its own interval.

        A few passing buoys seldom give a cell enough samples in a month. The fit to tracks is checked on simulated
        buoys only.
        """
        days, grid = vectors.end - vectors.start, self.schema.grid
        vectors = vectors.take((days >= _SHORTEST_DAYS) & (np.abs(vectors.drift) >= _STILL_KM_A_DAY * days))
        if not len(vectors):
            return
        days, cells = vectors.end - vectors.start, cells_of(vectors.place, grid)
        wind = np.zeros(len(vectors), complex)
        for step in range(math.floor(vectors.start.min()) + 1, math.ceil(vectors.end.max()) + 1):
            share = (np.minimum(vectors.end, step) - np.maximum(vectors.start, step - 1)) / days
            wind += np.where(share > 0, share * wind_of(step).take(cells), 0)
        known, velocity = np.isfinite(wind), vectors.drift * (1000 / DAY_SECONDS / days)
        bins, sample, count = np.unique(bins_of(vectors, grid)[known], return_inverse=True, return_counts=True)
        terms = fit.terms(*(sums_by(sample, values[known]) / count for values in (wind, velocity)))
        np.add.at(sums.reshape(fit.SUM_COUNT, -1).T, bins % math.prod(grid.shape), terms.T)

    def _has_wind(self, winds: Store, step: int) -> bool:
        return self._period[0].toordinal() <= step <= self._period[1].toordinal() and winds.has_data(step)

    def _wind_of(self, winds: Store, step: int) -> np.ndarray:
        return stored_wind(winds, step) if self._has_wind(winds, step) else np.full(self.schema.grid.shape, np.nan)

    def _wind_during(self, field: SensorField, winds: Store) -> np.ndarray | None:
        """The mean over a field's window, if the reference period has all of it."""
        steps = range(math.floor(field.window[0]) + 1, math.ceil(field.window[1]) + 1)
        if not all(self._has_wind(winds, step) for step in steps):
            return None
        return np.asarray(sum(field.share_of(step) * stored_wind(winds, step) for step in steps) / field.days)

    def _from_file(self, files: Mapping[str, FilesByStep], month: int) -> Parameters:
        read = partial(
            climatology.free_drift_parameters, month=month, grid=self.schema.grid, hemisphere=self._hemisphere
        )
        maps = with_file(files[PARAMETERS + "_file"][UNDATED.start][0], read)
        return parameters_from(maps.__getitem__)


STAGE = Stage("tune", products, TuneSettings)
