"""The `Format` of any imagery, from the few functions in which formats differ."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from drift_cloud.errors import ChoiceError, FileError
from drift_cloud.files.container import Container
from drift_cloud.lazy import xr
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.file_format import Format, Scope
from drift_cloud.readers.imagery.datasets import observations_as_dataset
from drift_cloud.readers.imagery.observations import GriddedImage, ImageryOptions, Observation, Swath
from drift_cloud.seasons import days_of
from drift_cloud.sensors import SENSORS

Channels = Callable[[Container, ImageryOptions], Sequence[str]]
Read = Callable[[Container, Sequence[str], ImageryOptions], Iterable[Observation]]

_INSTRUMENT_ATTRIBUTES = ("sensor", "instrument", "platform")


def imagery_format(
    title: str,
    recognises: Callable[[Container], bool],
    coverage_from_name: Callable[[str], Coverage | None],
    channels: Channels,
    read: Read,
    read_in_scope: Callable[[Container, Sequence[str], ImageryOptions, Scope], Iterable[Observation]] | None = None,
) -> Format:
    """`channels` lists those of a file, and `read` gives its swaths or maps of some of them.

    A format that can save work by leaving out what is not wanted also has `read_in_scope`.
    """

    def coverage(container: Container, options: ImageryOptions) -> Coverage:
        if named := coverage_from_name(container.name):
            return named
        found = read(container, channels(container, options)[:1], options)
        return Coverage(days_of(np.concatenate([[], *(np.ravel(observation.seconds) for observation in found)])))

    def observations(
        container: Container, wanted: Sequence[str], options: ImageryOptions, scope: Scope
    ) -> list[Observation]:
        if read_in_scope is not None:
            return list(read_in_scope(container, wanted, options, scope))
        return list(read(container, wanted, options))

    return Format(
        title,
        ImageryOptions,
        recognises,
        partial(imagery_dataset, channels, read),
        coverage_from_name=coverage_from_name,
        coverage=coverage,
        channels=channels,
        observations=observations,
    )


def _origin(container: Container) -> dict[str, str]:
    """What the file says of its instrument, for the methods that hold for only one."""
    said = [container.attrs.text(name) for name in _INSTRUMENT_ATTRIBUTES]
    return {"instrument": " ".join(filter(None, said))} if any(said) else {}


def imagery_dataset(channels: Channels, read: Read, container: Container, options: ImageryOptions) -> xr.Dataset:
    offered = channels(container, options)
    # Typed as 37h, or for AMSR as 36H.
    typed = options.channels if isinstance(options.channels, list) else []
    labels = [
        label.upper() if label.upper() in offered else SENSORS["amsr2-gw1"].channel_label(label) for label in typed
    ]
    wanted = labels or list(options.channels or offered)
    if absent := [label for label in wanted if label not in offered]:
        raise FileError(container.file, f"has no channel {absent[0]}; it has {', '.join(offered) or 'none of them'}")
    found = [
        observation
        for observation in read(container, wanted, options)
        if isinstance(observation, Swath) or options.side is None or observation.grid.reaches(options.side)
    ]
    if len({image.grid.reaches("nh") for image in found if isinstance(image, GriddedImage)}) > 1:
        raise ChoiceError(container.file, "hemisphere", ("nh", "sh"))
    if not found:
        raise FileError(container.file, "holds nothing for that hemisphere or platform")
    return observations_as_dataset(container, found, wanted).assign_attrs(_origin(container))
