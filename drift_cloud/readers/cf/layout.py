"""A CF variable as maps on a regular grid, one for each step in time."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, lru_cache
from typing import Any

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.grids import Grid
from drift_cloud.land import land_mask
from drift_cloud.readers.cf.axes import NotGriddedError, find_axes
from drift_cloud.readers.cf.history import require_sound_packing, time_statistic
from drift_cloud.readers.cf.lattice import Lattice, find_lattice
from drift_cloud.readers.cf.mesh import Mesh
from drift_cloud.readers.cf.positions import Positions, find_positions
from drift_cloud.readers.cf.steps import Steps
from drift_cloud.readers.file_format import ReaderOptions


@dataclass(frozen=True)
class ScalarMap:
    """One step of a quantity: a mean over `span_days` round `middle`. `land` includes lakes, and may be unknown."""

    grid: Grid
    values: np.ndarray
    uncertainty: np.ndarray | None
    land: np.ndarray | None
    span_days: int
    middle: float
    lead_seconds: float = 0.0


class Layout:
    """How the variables that share one array's dimensions lie in space and time."""

    def __init__(
        self,
        container: Container,
        array: Array,
        options: ReaderOptions | None = None,
        known: Grid | None = None,
        may_resample: bool = False,
    ) -> None:
        """`known` is the grid, row 0 at the top, of a product whose files do not state it.

        Unless it `may_resample`, a map on a curvilinear grid is refused: so a swath is not taken for one.
        """
        self._container, self._array, self._options, self._known = container, array, options, known
        if 0 in array.shape:
            dim = array.dims[array.shape.index(0)]
            raise FileError(array.file, f"its axis '{dim}' is empty. A slice must run in the axis's own order")
        require_sound_packing(container, array)
        self._positions = find_positions(container, array)
        self.placement: Lattice | Mesh = self._place(known, may_resample)
        self.steps = Steps(container, array, self.placement.dims)
        self._give_account()

    @property
    def grid(self) -> Grid:
        return self.placement.grid

    @property
    def hemisphere(self) -> str | None:
        """None if the file reaches both, or neither."""
        if isinstance(self.placement, Mesh):
            reached = self.placement.hemispheres
        else:
            reached = [hemisphere for hemisphere in ("nh", "sh") if _reaches(self.grid, hemisphere)]
        return reached[0] if len(reached) == 1 else None

    def as_mesh(self, grid: Grid | None = None) -> Mesh:
        """From now on, read onto EASE2."""
        pair = find_axes(self._container, self._array, "longitude", "latitude")
        positions = self._positions or (pair and Positions(*pair))
        if not positions:
            raise self._not_gridded()
        self.placement = Mesh(positions, self._options.side if self._options else None, grid)
        return self.placement

    def turn_gaps_onto_land(self, array: Array) -> None:
        """For a product that states neither its grid nor which way round it lies, but has no values over land."""
        if self.grid is self._known and isinstance(lattice := self.placement, Lattice):
            gaps, land = np.isnan(self.read(array, 0)), land_mask(self.grid)
            turns = [(down, across) for down in (1, -1) for across in (1, -1)]
            down, across = max(turns, key=lambda turn: (gaps[:: turn[0], :: turn[1]] == land).sum())
            self.placement = replace(lattice, rows=lattice.rows[::down], columns=lattice.columns[::across])

    def read_for_days(self, days: Collection[date], read: Callable[[int], ScalarMap]) -> dict[date, ScalarMap]:
        steps, once = self.steps.for_each_day(), cache(read)
        return {day: once(steps[day]) for day in days if day in steps}

    def scalar_map(
        self, step: int, values: np.ndarray, uncertainty: np.ndarray | None, land: np.ndarray | None = None
    ) -> ScalarMap:
        middle, lead = float(self.steps.middles[step]), float(self.steps.leads[step])
        return ScalarMap(self.grid, values, uncertainty, land, self.steps.span_days, middle, lead)

    def read(self, array: Array, step: int | slice, how: str = "values", rows: slice = slice(None)) -> np.ndarray:
        """Maps with row 0 at the top, through one of `Array`'s methods. A slice of steps adds a first axis."""
        return self.placement.arranged(self.as_stored(array, step, how, self.placement.stored_rows(rows)), rows)

    def as_stored(self, array: Array, step: int | slice, how: str = "values", rows: slice = slice(None)) -> np.ndarray:
        """In the file's own rows and columns. ECMWF's `expver`, whose versions fill each other's gaps, is folded."""
        down, across = self.placement.dims
        if not {down, across} <= set(array.dims):
            raise FileError(array.file, f"'{array.name}' does not lie along {down} and {across}")
        if isinstance(step, slice) and not self.steps.is_plain:
            return np.stack([self.as_stored(array, each, how, rows) for each in range(len(self.steps.seconds))[step]])
        time_dim = "month" if "month" in array.dims else self.steps.dims[0]
        when = {time_dim: step} if isinstance(step, slice) or time_dim == "month" else self.steps.index(step)
        index: dict[str, Any] = {**when, across: slice(None), down: rows, "expver": slice(None)}
        self.require_no_other_dimension(array)
        values = getattr(array, how)(tuple(index.get(dim, 0) for dim in array.dims))
        kept = [dim for dim in array.dims if isinstance(index.get(dim), slice)]
        if down != across:
            values = values.transpose([kept.index(dim) for dim in ("expver", time_dim, down, across) if dim in kept])
        if "expver" in kept:
            values = np.take_along_axis(values, np.isfinite(values).argmax(axis=0)[None], axis=0)[0]
        return np.asarray(values[None] if isinstance(step, slice) and time_dim not in kept else values)

    def require_no_other_dimension(self, array: Array) -> None:
        known = ("expver", *self.placement.dims, *(("month",) if "month" in array.dims else self.steps.dims))
        for dim, size in zip(array.dims, array.shape, strict=True):
            if dim not in known and size > 1:
                raise FileError(array.file, f"'{array.name}' has a dimension '{dim}' besides time, y and x")
            if dim not in known:
                array.account.understand(dim, "has one value, and is dropped")

    def _give_account(self) -> None:
        account, (down, across) = self._container.account, self.placement.dims
        if isinstance(self.placement, Mesh):
            meaning = "a curvilinear grid, which is resampled to EASE2"
        elif self.grid is self._known:
            meaning = "the product's usual grid"
            account.assume("it does not state its grid, which is taken to be the product's usual one of that shape")
        else:
            meaning = "latitude and longitude" if self.grid.is_geographic else "y and x of a projected grid"
        account.understand(f"{down}, {across}", meaning)

    def _place(self, known: Grid | None, may_resample: bool) -> Lattice | Mesh:
        crs = getattr(self._options, "crs", None)
        try:
            lattice = find_lattice(self._container, self._array, crs, known, self._positions)
        except NotGriddedError:
            if not may_resample or not find_axes(self._container, self._array, "longitude", "latitude"):
                raise
            lattice = None
        if lattice is None and not may_resample:
            raise self._not_gridded()
        return lattice or self.as_mesh()

    def _not_gridded(self) -> NotGriddedError:
        array = self._array
        if find_axes(self._container, array, "x", "y"):
            advice = "; set the option crs" if hasattr(self._options, "crs") else ""
            return NotGriddedError(array.file, f"'{array.name}' has x and y axes, but no grid mapping{advice}")
        needs = "x and y axes with a grid mapping, or latitudes and longitudes"
        return NotGriddedError(array.file, f"'{array.name}' lies along {', '.join(array.dims)}; a map needs {needs}")


def layout_if_gridded(container: Container, array: Array, options: ReaderOptions) -> Layout | None:
    """None for an array that is on no grid, such as a swath."""
    try:
        layout = Layout(container, array, options)
    except NotGriddedError:
        return None
    time_statistic(container, array)
    return layout


@lru_cache(maxsize=64)
def _reaches(grid: Grid, hemisphere: str) -> bool:
    return grid.reaches(hemisphere)
