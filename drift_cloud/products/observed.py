"""The stores of displacements that were observed at points: a day's mean for each cell and span."""

from collections.abc import Mapping

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.land import is_land
from drift_cloud.readers.buoys.columns import ENDS
from drift_cloud.science.merging.displacements import Displacements
from drift_cloud.science.observed.binning import SPANS
from drift_cloud.seasons import to_days
from drift_cloud.stores.schema import Variable
from drift_cloud.stores.store import Store

_DAY_MINUTES = 1440
# Of SAR with pixels of 200 m, where a file states none.
_SIGMA_KM = 0.3


def _variable(name: str, dtype: str, long_name: str, units: str, scale: float) -> Variable:
    return Variable(name, dtype, {"long_name": long_name, "units": units}, scale, along="span")


# The count is packed, so that a day without input reads as unknown, and a day on which all was screened out as 0.
OBSERVED_VARIABLES = (
    _variable("count", "uint16", "vectors, or legs of tracks, that start in this cell and end on this day", "1", 1),
    _variable("drift_x", "int32", "their mean displacement along the grid's x axis", "km", 0.01),
    _variable("drift_y", "int32", "their mean displacement along the grid's y axis", "km", 0.01),
    _variable("sigma", "uint16", "measuring error of each component, as one standard deviation", "km", 0.01),
    _variable("offset_x", "int8", "their mean start, from the cell's centre along x", "km", 0.1),
    _variable("offset_y", "int8", "their mean start, from the cell's centre along y", "km", 0.1),
    _variable("start_before_noon", "uint16", "time from their mean start to this day's noon", "min", 1),
    _variable("end_before_noon", "uint16", "time from their mean end to this day's noon", "min", 1),
)


def displacements_of(rows: Mapping[str, np.ndarray], grid: Grid) -> tuple[Displacements, np.ndarray]:
    """A reader's columns on a grid's axes, and whether each vector has an end on land."""
    start, end = (x + 1j * y for x, y in (grid.project(rows[f"{end}_lon"], rows[f"{end}_lat"]) for end in ENDS))
    first, last = (to_days(rows[f"{end}_seconds"]) for end in ENDS)
    sigma = np.nan_to_num(rows["uncertainty"], nan=_SIGMA_KM)
    is_ashore = np.logical_or(*(is_land(rows[f"{end}_lon"], rows[f"{end}_lat"]) for end in ENDS))
    return Displacements(start, end - start, first, last, sigma, np.ones(len(start), int)), is_ashore


def packed_bins(bins: np.ndarray, means: Displacements, grid: Grid, step: int) -> dict[str, np.ndarray]:
    """Each variable's value in these bins, as stored. Rounding leaves an end on its day, and after its start."""
    offset = means.place - _centres(bins, grid)
    end = np.minimum(np.rint((step - means.end) * _DAY_MINUTES), _DAY_MINUTES - 1)
    start = np.maximum(np.rint((step - means.start) * _DAY_MINUTES), end + 1)
    sigma = np.maximum(means.sigma, 0.01)
    values = (means.count * 1.0, means.drift.real, means.drift.imag, sigma, offset.real, offset.imag, start, end)
    return {variable.name: variable.pack(each) for variable, each in zip(OBSERVED_VARIABLES, values, strict=True)}


def packed_maps(bins: np.ndarray, packed: Mapping[str, np.ndarray], grid: Grid) -> dict[str, np.ndarray]:
    maps = {}
    for variable in OBSERVED_VARIABLES:
        blank = 0 if variable.name == "count" else variable.fill
        maps[variable.name] = np.full((len(SPANS), *grid.shape), blank, variable.dtype)
        maps[variable.name].put(bins, packed[variable.name])
    return maps


def read_displacements(store: Store, step: int) -> Displacements:
    """Those that end in the 24 h up to a day's noon, at their mean start. There are none on a day without data."""
    grid, day = store.grid, range(step, step + 1)
    counts = store.read_packed("count", day)[0] if store.has_data(step) else np.zeros((len(SPANS), 1))
    cells = {span: found for span in SPANS if len(found := np.flatnonzero(counts[span] != 0))}

    def read(name: str) -> np.ndarray:
        maps = (counts[span] if name == "count" else store.read_packed(name, day, span) for span in cells)
        parts = [each.take(found) for each, found in zip(maps, cells.values(), strict=True)]
        return store.variables[name].unpack(np.concatenate(parts)).astype(float) if parts else np.empty(0)

    centres = _centres(np.concatenate([np.empty(0, int), *cells.values()]), grid)
    place, drift = (read(f"{name}_x") + 1j * read(f"{name}_y") for name in ("offset", "drift"))
    start, end = (step - read(f"{name}_before_noon") / _DAY_MINUTES for name in ("start", "end"))
    return Displacements(centres + place, drift, start, end, read("sigma"), read("count").astype(int))


def _centres(bins: np.ndarray, grid: Grid) -> np.ndarray:
    _, row, column = np.unravel_index(bins, (len(SPANS), *grid.shape))
    return np.asarray(grid.x[column] + 1j * grid.y[row])
