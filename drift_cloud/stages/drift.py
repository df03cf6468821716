"""Stage drift: one sensor's daily maps to motion vectors."""

import logging
from collections.abc import Callable, Mapping
from datetime import date
from functools import lru_cache

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.flags import DriftFlag
from drift_cloud.grids import Grid
from drift_cloud.land import LAND_SOURCE
from drift_cloud.products.drift_variables import CORRELATION, DRIFT_VARIABLES, displacement, drift_values
from drift_cloud.products.ice_cover import IceCover, ice_cover_need
from drift_cloud.products.product import Block, Context, FilesByStep, MissingInputError, Need, Product, Result, Stage
from drift_cloud.science.surface import shows_ice, surface_from_imagery
from drift_cloud.science.tracking.blocks import cell_means, screen
from drift_cloud.science.tracking.cmcc import Image
from drift_cloud.science.tracking.methods import track_pair
from drift_cloud.science.tracking.settings import TrackingSettings
from drift_cloud.science.uncertainty import look_up, sensor_uncertainties
from drift_cloud.seasons import DAY_SECONDS, season_of
from drift_cloud.sensors import Sensor
from drift_cloud.stores.schema import Schema

_log = logging.getLogger(__name__)

# Each tracker has its own, so that correcting one leaves the others' stores current.
_VERSIONS = {"cmcc": 2, "two-step": 2, "refined": 3}
_REMARK = " in summer: unreliable, kept for the wind model's fit and the optimal merge"
_WITHHELD = (displacement("withheld_dX", "x", _REMARK), displacement("withheld_dY", "y", _REMARK))


def products(context: Context) -> list[Product]:
    sensors = list(context.request.inputs.imagery) or [name.removeprefix("tb/") for name in context.names("tb/")]
    lacking = [sensor for sensor in sensors if not context.has(f"tb/{sensor}")]
    if lacking or not sensors:
        raise MissingInputError(f"stage drift needs the stage tb to have run for {', '.join(lacking) or 'a sensor'}")
    return [SensorDrift(context, sensor) for sensor in sensors]


def sensor_schema(sensor: Sensor, grid: Grid, chunk_steps: int, ice_mask: str) -> Schema:
    variables = (*DRIFT_VARIABLES, CORRELATION, *(_WITHHELD if sensor.instrument.tracks_in_summer else ()))
    attrs = {"title": f"Sea-ice drift from {sensor.name}", **sensor.attrs(), "ice_mask": ice_mask}
    if sensor.instrument.assumed:
        attrs["assumed"] = sensor.instrument.assumed
    return Schema(grid, variables, attrs, chunk_steps, span_days=sensor.instrument.pair_days)


