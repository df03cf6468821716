"""Stage tb: one sensor's observations to daily maps of brightness temperature."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np

from drift_cloud.errors import FileError, RequestError, UnreadableFileError, suggestion
from drift_cloud.grids import image_grid
from drift_cloud.readers import imagery
from drift_cloud.readers.files import InputFile, with_file
from drift_cloud.readers.imagery.observations import Observation, Swath
from drift_cloud.science.gridding.daily_map import DailyMap
from drift_cloud.seasons import noon
from drift_cloud.sensors import SENSORS, sensor_named
from drift_cloud.stages.inputs import ImageryInput
from drift_cloud.stages.product import Block, Context, FilesByStep, MissingInputError, Need, Product, Result
from drift_cloud.stores.record import State
from drift_cloud.stores.schema import Schema, Variable

_VARIABLES = (
    Variable(
        "tb",
        "uint16",
        {"standard_name": "brightness_temperature", "long_name": "daily mean brightness temperature", "units": "K"},
        scale=0.01,
        along="channel",
        shuffle=True,
    ),
    Variable(
        "observation_time",
        "int32",
        {"long_name": "mean observation time", "units": "minutes since 1978-01-01 00:00:00", "calendar": "standard"},
        scale=1,
        along="channel",
        shuffle=True,
    ),
)
_FILES_CHECKED = 30


def products(context: Context) -> list[Product]:
    sources = context.request.inputs.imagery
    if not sources:
        raise MissingInputError("stage tb needs inputs: imagery")
    return [DailyMaps(context, name, source) for name, source in sources.items()]


class DailyMaps(Product):
    stage = "tb"
    private_settings = ("channels",)

    def __init__(self, context: Context, name: str, source: ImageryInput) -> None:
        self.name, self._hemisphere, self._gridding = f"tb/{name}", context.hemisphere, context.request.tb
        self._sensor = sensor = sensor_named(name)
        asked = source.channels or dict.fromkeys([*(source.tracked_channels or sensor.tracked_channels)], "")
        if not asked:
            raise RequestError(f"'{name}' is not a known sensor, so it needs channels. {suggestion(name, SENSORS)}")
        variables = {sensor.channel_label(label): asked[label] if isinstance(asked, dict) else "" for label in asked}
        named = isinstance(source.channels, dict)
        self._source = source.model_copy(update={"channels": variables if named else list(variables)})
        # Channels keep their places in an existing store, so that new ones can be added in place.
        stored = context.existing[self.name].labels("channel") if self.name in context.existing else []
        self._channels = tuple(dict.fromkeys([*(label for label in stored if label in variables), *variables]))
        options = {key: value for key, value in source.options().items() if "channels" not in key}
        self.settings = {**self._gridding.model_dump(), "reader": options, "channels": variables}
        self.needs = (Need(f"imagery.{name}", self._source),)
        attrs = {"title": f"Daily brightness temperature from {name}", "sensor": name}
        grid, labels = image_grid(self._hemisphere), {"channel": self._channels}
        self.schema = Schema(grid, _VARIABLES, attrs, context.chunk_steps(8), labels)

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        by_day = files[self.needs[0].name]
        offered: dict[str, None] = {}
        opened = []
        for file in list(dict.fromkeys(file for day in by_day.values() for file in day))[:_FILES_CHECKED]:
            try:
                offered |= dict.fromkeys(with_file(file, partial(imagery.channels, options=self._source)))
            except UnreadableFileError:
                continue
            opened.append(file)
            if offered.keys() >= set(self._channels):
                with_file(file, partial(imagery.check, wanted=self._channels, options=self._source))
                return
        if opened:
            label = next(label for label in self._channels if label not in offered)
            variable = self.settings["channels"][label]
            lacks = f"variable '{variable}' for channel {label}" if variable else f"channel {label}"
            advice = "" if variable else f"; set channels to some of {', '.join(offered)}"
            raise FileError(str(opened[0]), f"has no {lacks}{advice}")

    def worker(self, block: Block) -> Callable[[int], Result]:
        files = block.files[self.needs[0].name]
        return lambda step: self._grid_day(date.fromordinal(step), files.get(step, ()))

    def _grid_day(self, day: date, files: Sequence[InputFile]) -> Result:
        sums = DailyMap(self._hemisphere, len(self._channels), self._gridding)
        scans_seen: dict[tuple[str, ...], np.ndarray] = {}
        skipped = []
        for file in files:
            try:
                observations = with_file(
                    file, partial(imagery.read, wanted=self._channels, options=self._source, day=day)
                )
            except FileError as error:
                skipped.append(str(error))
                continue
            for observation in observations:
                self._add(sums, observation, noon(day), scans_seen)
        tb, hours = sums.means()
        empty = [label for label, image in zip(self._channels, tb, strict=True) if np.isnan(image).all()]
        note = f"skipped {'; '.join(skipped)}" if skipped else ""
        if len(empty) == len(self._channels):
            return Result(state=State.FAILED, note=note) if skipped else Result.no_input()
        values = {"tb": tb, "observation_time": hours.astype(float) * 60 + noon(day) / 60}
        if skipped:
            return Result(values, State.INCOMPLETE, note)
        return Result(values, note=f"no data in channel {', '.join(empty)}" if empty else "")

    def _add(
        self, sums: DailyMap, observation: Observation, midday: float, scans_seen: dict[tuple[str, ...], np.ndarray]
    ) -> None:
        hours = (observation.seconds - midday) / 3600
        if not isinstance(observation, Swath):
            if observation.grid.reaches(self._hemisphere):
                sums.add_image(self._channels.index(observation.channel), observation.tb, observation.grid, hours)
            return
        assert isinstance(hours, np.ndarray)
        if hours.shape[1] == 1 and observation.latitude.shape[1] > 1:
            # Neighbouring granules repeat scans, which would count twice.
            key = (*observation.channels, observation.horn)
            instants, seen = np.round(hours[:, 0] * 360_000), scans_seen.get(key, np.empty(0))
            hours[np.isin(instants, seen)] = np.nan
            scans_seen[key] = np.append(seen, instants[np.isfinite(observation.tb[0]).any(axis=1)])
        channels = [self._channels.index(label) for label in observation.channels]
        sums.add_footprints(channels, observation.tb, observation.longitude, observation.latitude, hours)
