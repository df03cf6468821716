"""One day's files to maps on the 12.5 km grid, for radiometers and scatterometers alike."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from datetime import date
from functools import partial

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.locations import is_remote
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.grids import Hemisphere
from drift_cloud.products.ahead import ahead
from drift_cloud.products.product import Result
from drift_cloud.readers import formats
from drift_cloud.readers.file_format import ReaderOptions, Scope
from drift_cloud.readers.imagery.observations import Observation, Swath
from drift_cloud.science.gridding.daily_map import DailyMap, GriddingSettings
from drift_cloud.seasons import noon
from drift_cloud.states import State


def grid_day(
    files: Sequence[InputFile],
    source: ReaderOptions,
    day: date,
    channels: Sequence[str],
    hemispheres: Sequence[Hemisphere],
    settings: GriddingSettings,
) -> list[Result]:
    """For each hemisphere, `tb` and `observation_time` by channel. Each file is read once.

    An unreadable file is skipped, and leaves the day incomplete.
    """
    maps = {hemisphere: DailyMap(hemisphere, len(channels), settings) for hemisphere in hemispheres}
    # A reader may skip the scans that cannot reach these maps. Their corners reach 16 degrees, so that saves far more
    # for one hemisphere than for two. A cut at 50 degrees would lose the ice of Okhotsk, Bohai and the St Lawrence.
    observations_in = partial(formats.observations, wanted=channels, options=source, scope=Scope([day], hemispheres))

    def read(file: InputFile) -> list[Observation] | FileError:
        try:
            return with_file(file, observations_in)
        except FileError as error:
            return error

    scans_seen: dict[tuple[str, ...], set[float]] = {}
    skipped = []
    # A local file is no waiting, and would only take a second core.
    is_slow = any(is_remote(file.url) for file in files)
    with closing(ahead(read, files) if is_slow else (read(file) for file in files)) as contents:
        for content in contents:
            if isinstance(content, FileError):
                skipped.append(content)
                continue
            for observation in content:
                _add(observation, maps, day, channels, scans_seen)
    return [_result(maps.pop(hemisphere), day, channels, skipped) for hemisphere in hemispheres]


def _add(
    observation: Observation,
    maps: Mapping[Hemisphere, DailyMap],
    day: date,
    channels: Sequence[str],
    scans_seen: dict[tuple[str, ...], set[float]],
) -> None:
    hours = (observation.seconds - noon(day)) / 3600
    if isinstance(observation, Swath):
        hours = np.asarray(hours)
        _blank_repeated_scans(observation, hours, scans_seen)
        indices = [channels.index(label) for label in observation.channels]
        for sums in maps.values():
            sums.add_footprints(indices, observation.tb, observation.longitude, observation.latitude, hours)
        return
    for hemisphere, sums in maps.items():
        if observation.grid.reaches(hemisphere):
            sums.add_image(channels.index(observation.channel), observation.tb, observation.grid, hours)


def _result(sums: DailyMap, day: date, channels: Sequence[str], skipped: Sequence[FileError]) -> Result:
    tb, hours = sums.means()
    empty = [label for label, image in zip(channels, tb, strict=True) if np.isnan(image).all()]
    note = f"skipped {'; '.join(map(str, skipped))}" if skipped else ""
    if len(empty) == len(channels):
        return Result(state=State.FAILED, note=note) if skipped else Result.no_input()
    minutes = np.multiply(hours, 60, dtype=float)
    minutes += noon(day) / 60
    values = {"tb": tb, "observation_time": minutes}
    if skipped:
        return Result(values, State.INCOMPLETE, note, skipped=skipped)
    return Result(values, note=f"no data in channel {', '.join(empty)}" if empty else "")


def _blank_repeated_scans(swath: Swath, hours: np.ndarray, scans_seen: dict[tuple[str, ...], set[float]]) -> None:
    """Neighbouring granules repeat scans, which would count twice."""
    if hours.shape[1] == 1 and swath.latitude.shape[1] > 1:
        seen = scans_seen.setdefault((*swath.channels, swath.horn), set())
        instants = np.round(hours[:, 0] * 360_000)
        if not seen.isdisjoint(instants.tolist()):
            hours[[instant in seen for instant in instants.tolist()]] = np.nan
        seen.update(instants[np.isfinite(swath.tb[0]).any(axis=1)].tolist())
