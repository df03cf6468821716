"""NSIDC-0001 and NSIDC-0080 flat binaries: one channel, day and hemisphere a file, all told by its name."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from drift_cloud.errors import UnreadableFileError
from drift_cloud.files.container import Container
from drift_cloud.grids import nsidc_stereographic
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.imagery.imagery_format import imagery_format
from drift_cloud.readers.imagery.observations import GriddedImage, ImageryOptions, physical
from drift_cloud.seasons import noon

_NAME = re.compile(r"tb_(?P<platform>f\d\d)_(?P<day>\d{8})_\w+_(?P<pole>[ns])(?P<channel>\d\d[hv])\.bin", re.IGNORECASE)


def coverage_from_name(name: str) -> Coverage | None:
    if match := _NAME.match(name.lower()):
        sensor = f"{'ssmis' if match['platform'] >= 'f16' else 'ssmi'}-{match['platform']}"
        granule = match["day"] + match["channel"]
        return Coverage((date.fromisoformat(match["day"]),), f"{match['pole']}h", sensor, granule)
    return None


def recognises(container: Container) -> bool:
    return bool(container.content) and bool(_NAME.match(container.name))


def has_size_of_map(container: Container) -> bool:
    grids = (nsidc_stereographic(hemisphere, spacing) for hemisphere in ("nh", "sh") for spacing in (25, 12.5))
    return any(len(container.content) == 2 * grid.shape[0] * grid.shape[1] for grid in grids)


def channels(container: Container, options: ImageryOptions) -> list[str]:
    return [match["channel"].upper() for match in _NAME.finditer(container.name)]


def read(container: Container, wanted: Sequence[str], options: ImageryOptions) -> Iterator[GriddedImage]:
    coverage, (channel,) = coverage_from_name(container.name), channels(container, options)
    if coverage is None or coverage.hemisphere is None or channel not in wanted:
        return
    grid = nsidc_stereographic(coverage.hemisphere, 12.5 if int(channel[:-1]) > 80 else 25.0)
    expected = 2 * grid.shape[0] * grid.shape[1]
    if len(container.content) != expected:
        raise UnreadableFileError(container.file, f"has {len(container.content)} bytes where its grid needs {expected}")
    tb = np.frombuffer(container.content, "<i2").reshape(grid.shape) / np.float32(10)
    yield GriddedImage(channel, coverage.days[0], physical(tb), grid, noon(coverage.days[0]))


FORMAT = imagery_format("NSIDC flat binary map", recognises, coverage_from_name, channels, read)
