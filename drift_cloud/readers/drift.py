"""Drift products: OSI-455, OSI-405, NSIDC-0116, our own stores, and CF displacements or velocities."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pyproj
import xarray as xr
from pydantic import PositiveFloat

from drift_cloud.errors import FileError
from drift_cloud.files.container import Array, Container
from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag, flag_attributes
from drift_cloud.grids import Grid
from drift_cloud.readers.cf_grid import KM_PER_UNIT, Layout
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.datasets import on_grid
from drift_cloud.readers.file_format import Claim, Format, ReaderOptions
from drift_cloud.seasons import DAY_SECONDS, day_of, days_between, noon, to_datetime, to_seconds

_OSI_455_NAME = re.compile(r"ice_drift_([ns]h)_\S+_(\d\d)h-(\d{8})1200\.nc")
_OSI_405_NAME = re.compile(r"ice_drift_([ns]h)_\S+_(\d{8})1200-(\d{8})1200\.nc")
_STANDARD_PAIRS = (
    ("sea_ice_x_displacement", "sea_ice_y_displacement"),
    ("sea_ice_x_velocity", "sea_ice_y_velocity"),
    ("eastward_sea_ice_displacement", "northward_sea_ice_displacement"),
    ("eastward_sea_ice_velocity", "northward_sea_ice_velocity"),
)
_PER_TIME = re.compile(r"(\w+?) ?(?:/ ?(s|sec|second|d|day)|[ .](s|d|day)(?:\^|\*\*)?-1)")
# No ice moves this far in a day: such a value is a fill value that the file does not declare.
_MOST_KM_A_DAY = 250.0
_LONGEST_DAYS = 16


class DriftOptions(ReaderOptions):
    holds: ClassVar[str] = "drift"

    x: str | None = None
    """The variable with the displacement or velocity along the grid's x axis, where it has no standard name."""
    y: str | None = None
    """The same along the y axis."""
    duration_hours: PositiveFloat | None = None
    """For a file with no time bounds: how long the motion lasted that ends at each time."""
    crs: str | None = None
    """The projection, where the file has no grid mapping."""


@dataclass(frozen=True)
class DriftField:
    """Complex displacements in the grid's km, each from `t0` to `t1`; `window` is the nominal interval."""

    grid: Grid
    displacement: np.ndarray
    uncertainty: np.ndarray | None
    flags: np.ndarray | None
    t0: np.ndarray | float
    t1: np.ndarray | float
    window: tuple[float, float]


def share_of_day(window: tuple[float, float], day: date) -> float:
    """How much of the 24 h up to a day's noon a window covers."""
    return max(min(window[1], noon(day)) - max(window[0], noon(day) - DAY_SECONDS), 0) / DAY_SECONDS


def _days_served(start: float, end: float) -> list[date]:
    days = days_between(day_of(start), day_of(end + DAY_SECONDS))
    return [day for day in days if share_of_day((start, end), day) > 0.1]


def coverage_from_name(name: str) -> Coverage | None:
    if match := _OSI_455_NAME.match(name):
        end = noon(date.fromisoformat(match[3]))
        return Coverage(tuple(_days_served(end - 3600 * int(match[2]), end)), match[1], granule=match[3])
    if match := _OSI_405_NAME.match(name):
        start, end = (noon(date.fromisoformat(day)) for day in match.groups()[1:])
        return Coverage(tuple(_days_served(start, end)), match[1], granule=f"{match[2]} {match[3]}")
    return None


def recognises(container: Container) -> bool:
    return _components(container) is not None


def coverage(container: Container, options: DriftOptions) -> Coverage:
    file = DriftFile(container, options)
    days = {day for window in file.windows if np.isfinite(window).all() for day in _days_served(*window)}
    return Coverage(tuple(sorted(days)), file.layout.hemisphere)


