"""NSIDC's daily polar stereographic maps: NSIDC-0001 and NSIDC-0080 in netCDF, AU_SI and its AMSR-E twin."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from drift_cloud.errors import ChoiceError, FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.grids import nsidc_grid_of_shape
from drift_cloud.readers.cf.axes import NotGriddedError
from drift_cloud.readers.cf.layout import Layout
from drift_cloud.readers.coverage import Coverage, date_in_name
from drift_cloud.readers.imagery.imagery_format import imagery_format
from drift_cloud.readers.imagery.observations import GriddedImage, ImageryOptions, physical
from drift_cloud.seasons import day_of, noon

_NAME = re.compile(
    r"NSIDC00(?:01|80)_TB_PS_(?P<pole>[NS])[\d.]+km_\d{8}_|AMSR_(?P<kind>U2|UE|E)_L3_SeaIce\d+km_\w+_\d{8}"
)
_VARIABLE = re.compile(
    r"(?:.*/)?(?:TB_(?P<platform>F\d\d)_(?:[NS]H_)?(?P<ssmi>\d\d[HV])|SI_\d\dkm_[NS]H_(?P<amsr>\d\d[HV])_DAY)"
)
_AMSR_BANDS = {"06": "6", "18": "19", "36": "37"}


@dataclass(frozen=True)
class _Map:
    array: Array
    channel: str
    platform: str | None


def coverage_from_name(name: str) -> Coverage | None:
    if (match := _NAME.match(name)) and (day := date_in_name(name)):
        sensor = match["kind"] and ("amsr2-gw1" if match["kind"] == "U2" else "amsr-aq")
        return Coverage((day,), match["pole"] and f"{match['pole'].lower()}h", sensor)
    return None


def recognises(container: Container) -> bool:
    return any(
        _VARIABLE.fullmatch(name) and nsidc_grid_of_shape(container[name].shape[-2:]) for name in container.names
    )


def channels(container: Container, options: ImageryOptions) -> list[str]:
    return list(dict.fromkeys(found.channel for found in _maps(container, options)))


def read(container: Container, wanted: Sequence[str], options: ImageryOptions) -> Iterator[GriddedImage]:
    for found in (found for found in _maps(container, options) if found.channel in wanted):
        array, grid = found.array, nsidc_grid_of_shape(found.array.shape[-2:])
        assert grid is not None
        # The AMSR-E files do not state their tenths of a kelvin.
        scale = np.float32(0.1 if "scale_factor" not in array.attrs and array.raw().dtype.kind in "iu" else 1)
        try:
            layout = Layout(container, array, ImageryOptions(crs=grid.crs))
            steps = {day_of(instant): layout.read(array, step) for step, instant in enumerate(layout.steps.middles)}
        except NotGriddedError:
            steps = {_day(container): array.values().reshape(grid.shape)}
        for day, values in steps.items():
            yield GriddedImage(found.channel, day, physical(values * scale), grid, noon(day))


def _maps(container: Container, options: ImageryOptions) -> list[_Map]:
    maps = []
    for match in filter(None, map(_VARIABLE.fullmatch, container.names)):
        label = match["ssmi"] or _AMSR_BANDS.get(match["amsr"][:2], match["amsr"][:2]) + match["amsr"][2]
        maps.append(_Map(container[match[0]], label, match["platform"]))
    platforms = sorted({found.platform for found in maps if found.platform})
    if options.platform is None and len(platforms) > 1:
        raise ChoiceError(container.file, "platform", platforms)
    return [found for found in maps if not options.platform or found.platform in (None, options.platform.upper())]


def _day(container: Container) -> date:
    texts = (container.name, container.attrs.text("time_coverage_start"))
    if (day := next(filter(None, map(date_in_name, texts)), None)) is None:
        raise FileError(container.file, "has no time variable, and no date such as 20200131 in its name")
    return day


FORMAT = imagery_format("NSIDC daily map", recognises, coverage_from_name, channels, read)
