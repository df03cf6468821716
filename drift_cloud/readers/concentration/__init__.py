"""Sea-ice concentration, as fractions: OSI SAF, the NSIDC family, Bremen ASI, ice charts, models and any CF grid."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.readers.cf import units
from drift_cloud.readers.cf.layout import ScalarMap
from drift_cloud.readers.concentration.fields import ConcentrationFile, ConcentrationOptions
from drift_cloud.readers.concentration.variables import AMSR_GRID, STANDARD_NAME, candidates
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.datasets import series_of_scalars
from drift_cloud.readers.file_format import Claim, Series, is_called, named_array, series_format

_DAILY_NAMES = (
    re.compile(r"ice_conc_(?P<pole>[ns])h_\S+_(?P<day>\d{8})1200\.nc"),
    re.compile(r"seaice_conc_daily_(?:icdr_)?(?P<pole>[ns])h_(?P<day>\d{8})_"),
    re.compile(r"sic_ps(?P<pole>[ns])[\d.]+_(?P<day>\d{8})_"),
    re.compile(r"NSIDC00(?:51|79|81)_SEAICE_PS_(?P<pole>[NS])25km_(?P<day>\d{8})_"),
    re.compile(r"ice_conc_svalbard_(?P<pole>)(?P<day>\d{8})\d{4}\.nc"),
    re.compile(r"asi-AMSR2-(?P<pole>[ns])\d+-(?P<day>\d{8})-"),
)
ATTRIBUTES = {"standard_name": STANDARD_NAME, "long_name": "sea-ice concentration", "units": "1"}


def coverage_from_name(name: str) -> Coverage | None:
    match = next(filter(None, (pattern.match(name) for pattern in _DAILY_NAMES)), None)
    if match is None:
        return None
    day, hemisphere = date.fromisoformat(match["day"]), f"{match['pole'].lower() or 'n'}h"
    # OSI SAF's fast track.
    return Coverage((day,), hemisphere, is_interim="_icdrft-" in name)


def recognises(container: Container) -> bool:
    return bool(candidates(container))


def coverage(container: Container, options: ConcentrationOptions) -> Coverage:
    file = ConcentrationFile(container, options)
    layout = file.layout
    if layout.steps.span_days > 1 and options.daily_only:
        cause = f"holds means over {layout.steps.span_days} days; daily concentration is needed"
        assumed = "; ".join(container.account.assumptions)
        raise FileError(container.file, f"{cause} (assumed: {assumed})" if assumed else cause)
    has_both = sum(bool(AMSR_GRID.search(name)) for name in container.names) > 1 if file.is_amsr_grid else False
    hemisphere = None if has_both and not options.variable else layout.hemisphere
    return Coverage(tuple(layout.steps.for_each_day()), hemisphere, forecast_start=layout.steps.forecast_start)


def read_days(
    container: Container, days: Collection[date], options: ConcentrationOptions, with_uncertainty: bool = False
) -> dict[date, ScalarMap]:
    file = ConcentrationFile(container, options)
    return file.layout.read_for_days(days, lambda step: file.read(step, with_uncertainty))


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    if (array := named_array(container, options)) is None:
        return Claim.NONE
    if is_called(array, ("conc", "area", "icecon", "aice")):
        return Claim.BY_NAME
    label = array.attrs.text("units").lower()
    if label.startswith(("%", "percent", "fraction")):
        return Claim.BY_UNITS
    return Claim.POSSIBLE if units.conversion(label, "1") else Claim.NONE


def series(container: Container, options: ConcentrationOptions) -> Series:
    file = ConcentrationFile(container, options)
    return series_of_scalars(file.layout, file.read, "concentration", ATTRIBUTES | {"variable": file.array.name})


FORMAT = series_format(
    "sea-ice concentration",
    ConcentrationOptions,
    recognises,
    series,
    claims=claims,
    coverage_from_name=coverage_from_name,
    coverage=coverage,
    read_days=read_days,
)
