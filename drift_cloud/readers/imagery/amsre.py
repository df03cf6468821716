"""NSIDC's AMSR-E half-orbit granules, AE_L2A."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.imagery.amsr2 import tai93_to_seconds
from drift_cloud.readers.imagery.imagery_format import imagery_format
from drift_cloud.readers.imagery.observations import ImageryOptions, Swath, days_spanned, physical, positions

_NAME = re.compile(r"AMSR_E_L2A_BrightnessTemperatures_V\d+_(\d{8})(\d{4})_[AD]")
_NATIVE = re.compile(r"(?P<swath>\w+)/(?P<frequency>[\d.]+)(?P<side>[HV])_.*TB_.not.resampled.")
_BANDS = {"6.9": "6", "10.7": "10", "18.7": "19", "23.8": "23", "36.5": "37", "89.0": "89"}
_HALF_ORBIT_MINUTES = 50.5


def coverage_from_name(name: str) -> Coverage | None:
    if match := _NAME.match(name):
        days = days_spanned(datetime.fromisoformat(f"{match[1]}T{match[2]}"), _HALF_ORBIT_MINUTES)
        return Coverage(days, sensor="amsr-aq", granule=match[1] + match[2])
    return None


def recognises(container: Container) -> bool:
    return "Low_Res_Swath/Latitude" in container


def channels(container: Container, options: ImageryOptions) -> list[str]:
    return list(dict.fromkeys(label for arrays in _by_swath(container).values() for label in arrays))


def read(container: Container, wanted: Sequence[str], options: ImageryOptions) -> Iterator[Swath]:
    for swath, arrays in _by_swath(container).items():
        if labels := tuple(label for label in wanted if label in arrays):
            located = positions(*(container[f"{swath}/{axis}"].raw() for axis in ("Longitude", "Latitude")))
            seconds = tai93_to_seconds(container[f"{swath}/Time"].raw()).reshape(-1, 1)
            yield Swath(
                labels, physical(np.stack([_kelvin(arrays[label]) for label in labels])), *located, seconds, swath
            )


def _by_swath(container: Container) -> dict[str, dict[str, Array]]:
    """The temperatures that were not resampled, which are the sharpest."""
    found: dict[str, dict[str, Array]] = {}
    for match in filter(None, map(_NATIVE.fullmatch, container.names)):
        if match["frequency"] in _BANDS:
            found.setdefault(match["swath"], {})[_BANDS[match["frequency"]] + match["side"]] = container[match[0]]
    return found


def _kelvin(array: Array) -> np.ndarray:
    scale = array.attrs.get("SCALE_FACTOR", array.attrs.get("SCALE FACTOR", 0.01))
    raw = array.raw()
    # A raw 0 would read as a possible 327.68 K, but no polar scene is that warm.
    return np.where(raw == 0, np.nan, raw * float(scale) + float(array.attrs.get("OFFSET", 327.68))).astype(np.float32)


FORMAT = imagery_format("AMSR-E L2A swath", recognises, coverage_from_name, channels, read)
