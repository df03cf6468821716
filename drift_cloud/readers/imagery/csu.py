"""Colorado State University's inter-calibrated orbits of SSM/I, SSMIS and AMSR2: the FCDR, and the interim ICDR."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.imagery.imagery_format import imagery_format
from drift_cloud.readers.imagery.observations import ImageryOptions, Swath, days_spanned, physical, positions
from drift_cloud.seasons import to_seconds
from drift_cloud.sensors import SENSORS

_NAME = re.compile(r"CSU_(SSMIS?|AMSR[E2])_([FI])CDR_V\w+?_([A-Z\d]+)_D(\d{8})_S(\d{4})_E(\d{4})_R(\d+)\.")
_VARIABLE = re.compile(r"fcdr_tb(\d\d?)([hv])(?:_(\w+))?")
_AMSR_SENSORS = {"AMSRE": "amsr-aq", "AMSR2": "amsr2-gw1"}
_SSMIS_FEEDS = {"19": "env1", "22": "env1", "37": "env2", "91": "img2"}
_SSMI_RESOLUTIONS = {"19": "lores", "22": "lores", "37": "lores", "85": "hires"}
# Lower codes are warnings on usable data.
_FIRST_BAD_QUALITY = 100
_EPOCH = float(to_seconds("1987-01-01"))


class _Channel(NamedTuple):
    """`feed` ends the names of the positions and the quality flags that go with `variable`."""

    label: str
    variable: str
    feed: str


def coverage_from_name(name: str) -> Coverage | None:
    if match := _NAME.match(name):
        instrument, record, platform, day, first, last, orbit = match.groups()
        start, end = (datetime.fromisoformat(f"{day}T{clock}") for clock in (first, last))
        sensor = _AMSR_SENSORS.get(instrument, f"{instrument}-{platform}".lower())
        days = days_spanned(start, (end - start).seconds / 60)
        return Coverage(days, sensor=sensor, granule=orbit.zfill(6), is_interim=record == "I")
    return None


def recognises(container: Container) -> bool:
    # CSU's daily grids name their channels alike, but have no scans.
    has_scans = any(name in container for name in ("scan_time", "scan_time_lores", "scan_time_hires"))
    return has_scans and bool(_channels(container))


def channels(container: Container, options: ImageryOptions) -> list[str]:
    return list(dict.fromkeys(channel.label for channel in _channels(container)))


def read(container: Container, wanted: Sequence[str], options: ImageryOptions) -> Iterator[Swath]:
    offered = _channels(container)
    chosen = [channel for label in wanted for channel in offered if channel.label == label]
    for feed in dict.fromkeys(channel.feed for channel in chosen):
        sharing = [channel for channel in chosen if channel.feed == feed]
        tb = np.stack([container[channel.variable].values() for channel in sharing])
        if f"quality_{feed}" in container:
            _blank_bad(tb, [channel.label for channel in sharing], container[f"quality_{feed}"])
        # AMSR2's longitudes pass 180, whatever their valid range says.
        located = positions(container[f"lon_{feed}"].unlimited_values(), container[f"lat_{feed}"].values())
        labels = tuple(channel.label for channel in sharing)
        yield Swath(labels, physical(tb), *located, _scan_seconds(container, feed)[:, None], feed)


def _channels(container: Container) -> list[_Channel]:
    """From names alone, since each variable's header may cost a request."""
    found = []
    for match in filter(None, map(_VARIABLE.fullmatch, sorted(container.root_names))):
        band, polarisation, suffix = match.groups()
        of_amsr = f"tb{band}_{suffix}" if suffix else f"tb{band}"
        feeds = (of_amsr, suffix, _SSMIS_FEEDS.get(band), _SSMI_RESOLUTIONS.get(band))
        if feed := next((feed for feed in feeds if f"lat_{feed}" in container.root_names), None):
            label = SENSORS["amsr2-gw1"].channel_label(band + polarisation)
            found.append(_Channel(label, match[0], feed))
    return found


def _blank_bad(tb: np.ndarray, labels: Sequence[str], quality: Array) -> None:
    codes = quality.raw()
    for image, label in zip(tb, labels, strict=True):
        if codes.ndim == 3:
            # AMSR2 has a code for each polarisation, of which only 0 is known to be good.
            image[codes[..., "VH".index(label[-1])] != 0] = np.nan
        else:
            # They run to 255 in a signed byte, so the highest read as negative.
            image[~((codes >= 0) & (codes < _FIRST_BAD_QUALITY))] = np.nan


def _scan_seconds(container: Container, feed: str) -> np.ndarray:
    time = container[f"scan_time_{feed}" if f"scan_time_{feed}" in container else "scan_time"]
    seconds = time.seconds() if time.is_time else time.values(dtype=np.float64) + _EPOCH
    return np.where(seconds > _EPOCH, seconds, np.nan)


FORMAT = imagery_format("CSU FCDR swath", recognises, coverage_from_name, channels, read)
