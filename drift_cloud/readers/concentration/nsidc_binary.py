"""NSIDC-0051's and NSIDC-0081's flat binaries: a header, then a byte for each cell. The name tells the day."""

from __future__ import annotations

import re
from collections.abc import Collection
from datetime import date

import numpy as np

from drift_cloud.errors import UnreadableFileError
from drift_cloud.files.container import Container
from drift_cloud.grids import Grid, nsidc_stereographic
from drift_cloud.lazy import xr
from drift_cloud.readers.cf.layout import ScalarMap
from drift_cloud.readers.concentration import ATTRIBUTES, ConcentrationOptions
from drift_cloud.readers.coverage import Coverage, date_in_name
from drift_cloud.readers.datasets import scalar_series
from drift_cloud.readers.file_format import Format
from drift_cloud.seasons import noon

_NAME = re.compile(r"nt_(\d{8})_\S+_([ns])\.bin", re.IGNORECASE)
_HEADER_BYTES, _FULL_ICE, _COAST_AND_LAND = 300, 250, (253, 254)
_GRIDS = {hemisphere: nsidc_stereographic(hemisphere, 25) for hemisphere in ("nh", "sh")}


def coverage_from_name(name: str) -> Coverage | None:
    match = _NAME.match(name)
    return match and Coverage((date.fromisoformat(match[1]),), f"{match[2].lower()}h")


def recognises(container: Container) -> bool:
    return bool(container.content) and bool(_NAME.match(container.name) or _hemisphere(container))


def coverage(container: Container, options: ConcentrationOptions) -> Coverage:
    if (hemisphere := _hemisphere(container)) is None:
        sizes = " or ".join(str(_size(grid)) for grid in _GRIDS.values())
        raise UnreadableFileError(container.file, f"has {len(container.content)} bytes where its grid needs {sizes}")
    if (day := date_in_name(container.name)) is None:
        advice = "name it as in nt_20200131_f17_v1.1_n.bin"
        raise UnreadableFileError(container.file, f"has the size of NSIDC's concentration, but no day; {advice}")
    return Coverage((day,), hemisphere)


def read_days(
    container: Container, days: Collection[date], options: ConcentrationOptions, with_uncertainty: bool = False
) -> dict[date, ScalarMap]:
    found = coverage(container, options)
    grid = _GRIDS[str(found.hemisphere)]
    counts = np.frombuffer(container.content, np.uint8, offset=_HEADER_BYTES).reshape(grid.shape)
    fractions = np.where(counts <= _FULL_ICE, counts / np.float32(_FULL_ICE), np.float32(np.nan))
    land = np.isin(counts, _COAST_AND_LAND)
    has_ice = (fractions > 0).any()
    return {
        day: ScalarMap(grid, fractions if has_ice else fractions * np.nan, None, land, 1, noon(day))
        for day in found.days
        if day in days
    }


def as_dataset(container: Container, options: ConcentrationOptions) -> xr.Dataset:
    (found,) = read_days(container, coverage(container, options).days, options).values()
    return scalar_series([found], np.array([found.middle]), "concentration", ATTRIBUTES)


def _hemisphere(container: Container) -> str | None:
    return next((side for side, grid in _GRIDS.items() if len(container.content) == _size(grid)), None)


def _size(grid: Grid) -> int:
    return _HEADER_BYTES + grid.shape[0] * grid.shape[1]


FORMAT = Format(
    "NSIDC flat binary concentration",
    ConcentrationOptions,
    recognises,
    as_dataset,
    coverage_from_name=coverage_from_name,
    coverage=coverage,
    read_days=read_days,
)