def read_days(container: Container, days: Collection[date], options: DriftOptions) -> dict[date, list[DriftField]]:
    """For each day, the fields whose windows overlap the 24 h up to its noon."""
    file = DriftFile(container, options)
    read = cache(file.read)
    starts, ends = file.windows.T
    overlaps = {day: np.minimum(ends, noon(day)) - np.maximum(starts, noon(day) - DAY_SECONDS) for day in days}
    return {
        day: [read(step) for step in np.flatnonzero(seconds > 0.1 * DAY_SECONDS)] for day, seconds in overlaps.items()
    }


class DriftFile:
    def __init__(self, container: Container, options: DriftOptions) -> None:
        self._container = container
        pair = (container[options.x], container[options.y]) if options.x and options.y else _components(container)
        if pair is None:
            container.refuse("its drift is not recognised; name the components with the options x and y")
        self._x, self._y = pair
        self.layout = Layout(container, self._x, options.crs)
        if self.layout.grid.is_geographic:
            raise FileError(container.file, "is on a latitude-longitude grid; drift must be on a projected one")
        self._km, self._per_seconds = _units(self._x)
        self.windows = self._windows(options)
        if np.nanmax(np.diff(self.windows)) > _LONGEST_DAYS * DAY_SECONDS or np.nanmin(np.diff(self.windows)) <= 0:
            raise FileError(container.file, f"its time bounds must span up to {_LONGEST_DAYS} days, start first")

    def read(self, step: int) -> DriftField:
        start, end = self.windows[step].tolist()
        scale = np.float32(self._km * ((end - start) / self._per_seconds if self._per_seconds else 1))
        vectors = (self.layout.read(self._x, step) + 1j * self.layout.read(self._y, step)) * scale
        valid = np.abs(vectors) < _MOST_KM_A_DAY * (end - start) / DAY_SECONDS
        if "format_version" in self._container.attrs and "state" in self._container:
            # In one of our stores, only these states vouch for a day: done and incomplete.
            valid &= self._container["state"].raw(step) in (1, 4)
        flags = None
        if "status_flag" in self._container and "nominal_quality" in self._meanings():
            flags = np.nan_to_num(self._optional("status_flag", step)).astype(np.int8)
            valid &= flags >= FIRST_VECTOR_FLAG
        vectors = np.where(valid, vectors, np.complex64(complex(np.nan, np.nan)))
        if self._x.attrs.text("standard_name").startswith("eastward"):
            vectors = self._from_east_and_north(vectors)
        elif "lat1" in self._container and "lon1" in self._container:
            vectors = self._with_sign_of_end_points(vectors, step)
        t0: np.ndarray | float = start
        t1: np.ndarray | float = end
        if "t0" in self._container and "t1" in self._container:
            t0, t1 = (self.layout.read(self._container[name], step, "seconds") for name in ("t0", "t1"))
        elif "dt0" in self._container and "dt1" in self._container:
            t0, t1 = (
                np.nan_to_num(self._optional(name, step)).astype(float) + at
                for name, at in (("dt0", start), ("dt1", end))
            )
        uncertainty = self._optional("uncert_dX_and_dY", step) if "uncert_dX_and_dY" in self._container else None
        return DriftField(self.layout.grid, vectors, uncertainty, flags, t0, t1, (start, end))

    def _meanings(self) -> str:
        return self._container["status_flag"].attrs.text("flag_meanings")

    def _optional(self, name: str, step: int) -> np.ndarray:
        return self.layout.read(self._container[name], step)

    def _windows(self, options: DriftOptions) -> np.ndarray:
        if options.duration_hours:
            return np.asarray(self.layout.seconds[:, None] - np.array([3600 * options.duration_hours, 0]))
        if self.layout.bounds is not None:
            return self.layout.bounds
        seconds = self.layout.seconds
        if self._per_seconds:
            # A mean velocity stands for the time until the next, from the start of the day that it is dated.
            step = float(np.median(np.diff(seconds))) if len(seconds) > 1 else DAY_SECONDS
            starts = seconds // DAY_SECONDS * DAY_SECONDS if step >= DAY_SECONDS else seconds - step / 2
            return np.stack([starts, starts + step], axis=1)
        for names in (("time_coverage_start", "time_coverage_end"), ("start_date", "stop_date")):
            texts = [self._container.attrs.text(name).removesuffix("Z").removesuffix(" UTC") for name in names]
            if all(texts) and len(seconds) == 1:
                return to_seconds([texts])
        raise FileError(
            self._container.file, "has no time bounds to say how long the motion lasted; set duration_hours"
        )

    def _from_east_and_north(self, vectors: np.ndarray) -> np.ndarray:
        grid, valid = self.layout.grid, np.isfinite(vectors)
        longitude, latitude = (values[valid] for values in grid.longitudes_latitudes())
        bearing, metres = 90 - np.angle(vectors[valid], deg=True), 1000 * np.abs(vectors[valid])
        x, y = grid.project(*pyproj.Geod(ellps="WGS84").fwd(longitude, latitude, bearing, metres)[:2])
        vectors[valid] = x + 1j * y - grid.positions()[valid]
        return vectors

    def _with_sign_of_end_points(self, vectors: np.ndarray, step: int) -> np.ndarray:
        """Early OSI-405 files count dY down the rows. The end points tell which way a file does."""
        grid, valid = self.layout.grid, np.isfinite(vectors)
        y = grid.project(*(self._optional(name, step)[valid] for name in ("lon1", "lat1")))[1]
        agreement = (y - grid.positions().imag[valid]) * vectors.imag[valid]
        return vectors.conj() if agreement[np.isfinite(agreement)].sum() < 0 else vectors


