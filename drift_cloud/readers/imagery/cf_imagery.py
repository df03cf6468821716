"""Brightness temperatures in any CF file, as a swath or on a grid."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.cf import units
from drift_cloud.readers.cf.axes import find_axes, find_axis
from drift_cloud.readers.cf.layout import Layout, layout_if_gridded
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.file_format import Claim, Series
from drift_cloud.readers.imagery.datasets import daily_series
from drift_cloud.readers.imagery.imagery_format import imagery_dataset, imagery_format
from drift_cloud.readers.imagery.observations import (
    GriddedImage,
    ImageryOptions,
    Observation,
    Swath,
    is_impossible,
    physical,
    positions,
)
from drift_cloud.seasons import days_of, noon

_CHANNEL_IN_NAME = re.compile(r"(?<![\d.])0?(\d{1,2})(?:\.\d+)?_?([hv])(?![a-z\d])", re.IGNORECASE)


def coverage_from_name(name: str) -> None:
    """A date in the name of an unknown product does not tell how many days the file holds."""


def recognises(container: Container) -> bool:
    return bool(_candidates(container))


def channels(container: Container, options: ImageryOptions) -> list[str]:
    if isinstance(options.channels, dict) and not container.content:
        return [label for label, name in options.channels.items() if name in container]
    if not (found := list(_candidates(container))):
        advice = "narrow the glob, or name the variables with channels: {37H: variable}"
        container.refuse(f"holds no brightness temperatures that are recognised; {advice}")
    return found


def coverage(container: Container, options: ImageryOptions) -> Coverage:
    """The days of a file, from its times alone."""
    offered = channels(container, options)
    if not offered and isinstance(options.channels, dict):
        container[next(iter(options.channels.values()))]
    array = _array(container, offered[0], options)
    if layout := _layout(container, array, options):
        return Coverage(tuple(layout.steps.by_day()), layout.hemisphere)
    return Coverage(days_of(_swath_time(container, array, options).seconds()))


def read(
    container: Container, wanted: Sequence[str], options: ImageryOptions, days: Collection[date] | None = None
) -> Iterator[Observation]:
    """With `days`, the other days of a gridded file are not read."""
    swaths: dict[tuple[Array, Array, Array], dict[str, Array]] = {}
    offered = channels(container, options)
    for label in (label for label in wanted if label in offered):
        array = _array(container, label, options)
        is_like_a_swath = any(array.dims == other.dims for arrays in swaths.values() for other in arrays.values())
        if not is_like_a_swath and (layout := _layout(container, array, options)):
            yield from _read_maps(container, label, array, layout, options, days)
            continue
        longitude, latitude = (_position(container, array, axis, options) for axis in ("longitude", "latitude"))
        swaths.setdefault((longitude, latitude, _swath_time(container, array, options)), {})[label] = array
    for (longitude, latitude, time), arrays in swaths.items():
        shape = (latitude.shape[0], -1)
        if time.shape not in (latitude.shape, latitude.shape[:1]):
            raise FileError(container.file, f"'{time.name}' has shape {time.shape}, but the swath has {latitude.shape}")
        tb = np.stack([_kelvin(array, array.values()).reshape(shape) for array in arrays.values()])
        located = positions(longitude.values().reshape(shape), latitude.values().reshape(shape))
        yield Swath(tuple(arrays), physical(tb), *located, time.seconds().reshape(shape))


def _read_maps(
    container: Container,
    label: str,
    array: Array,
    layout: Layout,
    options: ImageryOptions,
    only: Collection[date] | None,
) -> Iterator[GriddedImage]:
    time = container[options.time] if options.time else None
    time = time or next((other for other in container.arrays() if other.is_time and other.dims == array.dims), None)
    if layout.steps.span_days > 1:
        raise FileError(container.file, f"holds means over {layout.steps.span_days} days; daily maps are needed")
    for day, steps in layout.steps.by_day().items():
        for step in steps if only is None or day in only else ():
            if time is not None and len(time.shape) >= 2:
                seconds: np.ndarray | float = layout.read(time, step, "seconds")
            else:
                # A lone daily map is a mean over the day, even if it is stamped at midnight.
                seconds = float(layout.steps.middles[step]) if len(steps) > 1 else noon(day)
            yield GriddedImage(label, day, physical(_kelvin(array, layout.read(array, step))), layout.grid, seconds)


def _kelvin(array: Array, stored: np.ndarray) -> np.ndarray:
    kelvin = units.converted(stored, array, "K", assumed="K")
    units.refuse_if_mostly_impossible(array, stored, is_impossible(kelvin) & (stored != 0))
    return kelvin


def _candidates(container: Container) -> dict[str, list[str]]:
    """The variables that look like each channel."""
    found: dict[str, list[str]] = {}
    for name in container.names:
        leaf = name.rsplit("/", 1)[-1]
        match = _CHANNEL_IN_NAME.search(leaf)
        if match and len(container[name].shape) >= 2 and not re.search("std|dev|err|unc|time|num|flag", leaf.lower()):
            attrs = container[name].attrs
            if "brightness_temperature" in attrs.text("standard_name") or units.conversion(attrs.text("units"), "K"):
                found.setdefault(match[1] + match[2].upper(), []).append(name)
    return found


def _array(container: Container, label: str, options: ImageryOptions) -> Array:
    if isinstance(options.channels, dict):
        return container[options.channels[label]]
    names = _candidates(container)[label]
    if len(names) > 1:
        choice = f"channels: {{{label}: {names[0]}}}"
        raise FileError(container.file, f"channel {label} could be any of {', '.join(names)}; choose with {choice}")
    return container[names[0]]


def _layout(container: Container, array: Array, options: ImageryOptions) -> Layout | None:
    return None if options.latitude else layout_if_gridded(container, array, options)


def _position(container: Container, array: Array, axis: str, options: ImageryOptions) -> Array:
    name = getattr(options, axis)
    found = container[name] if name else find_axis(container, array, axis, None)
    if found is None or np.prod(found.shape) != np.prod(array.shape):
        if not name and find_axes(container, array, "x", "y"):
            # As a map, then, it says what it lacks.
            Layout(container, array, options)
        raise FileError(container.file, f"'{array.name}' has no {axis} for each value; name it with the option {axis}")
    return found


def _swath_time(container: Container, array: Array, options: ImageryOptions) -> Array:
    if options.time:
        named = container[options.time]
        # One name cannot serve the channels of a second scan pattern, which then find their own time.
        if named.shape[:1] == array.shape[:1] or not any(other.is_time for other in container.coordinates_of(array)):
            return named
    time = container.time_along(array)
    if time is None:
        _position(container, array, "latitude", options)
        raise FileError(container.file, f"'{array.name}' has no scan time; name it with the option time")
    return time


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    names_variables = isinstance(options.get("channels"), dict) and not container.content
    return Claim.BY_NAME if names_variables else Claim.NONE


def series(container: Container, options: ImageryOptions) -> Series | None:
    offered = channels(container, options)
    layout = _layout(container, _array(container, offered[0], options), options) if offered else None
    return daily_series(layout, lambda days: imagery_dataset(channels, partial(read, days=days), container, options))


def check(container: Container, wanted: Sequence[str], options: ImageryOptions) -> None:
    list(read(container, wanted, options, coverage(container, options).days[:1]))


FORMAT = replace(
    imagery_format("CF brightness temperatures", recognises, coverage_from_name, channels, read),
    claims=claims,
    coverage=coverage,
    observations=lambda container, wanted, options, scope: list(read(container, wanted, options, scope.days)),
    series=series,
    check=check,
)
