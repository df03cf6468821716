"""The University of Bremen's maps of multiyear ice, to compare with. They state neither their grid nor their day."""

from typing import ClassVar

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.grids import nsidc_stereographic
from drift_cloud.readers.cf import units
from drift_cloud.readers.cf.layout import Layout, ScalarMap
from drift_cloud.readers.datasets import series_of_scalars
from drift_cloud.readers.file_format import ReaderOptions, Series, series_format

_VARIABLE = "MYI"
_ATTRIBUTES = {"long_name": "share of the cell with multiyear ice", "units": "1"}


class BremenMultiyearOptions(ReaderOptions):
    """There is nothing to choose."""

    holds: ClassVar[str] = "multiyear"


def recognises(container: Container) -> bool:
    return _VARIABLE in container


def series(container: Container, options: BremenMultiyearOptions) -> Series:
    array = container[_VARIABLE]
    # Every second cell of it has the shape of the 25 km grid, but not its centres.
    grids = (nsidc_stereographic(hemisphere, 12.5) for hemisphere in ("nh", "sh"))
    layout = Layout(container, array, known=next((grid for grid in grids if grid.shape == array.shape[-2:]), None))
    layout.turn_gaps_onto_land(array)

    def read(step: int) -> ScalarMap:
        values = units.converted(layout.read(array, step), array, "1", assumed="%")
        return layout.scalar_map(step, np.where((values >= 0) & (values <= 1.001), values, np.nan), None)

    return series_of_scalars(layout, read, "multiyear_fraction", _ATTRIBUTES)


FORMAT = series_format("Bremen multiyear ice", BremenMultiyearOptions, recognises, series)
