"""NASA's inter-calibrated GPM 1C orbits of SSM/I, SSMIS, AMSR-E and AMSR2."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.file_format import Scope
from drift_cloud.readers.imagery.imagery_format import imagery_format
from drift_cloud.readers.imagery.observations import (
    ImageryOptions,
    Swath,
    among,
    days_spanned,
    physical,
    polar_stretches,
    positions,
)
from drift_cloud.seasons import to_seconds

_NAME = re.compile(r"1C\.(\w+)\.(SSMIS?|AMSR[E2])\.[^.]+\.(\d{8})-S(\d{6})-E(\d{6})\.(\d+)\.")
_AMSR = {
    f"S{group}": (f"{band}V", f"{band}H") for group, band in enumerate(("10", "19", "23", "37", "89", "89"), start=1)
}
GROUPS: dict[str, dict[str, tuple[str, ...]]] = {
    "SSMI": {"S1": ("19V", "19H", "22V", "37V", "37H"), "S2": ("85V", "85H")},
    "SSMIS": {"S1": ("19V", "19H", "22V"), "S2": ("37V", "37H"), "S4": ("91V", "91H")},
    "AMSRE": dict(_AMSR),
    "AMSR2": dict(_AMSR),
}


def coverage_from_name(name: str) -> Coverage | None:
    if match := _NAME.match(name):
        platform, instrument, day, first, last, orbit = match.groups()
        start, end = (datetime.fromisoformat(f"{day}T{clock}") for clock in (first, last))
        sensor = {"AMSRE": "amsr-aq", "AMSR2": "amsr2-gw1"}.get(instrument, f"{instrument}-{platform}".lower())
        return Coverage(days_spanned(start, (end - start).seconds / 60), sensor=sensor, granule=orbit)
    return None


def recognises(container: Container) -> bool:
    return "S1/Tc" in container


def channels(container: Container, options: ImageryOptions) -> list[str]:
    return list(dict.fromkeys(label for labels in _groups(container).values() for label in labels))


def read(
    container: Container, wanted: Sequence[str], options: ImageryOptions, scope: Scope | None = None
) -> Iterator[Swath]:
    for group, offered in _groups(container).items():
        if not (labels := among(offered, wanted)):
            continue
        latitude, temperatures = container[f"{group}/Latitude"].raw(), container[f"{group}/Tc"]
        seconds = _scan_seconds(container, group)[:, None]
        for scans in polar_stretches(latitude, 0, temperatures.chunk_length(0), (scope or Scope()).hemispheres):
            tb = np.moveaxis(temperatures.raw(scans), -1, 0)[[offered.index(label) for label in labels]]
            # Positive codes are warnings on usable data.
            tb[:, container[f"{group}/Quality"].raw(scans) < 0] = np.nan
            located = positions(container[f"{group}/Longitude"].raw(scans), latitude[scans])
            yield Swath(labels, physical(tb), *located, seconds[scans], group)


def _groups(container: Container) -> dict[str, tuple[str, ...]]:
    match = re.search(r"InstrumentName=(\w+)", container.attrs.text("FileHeader"))
    instrument = match[1] if match else "an unnamed instrument"
    if instrument not in GROUPS:
        raise FileError(container.file, f"is from {instrument}; GPM 1C is read for {', '.join(GROUPS)}")
    return {group: labels for group, labels in GROUPS[instrument].items() if f"{group}/Tc" in container}


def _scan_seconds(container: Container, group: str) -> np.ndarray:
    year, day, second = (container[f"{group}/ScanTime/{name}"].raw() for name in ("Year", "DayOfYear", "SecondOfDay"))
    known = (year > 1970) & (day > 0) & (second >= 0)
    new_year = to_seconds((np.where(known, year, 1970).astype(int) - 1970).astype("datetime64[Y]"))
    return np.where(known, new_year + (day - 1.0) * 86400 + second, np.nan)


FORMAT = imagery_format("GPM 1C swath", recognises, coverage_from_name, channels, read, read)