class SensorDrift(Product):
    stage = "drift"

    def __init__(self, context: Context, name: str) -> None:
        request = context.request
        self.name, self._maps, self._sensor = f"drift/{name}", f"tb/{name}", context.sensor(f"tb/{name}")
        self._hemisphere, self._tracking = context.hemisphere, context.section(TrackingSettings)
        self.version = _VERSIONS[self._tracking.method]
        self._concentration, self._span = request.inputs.concentration, self._sensor.instrument.pair_days
        variables = context.settings(self._maps)["channels"]
        self._channels = self._tracked_channels(context, list(variables))
        # Nothing is published for 48 h vectors: errors are taken to grow in step with the duration.
        published = sensor_uncertainties(request.uncertainty, self._hemisphere, self._sensor)
        self._uncertainty = {flag: value * self._span for flag, value in published.items()}
        self.needs = (Need(self._maps, offsets=(-self._span, 0), any_grid=True),)
        if self._concentration:
            self.needs += (ice_cover_need(self._concentration, (-self._span, 0)),)
        elif not shows_ice(self._channels):
            raise RequestError(
                f"{name}: ice cannot be told from {', '.join(self._channels)}; give inputs: concentration"
            )
        mask = "concentration" if self._concentration else f"ice from the imagery; land from the {LAND_SOURCE}"
        self.settings = {
            **self._tracking.recorded(),
            "maximum_speed_m_s": self._tracking.speed_limit_m_s,
            "tracked_channels": [[label, variables[label]] for label in self._channels],
            "uncertainty": self._uncertainty,
            "ice_mask": self._concentration.options() if self._concentration else "imagery",
        }
        self.schema = sensor_schema(self._sensor, context.drift_grid, context.chunk_steps(), mask)

    def _tracked_channels(self, context: Context, gridded: list[str]) -> list[str]:
        source = context.request.inputs.imagery.get(self._sensor.name)
        if source and source.tracked_channels:
            asked = [self._sensor.channel_label(label) for label in source.tracked_channels]
            if absent := [label for label in asked if label not in gridded]:
                raise RequestError(
                    f"{self._sensor.name}: tracked channel {absent[0]} is not among {', '.join(gridded)}"
                )
            return sorted(set(asked))
        # What a store has been tracking stays so when more channels are gridded.
        stored = context.existing[self.name].settings["tracked_channels"] if self.name in context.existing else []
        choices = ([label for label, _ in stored], self._sensor.tracked_channels, gridded)
        return sorted(next(choice for choice in choices if choice and set(choice) <= set(gridded)))

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        if not self._concentration:
            _log.warning("%s: no concentration input, so %s", self.name, self.schema.attrs["ice_mask"])
        usual = self._sensor.tracked_channels
        if usual and self._channels != sorted(usual) and self._tracking.method != "refined":
            pair = " and ".join(usual)
            _log.warning("%s: the stated uncertainties are those of tracking %s, and may be too low", self.name, pair)

    def worker(self, block: Block) -> Callable[[int], Result]:
        maps = block.store(self._maps)
        labels = [maps.labels("channel").index(label) for label in self._channels]
        least = self._tracking.ice_concentration
        cover = self._concentration and IceCover(block, self._concentration, self._hemisphere, least)

        @lru_cache(maxsize=self._span + 2)
        def prepare(step: int) -> tuple[Image, np.ndarray] | str:
            """The image and each cell's observation time, or what is missing."""
            tb = np.stack([maps.read("tb", step, label) for label in labels])
            if np.isnan(tb).all(axis=(1, 2)).any():
                return f"a tracked channel has no data on {date.fromordinal(step)}"
            surface = cover.surface(step) if cover else surface_from_imagery(tb, self._channels, self._hemisphere)
            if surface is None:
                return f"no concentration for {date.fromordinal(step)}"
            return Image.prepare(tb, surface), 60 * cell_means(
                maps.read("observation_time", step, labels[0]), self._tracking.pixels_per_cell
            )

        def compute(step: int) -> Result:
            if not (maps.has_data(step - self._span) and maps.has_data(step)):
                return Result.no_input()
            start, end = prepare(step - self._span), prepare(step)
            if isinstance(start, str) or isinstance(end, str):
                return Result.no_input(start if isinstance(start, str) else str(end))
            return Result(self._track(date.fromordinal(step), *start, *end))

        return compute

    def _track(self, day: date, start: Image, t0: np.ndarray, end: Image, t1: np.ndarray) -> dict[str, np.ndarray]:
        summer = season_of(day.month, self._hemisphere) == "summer"
        if summer and not self._sensor.instrument.tracks_in_summer:
            return {"status_flag": _summer_flags(screen(start.surface, end.surface, None, self._tracking))}
        motion = track_pair(start, end, self._span * DAY_SECONDS, self._tracking)
        uncertainty = look_up(motion.flags, self._uncertainty) if motion.uncertainty is None else motion.uncertainty
        values = drift_values(motion.drift, uncertainty, motion.flags, t0, t1)
        return withheld(values) if summer else values | {"correlation": motion.correlation}


def withheld(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A summer day's maps: flagged, with the vectors moved out of the record's sight."""
    hidden = {"withheld_dX": values["dX"], "withheld_dY": values["dY"], "t0": values["t0"], "t1": values["t1"]}
    return hidden | {"status_flag": _summer_flags(values["status_flag"])}


def _summer_flags(flags: np.ndarray) -> np.ndarray:
    return np.where(flags >= DriftFlag.PROCESSING_FAILED, DriftFlag.SUMMER_PERIOD, flags)


STAGE = Stage("drift", products, TrackingSettings)
