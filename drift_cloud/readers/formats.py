"""The table of formats, and the choice among them: by what an input holds."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from functools import cache
from importlib import import_module
from typing import Any

from drift_cloud.errors import FileError, NoRowsError
from drift_cloud.files.container import Container
from drift_cloud.lazy import pd
from drift_cloud.readers.coverage import Coverage, coverage_of_rows
from drift_cloud.readers.file_format import Format, ReaderOptions, Scope
from drift_cloud.readers.imagery.observations import Observation

_log = logging.getLogger(__name__)

# In the order in which they are tried. The last of each kind takes any CF file, and says what is wrong with others.
_MODULES = (
    "own_maps",
    "imagery.amsr2",
    "imagery.amsr3",
    "imagery.amsre",
    "imagery.gpm",
    "imagery.cmsaf",
    "imagery.csu",
    "imagery.nsidc_binary",
    "imagery.nsidc_grids",
    "imagery.cf_imagery",
    "drift",
    "era5",
    "thickness",
    "charts",
    "concentration.nsidc_binary",
    "concentration",
    "nsidc_age",
    "bremen_multiyear",
    "backscatter",
    "rrdp",
    "displacements",
    "ice_points",
    "buoys",
    "vector_table",
)
# Vectors and imagery need times and directions that a GeoTIFF has no way to state.
_READ_FROM_GEOTIFF = ("concentration", "thickness")
# What a source of the merge can hold, in the order in which a file is tried.
DRIFT_KINDS = "drift", "displacements", "buoys"
FORMATS: tuple[Format, ...] = tuple(import_module(f"{__package__}.{module}").FORMAT for module in _MODULES)


@cache
def holding(kind: str) -> list[Format]:
    return [each for each in FORMATS if each.holds == kind]


def format_of(container: Container, options: ReaderOptions) -> Format:
    """The format of a file that is to hold what these options are for."""
    refuse_if_geotiff_cannot_hold(container, options.holds)
    *particular, general = holding(options.holds)
    if particular and general.claims(container, dict(options)):
        return general
    return next((each for each in particular if each.recognises(container)), general)


def refuse_if_geotiff_cannot_hold(container: Container, kind: str) -> None:
    if container.is_geotiff and kind not in _READ_FROM_GEOTIFF:
        container.refuse(f"is a GeoTIFF, from which only {' and '.join(_READ_FROM_GEOTIFF)} are read; use netCDF")


def coverage_from_name(name: str, kind: str) -> Coverage | None:
    for each in holding(kind):
        if found := each.coverage_from_name(name):
            return found
    return None


def kind_of_drift(container: Container, options: ReaderOptions) -> str | None:
    """Which of `DRIFT_KINDS` a file holds, if any. A table may be known only by the columns that the options name."""
    formats = [each for kind in DRIFT_KINDS for each in holding(kind)]
    found = next((each for each in formats if each.recognises(container)), None)
    if found is None and container.content:
        found = next((each for each in formats if each.claims(container, dict(options))), None)
    return found.holds if found else None


def rows(container: Container, options: ReaderOptions) -> pd.DataFrame:
    """Of tracks or displacements."""
    try:
        return format_of(container, options).rows(container, options)
    except NoRowsError as error:
        _log.warning("%s", error)
        return pd.DataFrame(index=pd.Index([], int))


def coverage(container: Container, options: ReaderOptions) -> Coverage:
    if options.holds in DRIFT_KINDS[1:]:
        return coverage_of_rows(rows(container, options))
    return _unless_empty(container, Coverage(()), lambda: format_of(container, options).coverage(container, options))


def read_days(container: Container, days: Collection[date], options: ReaderOptions, **more: Any) -> Mapping[date, Any]:
    """Of concentration, thickness or drift."""
    chosen = format_of(container, options)
    return _unless_empty(container, {}, lambda: chosen.read_days(container, days, options, **more))


def channels(container: Container, options: ReaderOptions) -> Sequence[str]:
    return _unless_empty(container, [], lambda: format_of(container, options).channels(container, options))


def observations(
    container: Container, wanted: Sequence[str], options: ReaderOptions, scope: Scope
) -> list[Observation]:
    """Those of the wanted channels that the file has."""
    chosen = format_of(container, options)
    return _unless_empty(container, [], lambda: list(chosen.observations(container, wanted, options, scope)))


def check(container: Container, wanted: Sequence[str], options: ReaderOptions) -> None:
    format_of(container, options).check(container, wanted, options)


def _unless_empty(container: Container, nothing: Any, read: Callable[[], Any]) -> Any:
    """A file without any data variable is a day without input. Finding that out is slow, so it is done last."""
    try:
        return read()
    except FileError:
        if container.is_without_data:
            return nothing
        raise
