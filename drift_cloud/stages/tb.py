"""Stage tb: one sensor's observations to daily maps of brightness temperature."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial

from drift_cloud.errors import FileError, RequestError, UnreadableFileError, suggestion
from drift_cloud.files.container import Container
from drift_cloud.files.opening import with_file
from drift_cloud.grids import image_grid
from drift_cloud.products.daily_maps import grid_day
from drift_cloud.products.inputs import ImageryInput
from drift_cloud.products.product import Block, Context, FilesByStep, MissingInputError, Need, Product, Result, Stage
from drift_cloud.readers import formats
from drift_cloud.science.gridding.daily_map import GriddingSettings
from drift_cloud.sensors import SENSORS, sensor_named
from drift_cloud.stores.schema import Schema, Variable

_log = logging.getLogger(__name__)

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
# The other hemisphere's maps wait in memory, at 9 MB each. With more, each hemisphere reads the files for itself.
_MOST_MAPS_HELD = 32


def products(context: Context) -> list[Product]:
    sources = context.request.inputs.imagery
    if not sources:
        raise MissingInputError("stage tb needs inputs: imagery")
    return [DailyMaps(context, name, source) for name, source in sources.items()]


class DailyMaps(Product):
    stage = "tb"
    private_settings = ("channels",)

    def __init__(self, context: Context, name: str, source: ImageryInput) -> None:
        self.name, self._hemisphere, self._gridding = (
            f"tb/{name}",
            context.hemisphere,
            context.section(GriddingSettings),
        )
        self._sensor = sensor = sensor_named(name, source.instrument)
        if source.instrument not in (None, sensor.instrument.name):
            raise RequestError(f"{name} carries {sensor.instrument.name}, not {source.instrument}; take instrument out")
        asked = source.channels or dict.fromkeys([*(source.tracked_channels or sensor.tracked_channels)], "")
        if not asked:
            hint = suggestion(name, SENSORS)
            raise RequestError(f"'{name}' is not a known sensor, so it needs channels or an instrument. {hint}")
        variables = {sensor.channel_label(label): asked[label] if isinstance(asked, dict) else "" for label in asked}
        named = isinstance(source.channels, dict)
        satellite = re.search(r"f\d\d$", name) if sensor.instrument.name.startswith("SSM") else None
        platform = source.platform or (satellite and satellite[0])
        self._source = source.model_copy(
            update={"channels": variables if named else list(variables), "platform": platform}
        )
        # Channels keep their places in an existing store, so that new ones can be added in place.
        stored = context.existing[self.name].labels("channel") if self.name in context.existing else []
        self._channels = tuple(dict.fromkeys([*(label for label in stored if label in variables), *variables]))
        options = {key: value for key, value in source.options().items() if "channels" not in key}
        if name in SENSORS:
            options.pop("instrument", None)
        # The maps do not depend on the instrument. But all that is made of them does, and so follows a change to it.
        self.settings = {**self._gridding.recorded(), "reader": options, "channels": variables}
        self.needs = (Need(f"imagery.{name}", self._source),)
        attrs = {"title": f"Daily brightness temperature from {name}", **sensor.attrs()}
        grid, labels = image_grid(self._hemisphere), {"channel": self._channels}
        self.schema = Schema(grid, _VARIABLES, attrs, context.chunk_steps(8), labels)

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        if self._sensor.instrument.assumed:
            _log.warning("%s: %s", self._sensor.name, self._sensor.instrument.assumed)
        by_day = files[self.needs[0].name]
        offered: dict[str, None] = {}
        opened = []
        for file in list(dict.fromkeys(file for day in by_day.values() for file in day))[:_FILES_CHECKED]:
            try:
                channels, is_empty = with_file(file, self._channels_of)
            except UnreadableFileError:
                continue
            if is_empty:
                continue
            offered |= dict.fromkeys(channels)
            opened.append(file)
            if offered.keys() >= set(self._channels):
                with_file(file, partial(formats.check, wanted=self._channels, options=self._source))
                return
        if opened:
            label = next(label for label in self._channels if label not in offered)
            variable = self.settings["channels"][label]
            lacks = f"variable '{variable}' for channel {label}" if variable else f"channel {label}"
            advice = "" if variable or not offered else f"; set channels to some of {', '.join(offered)}"
            raise FileError(str(opened[0]), f"has no {lacks}{advice}")

    def _channels_of(self, container: Container) -> tuple[Sequence[str], bool]:
        """And whether the file has no data at all."""
        channels = formats.channels(container, self._source)
        return channels, not channels and container.is_without_data

    def can_serve(self, other: Product) -> bool:
        return (
            isinstance(other, DailyMaps)
            and (other.name, other._channels) == (self.name, self._channels)
            and len(self._channels) * other.schema.chunk_steps <= _MOST_MAPS_HELD
        )

    def worker(self, block: Block) -> Callable[[int], Result]:
        need, partner = self.needs[0].name, block.partner

        def compute(step: int) -> Result:
            day, files = date.fromordinal(step), block.files[need].get(step, ())
            grid = partial(grid_day, files, self._source, day, self._channels, settings=self._gridding)
            if partner is None or step not in partner.steps or partner.files[need].get(step) != files:
                return grid([self._hemisphere])[0]
            own, partner.results[step] = grid([self._hemisphere, "sh" if self._hemisphere == "nh" else "nh"])
            return own

        return compute


STAGE = Stage("tb", products, GriddingSettings)
