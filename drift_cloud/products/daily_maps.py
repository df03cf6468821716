"""One day's files to maps on the 12.5 km grid, for radiometers and scatterometers alike."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.products.product import Result
from drift_cloud.readers.imagery.observations import Observation, Swath
from drift_cloud.science.gridding.daily_map import DailyMap, GriddingSettings
from drift_cloud.seasons import noon
from drift_cloud.stores.record import State


def grid_day(
    files: Sequence[InputFile],
    read: Callable[[Container], list[Observation]],
    day: date,
    channels: Sequence[str],
    hemisphere: str,
    settings: GriddingSettings,
) -> Result:
    """`tb` and `observation_time`, by channel. An unreadable file is skipped, and leaves the day incomplete."""
    sums = DailyMap(hemisphere, len(channels), settings)
    scans_seen: dict[tuple[str, ...], np.ndarray] = {}
    skipped = []
    for file in files:
        try:
            observations = with_file(file, read)
        except FileError as error:
            skipped.append(error)
            continue
        for observation in observations:
            hours = (observation.seconds - noon(day)) / 3600
            if isinstance(observation, Swath):
                _blank_repeated_scans(observation, np.asarray(hours), scans_seen)
                indices = [channels.index(label) for label in observation.channels]
                sums.add_footprints(
                    indices, observation.tb, observation.longitude, observation.latitude, np.asarray(hours)
                )
            elif observation.grid.reaches(hemisphere):
                sums.add_image(channels.index(observation.channel), observation.tb, observation.grid, hours)
    tb, hours = sums.means()
    empty = [label for label, image in zip(channels, tb, strict=True) if np.isnan(image).all()]
    note = f"skipped {'; '.join(map(str, skipped))}" if skipped else ""
    if len(empty) == len(channels):
        return Result(state=State.FAILED, note=note) if skipped else Result.no_input()
    values = {"tb": tb, "observation_time": hours.astype(float) * 60 + noon(day) / 60}
    if skipped:
        return Result(values, State.INCOMPLETE, note, skipped=skipped)
    return Result(values, note=f"no data in channel {', '.join(empty)}" if empty else "")


def _blank_repeated_scans(swath: Swath, hours: np.ndarray, scans_seen: dict[tuple[str, ...], np.ndarray]) -> None:
    """Neighbouring granules repeat scans, which would count twice."""
    if hours.shape[1] == 1 and swath.latitude.shape[1] > 1:
        key = (*swath.channels, swath.horn)
        instants, seen = np.round(hours[:, 0] * 360_000), scans_seen.get(key, np.empty(0))
        hours[np.isin(instants, seen)] = np.nan
        scans_seen[key] = np.append(seen, instants[np.isfinite(swath.tb[0]).any(axis=1)])
