"""Swaths and daily maps as xarray Datasets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from drift_cloud.errors import ChoiceError
from drift_cloud.files.container import Container
from drift_cloud.lazy import xr
from drift_cloud.readers.cf.layout import Layout
from drift_cloud.readers.datasets import KELVIN, on_grid
from drift_cloud.readers.file_format import Series
from drift_cloud.readers.imagery.observations import GriddedImage, Observation, Swath
from drift_cloud.seasons import noon, to_datetime


def observations_as_dataset(
    container: Container, observations: Sequence[Observation], channels: list[str]
) -> xr.Dataset:
    if swaths := [observation for observation in observations if isinstance(observation, Swath)]:
        return _swaths(swaths, channels)
    images = [observation for observation in observations if isinstance(observation, GriddedImage)]
    return _images(container, images, channels)


def _swaths(swaths: Sequence[Swath], channels: list[str]) -> xr.Dataset:
    """(channel, scan, pixel) if the channels share positions; else all footprints in a row, NaN where not observed."""
    groups: list[list[Swath]] = []
    for swath in swaths:
        group = next((group for group in groups if _same_positions(group[0], swath)), None)
        if group is None:
            groups.append([swath])
        else:
            group.append(swath)
    parts = []
    for first, *others in groups:
        tb = np.full((len(channels), *first.latitude.shape), np.nan, np.float32)
        for swath in (first, *others):
            tb[[channels.index(label) for label in swath.channels]] = swath.tb
        parts.append(
            (tb, (first.longitude + 180) % 360 - 180, first.latitude, first.seconds + np.zeros_like(tb[0], float))
        )
    dims: tuple[str, ...] = ("scan", "pixel") if len(parts) == 1 else ("footprint",)
    tb, longitude, latitude, seconds = (
        np.concatenate([part.reshape(*part.shape[:-2], -1) for part in column], axis=-1)
        if len(column) > 1
        else column[0]
        for column in zip(*parts, strict=True)
    )
    coordinates = {
        "channel": channels,
        "lon": (dims, longitude, {"standard_name": "longitude", "units": "degrees_east"}),
        "lat": (dims, latitude, {"standard_name": "latitude", "units": "degrees_north"}),
        "time": (dims, to_datetime(seconds)),
    }
    return xr.Dataset({"tb": (("channel", *dims), tb, KELVIN)}, coordinates)


def _same_positions(first: Swath, second: Swath) -> bool:
    return not set(first.channels) & set(second.channels) and np.array_equal(
        first.latitude, second.latitude, equal_nan=True
    )


def _images(container: Container, images: Sequence[GriddedImage], channels: list[str]) -> xr.Dataset:
    if len(grids := dict.fromkeys(image.grid for image in images)) != 1:
        groups = [list(dict.fromkeys(image.channel for image in images if image.grid == grid)) for grid in grids]
        raise ChoiceError(container.file, "channels", groups)
    by_channel = [[image for image in images if image.channel == label] for label in channels]
    tb = np.array([[image.tb for image in series] for series in by_channel]).swapaxes(0, 1)
    maps = {"tb": (("time", "channel"), tb, KELVIN)}
    if all(np.ndim(image.seconds) for image in images):
        seconds = np.array([[image.seconds for image in series] for series in by_channel]).swapaxes(0, 1)
        maps["observation_time"] = (("time", "channel"), to_datetime(seconds), {})
    times = [noon(image.day) if np.ndim(image.seconds) else image.seconds for image in by_channel[0]]
    return on_grid(images[0].grid, maps, time=to_datetime(times), channel=channels)


def daily_series(layout: Layout | None, of_days: Callable[[list[date]], xr.Dataset]) -> Series | None:
    """For a file that has one map on each of several days."""
    by_day = layout.steps.by_day() if layout else {}
    if len(by_day) < 2 or any(len(steps) > 1 for steps in by_day.values()):
        return None
    days = list(by_day)
    times = xr.Dataset(coords={"time": to_datetime([noon(day) for day in days])})
    return Series(times, lambda steps: of_days([days[step] for step in steps]))
