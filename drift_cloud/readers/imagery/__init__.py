"""Brightness temperatures. A new format is a module like these, added to `FORMATS`."""

from collections.abc import Sequence
from datetime import date
from types import ModuleType

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.imagery import amsr2, amsre, cf_imagery, cmsaf, gpm, nsidc_binary, nsidc_grids
from drift_cloud.readers.imagery.observations import ImageryOptions, Observation
from drift_cloud.seasons import days_of

FORMATS = (amsr2, amsre, gpm, cmsaf, nsidc_binary, nsidc_grids, cf_imagery)


def recognises(container: Container) -> bool:
    return any(module.recognises(container) for module in FORMATS)


def format_of(container: Container, options: ImageryOptions) -> ModuleType:
    if isinstance(options.channels, dict) and not container.content:
        return cf_imagery
    for module in FORMATS:
        if module.recognises(container):
            return module
    advice = "narrow the glob, or name the variables with channels: {37H: variable}"
    container.refuse(f"holds no brightness temperatures that are recognised; {advice}")


def coverage_from_name(name: str) -> Coverage | None:
    return next(filter(None, (module.coverage_from_name(name) for module in FORMATS)), None)


def coverage(container: Container, options: ImageryOptions) -> Coverage:
    module = format_of(container, options)
    if module is cf_imagery:
        return cf_imagery.coverage(container, options)
    if named := module.coverage_from_name(container.name):
        return named
    found = read(container, channels(container, options)[:1], options)
    return Coverage(days_of(np.concatenate([[], *(np.ravel(observation.seconds) for observation in found)])))


def channels(container: Container, options: ImageryOptions) -> list[str]:
    return list(format_of(container, options).channels(container, options))


def read(
    container: Container, wanted: Sequence[str], options: ImageryOptions, day: date | None = None
) -> list[Observation]:
    """Those of the wanted channels that the file has. `day` spares reading the other days of a gridded file."""
    module = format_of(container, options)
    if module is cf_imagery:
        return list(cf_imagery.read(container, wanted, options, day))
    return list(module.read(container, wanted, options))


def check(container: Container, wanted: Sequence[str], options: ImageryOptions) -> None:
    """Raise if the options do not fit the file. Only CF files take options."""
    if format_of(container, options) is cf_imagery:
        read(container, wanted, options, min(cf_imagery.coverage(container, options).days, default=date.min))
