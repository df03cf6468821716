"""JAXA's AMSR2 half-orbit granules, L1R and L1B."""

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
    days_spanned,
    physical,
    polar_stretches,
    positions,
    scans_within,
)
from drift_cloud.seasons import to_seconds

_NAME = re.compile(r"GW1AM2_(\d{12})_(\d{3}[AD])_L1..[BR]TBR_")
_HALF_ORBIT_MINUTES = 50.5
# Label: frequency as JAXA prints it, the finest L1R footprint, and the key of L1B's co-registration parameters.
_BANDS = {
    "6": ("6.9", "res06", "6G"),
    "7": ("7.3", "res06", "7G"),
    "10": ("10.7", "res10", "10G"),
    "19": ("18.7", "res23", "18G"),
    "23": ("23.8", "res23", "23G"),
    "37": ("36.5", "res36", "36G"),
}
TAI93_EPOCH = float(to_seconds("1993-01-01"))
_LEAP_DAYS = (
    "1993-07",
    "1994-07",
    "1996-01",
    "1997-07",
    "1999-01",
    "2006-01",
    "2009-01",
    "2012-07",
    "2015-07",
    "2017-01",
)
_LEAP_INSTANTS = to_seconds(np.array(_LEAP_DAYS, "datetime64[D]")) + np.arange(len(_LEAP_DAYS))


def tai93_to_seconds(tai93: np.ndarray) -> np.ndarray:
    """Seconds since 1993 that count leap seconds, as UTC seconds since the record's epoch."""
    counted = np.where(tai93 > 0, tai93, np.nan) + TAI93_EPOCH
    return np.asarray(counted - np.searchsorted(_LEAP_INSTANTS, counted))


def coverage_from_name(name: str) -> Coverage | None:
    if match := _NAME.match(name):
        start = datetime.fromisoformat(f"{match[1][:8]}T{match[1][8:]}")
        return Coverage(days_spanned(start, _HALF_ORBIT_MINUTES), sensor="amsr2-gw1", granule=match[1] + match[2])
    return None


def recognises(container: Container) -> bool:
    return "Scan Time" in container and "Latitude of Observation Point for 89A" in container


def channels(container: Container, options: ImageryOptions) -> list[str]:
    labels = (f"{band}{polarisation}" for band in (*_BANDS, "89") for polarisation in "HV")
    return [label for label in labels if _variable(container, label)]


def read(
    container: Container, wanted: Sequence[str], options: ImageryOptions, scope: Scope | None = None
) -> Iterator[Swath]:
    scope = scope or Scope()
    overlap = int(container.attrs.get("OverlapScans", 0))
    seconds = tai93_to_seconds(container["Scan Time"].raw())
    own = scans_within(seconds, range(overlap, len(seconds) - overlap), scope.days)
    seconds = seconds[own, None]
    present = [label for label in wanted if _variable(container, label)]
    # L1R's lower bands lie on every second position of 89A, and need no others.
    step = 2 if all("(res" in _variable(container, label) for label in present) else 1
    located: dict[str, list[tuple[slice, np.ndarray, np.ndarray]]] = {}
    for band in dict.fromkeys(label[:-1] for label in present):
        labels = tuple(label for label in present if label[:-1] == band)
        for horn in "AB" if band == "89" else "A":
            arrays = [container[_variable(container, label, horn)] for label in labels]
            if horn not in located:
                located[horn] = list(_horn_positions(container, horn, own, step, scope))
            for rows, longitude, latitude in located[horn]:
                if band == "89":
                    footprints = positions(longitude, latitude)
                elif "(res" in arrays[0].name:
                    footprints = positions(longitude[:, :: 2 // step], latitude[:, :: 2 // step])
                else:
                    parameters = _co_registration(container, _BANDS[band][2])
                    footprints = _co_register(*positions(longitude, latitude), *parameters)
                tb = np.empty((len(labels), *footprints[0].shape), np.float32)
                for array, image in zip(arrays, tb, strict=True):
                    counts = array.raw(slice(own.start + rows.start, own.start + rows.stop))
                    np.multiply(counts, np.float32(array.attrs["SCALE FACTOR"]), out=image)
                yield Swath(labels, physical(tb), *footprints, seconds[rows], horn)


def _horn_positions(
    container: Container, horn: str, own: slice, step: int, scope: Scope
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Stretches of the granule's `own` scans, counted from the first, with their longitudes and latitudes."""
    longitudes, latitudes = (
        container[f"{axis} of Observation Point for 89{horn}"] for axis in ("Longitude", "Latitude")
    )
    latitude = latitudes.raw(np.s_[own, ::step])
    for rows in polar_stretches(latitude, own.start, longitudes.chunk_length(0), scope.hemispheres):
        yield rows, longitudes.raw(np.s_[own.start + rows.start : own.start + rows.stop, ::step]), latitude[rows]


def _variable(container: Container, label: str, horn: str = "A") -> str:
    band, polarisation = label[:-1], label[-1]
    if band == "89":
        spellings: tuple[str, ...] = (f"original,89GHz-{horn}", f"89.0GHz-{horn}")
    elif band in _BANDS:
        spellings = (f"{_BANDS[band][1]},{_BANDS[band][0]}GHz", f"{_BANDS[band][0]}GHz")
    else:
        spellings = ()
    names = (f"Brightness Temperature ({spelling},{polarisation})" for spelling in spellings)
    return next((name for name in names if name in container), "")


def _co_registration(container: Container, key: str) -> list[float]:
    parameters = []
    for name in ("CoRegistrationParameterA1", "CoRegistrationParameterA2"):
        # A negative value reads 6G--0.14760.
        entries = dict(entry.strip().partition("-")[::2] for entry in container.attrs.text(name).split(","))
        if key not in entries:
            raise FileError(container.file, f"attribute {name} has no entry for {key}")
        parameters.append(float(entries[key]))
    return parameters


def _co_register(
    longitude: np.ndarray, latitude: np.ndarray, along: float, across: float
) -> tuple[np.ndarray, np.ndarray]:
    """L1B footprints lie `along` and `across` the step between two 89A footprints, in units of that step.

    The step is under 0.001 radian, so a linear offset equals JAXA's rotations to within a few metres.
    """
    longitude, latitude = np.radians(longitude), np.radians(latitude)
    cosine = np.cos(latitude)
    points = (cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude))
    first = [component[:, ::2] for component in points]
    step = [component[:, 1::2] - component[:, ::2] for component in points]
    x, y, z = (
        first[k] + along * step[k] + across * (first[k - 2] * step[k - 1] - first[k - 1] * step[k - 2])
        for k in range(3)
    )
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.sqrt(x * x + y * y)))


FORMAT = imagery_format("AMSR2 L1R or L1B swath", recognises, coverage_from_name, channels, read, read)
