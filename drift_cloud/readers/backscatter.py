"""Scatterometer backscatter in dB at 40 degrees: ASCAT's BUFR swaths, and CF swaths and grids.

Each point is brought to 40° along the line through its three beams. Beams that are flagged as not usable are left out.
ASCAT's native `.nat` files are refused: convert them to netCDF with EUMETSAT's Data Tailor.
"""

from __future__ import annotations

import re
import tempfile
from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime
from functools import partial
from typing import Any, ClassVar

import numpy as np

from drift_cloud.errors import FileError, UnreadableFileError, import_extra
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.lazy import pd, xr
from drift_cloud.readers.cf.axes import find_axis
from drift_cloud.readers.cf.layout import layout_if_gridded
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.datasets import DECIBELS
from drift_cloud.readers.file_format import Claim, Format, ReaderOptions, Series, is_called, named_array
from drift_cloud.readers.imagery.datasets import daily_series, observations_as_dataset
from drift_cloud.readers.imagery.observations import GriddedImage, Observation, Swath, days_spanned, positions
from drift_cloud.seasons import days_of, noon, to_seconds

_NAME = re.compile(r"M0\d-ASCA-.*?-(\d{8})(\d{4})\d\d\.")
_ORBIT_MINUTES = 103
_USUAL_NAMES = ("backscatter", "sigma_40", "sigma40", "sigma0_40", "sigma0_trip", "sigma0", "Sigma0")
_INCIDENCE_NAMES = ("inc_angle_trip", "incidence_angle", "inc_angle", "incidence")
_LEAST_DB, _MOST_DB = -50.0, 10.0
_LEAST_SPREAD_DEGREES = 2.0
# ASCAT calls each beam good (0), usable (1) or not usable (2), in netCDF as in BUFR.
_USABILITY, _UNUSABLE = "f_usable", 2


class BackscatterOptions(ReaderOptions):
    holds: ClassVar[str] = "backscatter"

    variable: str | None = None
    """CF files: the backscatter. With no incidence angle beside it, it is taken to be at 40 degrees."""
    incidence: str | None = None
    """CF swaths: the incidence angle, in degrees."""
    slope_db_per_degree: float = -0.2
    """Assumed where a point has one beam only. With several, each point's own slope is used."""
    crs: str | None = None
    """CF grids with no grid mapping: the projection, as PROJ understands it."""


def coverage_from_name(name: str) -> Coverage | None:
    match = _NAME.match(name)
    return match and Coverage(days_spanned(datetime.fromisoformat(f"{match[1]}T{match[2]}"), _ORBIT_MINUTES))


def recognises(container: Container) -> bool:
    return _is_bufr(container) or _is_native(container) or any(name in container for name in _USUAL_NAMES)


def coverage(container: Container, options: BackscatterOptions) -> Coverage:
    if not _is_bufr(container) and (layout := layout_if_gridded(container, _array(container, options), options)):
        return Coverage(tuple(layout.steps.by_day()), layout.hemisphere)
    return Coverage(days_of(np.concatenate([np.ravel(swath.seconds) for swath in read(container, options)])))


def read(container: Container, options: BackscatterOptions, days: Collection[date] | None = None) -> list[Observation]:
    """As observations of one channel, `backscatter`. Of a gridded file, only `days` are read if given."""
    if _is_bufr(container):
        beams, angles, longitude, latitude, seconds = map(np.concatenate, zip(*_messages(container), strict=True))
        return [_swath(at_40_degrees(beams, angles, options.slope_db_per_degree), longitude, latitude, seconds)]
    array = _array(container, options)
    names = (name for name in _INCIDENCE_NAMES if name in container and "40" not in array.name)
    incidence = options.incidence or next(names, None)
    if not (incidence or options.variable or "40" in array.name or array.name == "backscatter"):
        container.refuse(
            f"has no incidence angle for '{array.name}'; set incidence, or variable if it is at 40 degrees"
        )
    if layout := layout_if_gridded(container, array, options):
        by_day = layout.steps.by_day().items()
        steps = [(found, step) for found, steps in by_day if days is None or found in days for step in steps]
        images: list[Observation] = []
        for found, step in steps:
            values = _decibels(array, layout.read(array, step))
            if incidence:
                values = values - options.slope_db_per_degree * (layout.read(container[incidence], step) - 40)
            images.append(GriddedImage("backscatter", found, values, layout.grid, noon(found)))
        return images
    located = [find_axis(container, array, axis, None) for axis in ("longitude", "latitude")]
    time = container.time_along(array)
    if located[0] is None or located[1] is None or time is None:
        container.refuse(f"'{array.name}' has neither a grid mapping nor a position and time for each value")
    shape = located[1].shape
    values = _decibels(array, array.values()).reshape(*shape, -1)
    if _USABILITY in container:
        values = np.where(container[_USABILITY].codes().reshape(*shape, -1) < _UNUSABLE, values, np.nan)
    angles = container[incidence].values().reshape(*shape, -1) if incidence else np.full(values.shape, 40.0)
    seconds = np.broadcast_to(time.seconds().reshape(time.shape + (1,) * (len(shape) - len(time.shape))), shape)
    normalised = at_40_degrees(values, angles, options.slope_db_per_degree)
    return [_swath(normalised, located[0].values(), located[1].values(), seconds)]


