"""Drift products: OSI-455, OSI-405, NSIDC-0116, our own stores, models, and CF displacements or velocities."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.flags import DriftFlag, flag_attributes
from drift_cloud.lazy import xr
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.datasets import on_grid
from drift_cloud.readers.drift.components import find_components
from drift_cloud.readers.drift.fields import DriftField, DriftFile, DriftOptions
from drift_cloud.readers.drift.windows import OSI_405_NAME, OSI_455_NAME, window_in_name
from drift_cloud.readers.file_format import Claim, Series, series_format
from drift_cloud.seasons import DAY_SECONDS, day_of, days_between, noon, to_datetime


def share_of_day(window: tuple[float, float], day: date) -> float:
    """How much of the 24 h up to a day's noon a window covers."""
    return max(min(window[1], noon(day)) - max(window[0], noon(day) - DAY_SECONDS), 0) / DAY_SECONDS


def with_shortest_leads(by_file: Iterable[list[DriftField]]) -> list[DriftField]:
    """All the files' fields, less each forecast for a window that another has with a shorter lead."""
    fields = [field for fields in by_file for field in fields]
    return [
        field
        for field in fields
        if not any(other.window == field.window and other.lead_seconds < field.lead_seconds for other in fields)
    ]


def _days_served(start: float, end: float) -> list[date]:
    days = days_between(day_of(start), day_of(end + DAY_SECONDS))
    return [day for day in days if share_of_day((start, end), day) > 0.1]


def coverage_from_name(name: str) -> Coverage | None:
    if (window := window_in_name(name)) is None:
        return None
    if match := OSI_455_NAME.match(name):
        return Coverage(tuple(_days_served(*window)), match[1], granule=match[3])
    match = OSI_405_NAME.match(name)
    return match and Coverage(tuple(_days_served(*window)), match[1], granule=f"{match[2]} {match[3]}")


def recognises(container: Container) -> bool:
    return find_components(container) is not None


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


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    return Claim.BY_NAME if options.get("x") and options.get("y") else Claim.NONE


def series(container: Container, options: DriftOptions) -> Series:
    file = DriftFile(container, options)
    if not len(dated := np.flatnonzero(np.isfinite(file.windows).all(axis=1))):
        container.refuse("holds no field that has a time")
    bounds = to_datetime(file.windows[dated])
    times = xr.Dataset({"time_bnds": (("time", "nv"), bounds)}, {"time": bounds[:, 1]})

    def read(steps: range) -> xr.Dataset:
        return _as_dataset(list(map(file.read, dated[steps])), times.isel(time=steps))

    return Series(times, read, file.layout.steps.leads[dated])


def _as_dataset(fields: list[DriftField], times: xr.Dataset) -> xr.Dataset:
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
    return on_grid(fields[0].grid, maps, time=times["time"].values).assign(time_bnds=times["time_bnds"].variable)


FORMAT = series_format(
    "sea-ice drift",
    DriftOptions,
    recognises,
    series,
    claims=claims,
    coverage_from_name=coverage_from_name,
    coverage=coverage,
    read_days=read_days,
)