def _components(container: Container) -> tuple[Array, Array] | None:
    for x, y in (("dX", "dY_v1p4"), ("dX", "dY")):
        if x in container and y in container:
            return container[x], container[y]
    named = {array.attrs.text("standard_name"): array for array in container.arrays()}
    pairs = [(named[x], named[y]) for x, y in _STANDARD_PAIRS if x in named and y in named]
    if not pairs and all(name in container for name in ("u", "v", "icemotion_error_estimate")):
        return container["u"], container["v"]
    return pairs[0] if pairs else None


def _units(array: Array) -> tuple[float, int | None]:
    """km for each unit of length and, for a velocity, seconds for each unit of time."""
    units = array.attrs.text("units").lower()
    match = _PER_TIME.fullmatch(units)
    length = (KM_PER_UNIT | {"cm": 1e-5}).get(match[1] if match else units)
    if length is None:
        raise FileError(
            array.file, f"'{array.name}' has units '{units}'; it needs a length or a speed, such as km or cm/s"
        )
    return length, match and (DAY_SECONDS if (match[2] or match[3]).startswith("d") else 1)


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    return Claim.BY_NAME if options.get("x") and options.get("y") else Claim.NONE


def as_dataset(container: Container, options: DriftOptions) -> xr.Dataset:
    file = DriftFile(container, options)
    fields = [file.read(step) for step in range(len(file.windows))]
    vectors = np.stack([field.displacement for field in fields])
    maps: dict[str, Any] = {
        name: (("time",), part, {"standard_name": f"sea_ice_{axis}_displacement", "units": "km"})
        for name, axis, part in (("dX", "x", vectors.real), ("dY", "y", vectors.imag))
    }
    if fields[0].uncertainty is not None:
        maps["uncert_dX_and_dY"] = (("time",), np.array([field.uncertainty for field in fields]), {"units": "km"})
    if fields[0].flags is not None:
        maps["status_flag"] = (("time",), np.array([field.flags for field in fields]), flag_attributes(DriftFlag))
    if np.ndim(fields[0].t0):
        maps["t0"] = (("time",), to_datetime([field.t0 for field in fields]), {})
        maps["t1"] = (("time",), to_datetime([field.t1 for field in fields]), {})
    dataset = on_grid(file.layout.grid, maps, time=to_datetime(file.windows[:, 1]))
    return dataset.assign(time_bnds=(("time", "nv"), to_datetime(file.windows)))


FORMAT = Format(
    "sea-ice drift",
    DriftOptions,
    recognises,
    as_dataset,
    claims,
    coverage_from_name=coverage_from_name,
    coverage=coverage,
    read_days=read_days,
)