def at_40_degrees(beams: np.ndarray, angles: np.ndarray, assumed_slope: float) -> np.ndarray:
    """The line through each point's beams, along the last axis. Ice looks the same from every azimuth."""
    known = np.isfinite(beams + angles)
    count = np.where(known.any(axis=-1), known.sum(axis=-1), np.nan)
    mean, angle = (np.where(known, part, 0).sum(axis=-1) / count for part in (beams, angles))
    offsets = np.where(known, angles - angle[..., None], 0)
    spread = (offsets**2).sum(axis=-1)
    slope = np.full(mean.shape, assumed_slope)
    np.divide(
        (offsets * np.where(known, beams, 0)).sum(axis=-1), spread, slope, where=spread > _LEAST_SPREAD_DEGREES**2
    )
    return np.asarray(mean + slope * (40 - angle))


def _swath(values: np.ndarray, longitude: np.ndarray, latitude: np.ndarray, seconds: np.ndarray) -> Swath:
    shape = (len(latitude), -1)
    located = positions(longitude.reshape(shape), latitude.reshape(shape))
    return Swath(("backscatter",), values.reshape(shape)[None], *located, seconds.reshape(shape))


def _array(container: Container, options: BackscatterOptions) -> Array:
    if _is_native(container):
        advice = "convert it to netCDF with EUMETSAT's Data Tailor, or download the BUFR"
        raise FileError(container.file, f"is ASCAT in EPS native format (.nat), which is not read; {advice}")
    name = options.variable or next((name for name in _USUAL_NAMES if name in container), None)
    if name is None:
        container.refuse("holds no backscatter that is recognised; name it with the option variable")
    return container[name]


def _decibels(array: Array, values: np.ndarray) -> np.ndarray:
    # In dB nearly every value is negative, and as a ratio nearly none. Files give either the unit 1.
    if "db" not in array.attrs.text("units").lower() and (values > 0).sum() > (values < 0).sum():
        values = 10 * np.log10(np.where(values > 0, values, np.nan))
    return np.where((values > _LEAST_DB) & (values < _MOST_DB), values, np.nan)


def _is_bufr(container: Container) -> bool:
    # A bulletin header may come first.
    return b"BUFR" in container.content[:100] and b"7777" in container.content


def _is_native(container: Container) -> bool:
    """An EPS file begins with a record header of 20 bytes, and then the product's name as text."""
    return bool(re.match(rb"PRODUCT_NAME *= ASCA_", container.content[20:80]))


def _messages(container: Container) -> Iterator[tuple[np.ndarray, ...]]:
    codes = import_extra("eccodes", "grib")
    with tempfile.TemporaryFile() as copy:
        copy.write(container.content)
        copy.seek(0)
        for message in iter(lambda: codes.codes_bufr_new_from_file(copy), None):
            try:
                yield _points(codes, message)
            except codes.KeyValueNotFoundError:
                raise FileError(container.file, "is BUFR, but not ASCAT's three beams") from None
            except codes.CodesInternalError as error:
                raise UnreadableFileError(container.file, f"is damaged BUFR ({error})") from None
            finally:
                codes.codes_release(message)


def _points(codes: Any, message: int) -> tuple[np.ndarray, ...]:
    codes.codes_set(message, "skipExtraKeyAttributes", 1)
    codes.codes_set(message, "unpack", 1)

    def column(key: str) -> np.ndarray:
        # A value that all points share is stored once.
        values = np.broadcast_to(
            codes.codes_get_double_array(message, key), codes.codes_get(message, "numberOfSubsets")
        )
        return np.where(np.abs(values) < 1e9, values, np.nan)

    beams, angles, usability = (
        np.column_stack([column(f"#{beam}#{key}") for beam in (1, 2, 3)])
        for key in ("backscatter", "radarIncidenceAngle", "ascatSigma0Usability")
    )
    clock = {part: column(f"#1#{part}") for part in ("year", "month", "day", "hour", "minute", "second")}
    seconds = to_seconds(pd.to_datetime(pd.DataFrame(clock), errors="coerce"))
    return (
        np.where(usability < _UNUSABLE, beams, np.nan),
        angles,
        column("#1#longitude"),
        column("#1#latitude"),
        seconds,
    )


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    if (array := named_array(container, options)) is None:
        return Claim.NONE
    if is_called(array, ("sigma", "backscatter")):
        return Claim.BY_NAME
    # A ratio has the unit 1, as a concentration has.
    units = array.attrs.text("units").lower()
    return Claim.BY_UNITS if "db" in units or (units == "1" and recognises(container)) else Claim.NONE


def series(container: Container, options: BackscatterOptions) -> Series | None:
    layout = None if _is_bufr(container) else layout_if_gridded(container, _array(container, options), options)
    return daily_series(layout, partial(as_dataset, container, options))


def as_dataset(container: Container, options: BackscatterOptions, days: Collection[date] | None = None) -> xr.Dataset:
    dataset = observations_as_dataset(container, read(container, options, days), ["backscatter"])
    dataset = dataset.squeeze("channel", drop=True).rename(tb="backscatter")
    del dataset["backscatter"].attrs["standard_name"]
    dataset["backscatter"].attrs |= DECIBELS
    return dataset.squeeze("pixel").rename(scan="footprint") if dataset.sizes.get("pixel") == 1 else dataset


FORMAT = Format(
    "scatterometer backscatter",
    BackscatterOptions,
    recognises,
    as_dataset,
    claims,
    coverage_from_name,
    coverage,
    observations=lambda container, wanted, options, scope: read(container, options, scope.days),
    series=series,
)
