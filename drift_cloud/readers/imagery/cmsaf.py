"""CM SAF's daily FCDR files of SMMR, SSM/I and SSMIS (Fennig and others 2020).

Channels are found through each scene group's indices into the instrument's channel list, so group names do not matter.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.imagery.imagery_format import imagery_format
from drift_cloud.readers.imagery.observations import ImageryOptions, Swath, physical, positions

_NAME = re.compile(r"BTRin(\d{8})\d{9}(\w\w)(\w\d\d)")
# By the length of the channel list. SMMR's order is not known, so its files must describe their channels.
_CHANNELS = {
    7: dict(enumerate(("19V", "19H", "22V", "37V", "37H", "85V", "85H"))),
    24: dict(enumerate(("19H", "19V", "22V", "37H", "37V", "91V", "91H"), start=11)),
}


def coverage_from_name(name: str) -> Coverage | None:
    if match := _NAME.match(name):
        instrument = {"SI": "ssmi", "SS": "ssmis"}.get(match[2])
        sensor = instrument and f"{instrument}-{match[3].lower()}"
        return Coverage((date.fromisoformat(match[1]),), sensor=sensor, granule=match[1])
    return None


def recognises(container: Container) -> bool:
    return "tfrac" in container and "qc_scan" in container


def channels(container: Container, options: ImageryOptions) -> list[str]:
    return list(dict.fromkeys(label for labels in _scenes(container).values() for label in labels))


def read(container: Container, wanted: Sequence[str], options: ImageryOptions) -> Iterator[Swath]:
    seconds = container["time"].seconds() + np.nan_to_num(container["tfrac"].values(dtype=float)) / 1e6
    bad_channel = (container["qc_channel"].raw() != 0) | (container["qc_scan"].raw() != 0)[:, None]
    for group, offered in _scenes(container).items():
        labels = tuple(label for label in wanted if label in offered)
        if not labels:
            continue
        longitude, latitude = (container[f"{group}/{name}"].values() for name in ("lon", "lat"))
        tb = []
        for label in labels:
            local, index = offered[label]
            image = _one_channel(container[f"{group}/tb"], local)
            if f"{group}/ical" in container:
                # Where the offset is missing the footprint is dropped: mixing calibrations would print false patterns.
                offset = _one_channel(container[f"{group}/ical"], local)
                image += offset if np.isfinite(offset).any() else 0
            image[bad_channel[:, index]] = np.nan
            tb.append(image)
        images = np.stack(tb)
        if f"{group}/qc_fov" in container:
            images[:, container[f"{group}/qc_fov"].raw() != 0] = np.nan
        # Any further axis, such as SSM/I's A and B scans, is laid along the scan line.
        longitude, latitude = positions(longitude.reshape(len(seconds), -1), latitude.reshape(len(seconds), -1))
        images = physical(images).reshape(len(labels), len(seconds), -1)
        yield Swath(labels, images, longitude, latitude, seconds[:, None], group)


def _one_channel(array: Array, channel: int) -> np.ndarray:
    return array.values(tuple(channel if dim == "scene_channel" else slice(None) for dim in array.dims))


def _scenes(container: Container) -> dict[str, dict[str, tuple[int, int]]]:
    """For each group, its channels' positions in the group and in the instrument's list."""
    labels = _labels(container)
    scenes: dict[str, dict[str, tuple[int, int]]] = {}
    for name in container.names:
        group, _, variable = name.rpartition("/")
        if variable == "scene_channel" and f"{group}/tb" in container:
            indices = enumerate(container[name].raw().tolist())
            scenes[group] = {labels[index]: (local, index) for local, index in indices if index in labels}
    # A channel may also be given resampled to a coarser scene: keep its densest form.
    for group in sorted(scenes, key=lambda group: -np.prod(container[f"{group}/lat"].shape)):
        for other in scenes.keys() - {group}:
            scenes[other] = {label: place for label, place in scenes[other].items() if label not in scenes[group]}
    return scenes


def _labels(container: Container) -> dict[int, str]:
    count = container["qc_channel"].shape[1]
    if "central_freq" in container and "polarization" in container:
        frequencies, letters = container["central_freq"].values(), container["polarization"].raw()
        if letters.dtype.kind in "SOU":
            first = (np.ravel(letter).astype("U1")[0].upper() for letter in letters)
            return {
                index: f"{int(frequencies[index] + 0.01)}{letter}"
                for index, letter in enumerate(first)
                if letter in "HV"
            }
    known = _CHANNELS.get(24 if count >= 24 else count)
    if known is None:
        raise FileError(container.file, f"has {count} channels, and no central_freq and polarization to name them by")
    return known


FORMAT = imagery_format("CM SAF FCDR swath", recognises, coverage_from_name, channels, read)
