"""NSIDC-0611's weekly age of the oldest ice in each cell (Tschudi and others), to compare with. It is no run input."""

from typing import ClassVar

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.grids import original_ease
from drift_cloud.readers.cf.layout import Layout, ScalarMap
from drift_cloud.readers.datasets import series_of_scalars
from drift_cloud.readers.file_format import ReaderOptions, Series, series_format

_VARIABLE, _LAND, _OLDEST = "age_of_sea_ice", 20, 16
_GRID = original_ease("nh", 12.5)
_ATTRIBUTES = {"long_name": "age of the oldest ice: 1 in its first year, and 0 where there is none", "units": "year"}


class NsidcAgeOptions(ReaderOptions):
    """The file says it all."""

    holds: ClassVar[str] = "age"


def recognises(container: Container) -> bool:
    return _VARIABLE in container


def series(container: Container, options: NsidcAgeOptions) -> Series:
    array = container[_VARIABLE]
    layout = Layout(container, array, known=_GRID if array.shape[-2:] == _GRID.shape else None)

    def read(step: int) -> ScalarMap:
        codes = layout.read(array, step, "codes").astype(np.float32)
        return layout.scalar_map(step, np.where(codes <= _OLDEST, codes, np.nan), None, codes == _LAND)

    return series_of_scalars(layout, read, "sea_ice_age", _ATTRIBUTES)


FORMAT = series_format("NSIDC sea-ice age", NsidcAgeOptions, recognises, series)
