"""The regular grid that a variable lies on, from whatever its file says. Coordinates beat attributes."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.grids import EARTH_RADIUS_KM, GEOGRAPHIC, Grid, ease2, nsidc_stereographic, original_ease
from drift_cloud.readers.cf import axes
from drift_cloud.readers.cf.axes import Axis
from drift_cloud.readers.cf.positions import Positions
from drift_cloud.readers.cf.projections import declared_projections, on_spheres

# A projection fits positions that it puts within this share of a cell.
_FITTING_CELLS = 0.1
# Statements that differ only in the Earth's shape lie nearer than this, and do not contradict each other.
_SAME_PLACE_KM = 25.0
# A grid may have a row beyond the pole.
_MOST_LATITUDE = 95.0
_STANDARD = [
    make(hemisphere, 25.0) for make in (ease2, nsidc_stereographic, original_ease) for hemisphere in ("nh", "sh")
]


@dataclass(frozen=True)
class Lattice:
    """`dims` are those of the file's rows and columns, and `rows` and `columns` say where each goes in the grid."""

    grid: Grid
    dims: tuple[str, str]
    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def of_axes(cls, crs: str, dims: tuple[str, str], x: Axis, y: Axis) -> "Lattice":
        return cls(Grid(crs, x.least, y.most, x.step, y.step, (y.size, x.size)), dims, y.from_the_top(), x.places)

    @classmethod
    def as_stored(cls, grid: Grid, dims: tuple[str, ...]) -> "Lattice":
        return cls(grid, (dims[-2], dims[-1]), np.arange(grid.shape[0]), np.arange(grid.shape[1]))

    def stored_rows(self, rows: slice) -> slice:
        """Those of the file's that hold these of the grid's."""
        first, stop, _ = rows.indices(self.grid.shape[0])
        held = np.flatnonzero((self.rows >= first) & (self.rows < stop))
        return slice(int(held[0]), int(held[-1]) + 1) if len(held) else slice(0, 0)

    def arranged(self, values: np.ndarray, rows: slice) -> np.ndarray:
        """Maps of `stored_rows`, as these rows of the grid. Cells that the file lacks are NaN."""
        first, stop, _ = rows.indices(self.grid.shape[0])
        values = _placed(values.swapaxes(-1, -2), self.rows[self.stored_rows(rows)] - first, stop - first)
        return _placed(values.swapaxes(-1, -2), self.columns, self.grid.shape[1])


def find_lattice(
    container: Container, array: Array, crs: str | None, known: Grid | None, positions: Positions | None
) -> Lattice | None:
    """`crs` is the user's, and `known` the grid of a product whose files do not state it."""
    declared = {"crs": crs} if crs else declared_projections(container, array)
    if (pair := axes.find_axes(container, array, "x", "y")) and (declared or positions):
        try:
            x, y = axes.even_axes(pair[0], axes.kilometres(pair[0]), pair[1], axes.kilometres(pair[1]))
        except FileError:
            # They may be mere indices.
            if positions is None:
                raise
        else:
            lattices = _Candidates(array, (pair[1].dims[0], pair[0].dims[0]), x, y)
            if found := lattices.chosen(declared, None if crs else positions):
                return found
    if pair := axes.find_axes(container, array, "longitude", "latitude"):
        longitudes, latitudes = axes.unwrapped(axes.numbers_of(pair[0])), axes.numbers_of(pair[1])
        if (furthest := np.abs(latitudes).max()) > _MOST_LATITUDE:
            # GDAL calls any axes so, once the projection is lost.
            raise FileError(array.file, f"its '{pair[1].name}' reaches {furthest:.4g}, which is no latitude")
        x, y = axes.even_axes(pair[0], longitudes, pair[1], latitudes)
        return Lattice.of_axes(GEOGRAPHIC, (pair[1].dims[0], pair[0].dims[0]), x, y)
    if known is not None:
        return Lattice.as_stored(known, array.dims)
    return _from_positions(positions, list(declared.values())) if positions else None


class _Candidates:
    """One pair of axes, under each projection that it might have."""

    def __init__(self, array: Array, dims: tuple[str, str], x: Axis, y: Axis) -> None:
        self._array, self._dims, self._x, self._y = array, dims, x, y

    def chosen(self, declared: Mapping[str, str], positions: Positions | None) -> Lattice | None:
        if positions is None or set(positions.dims) != set(self._dims) or not len(positions.sample[0]):
            self._require_agreement(declared)
            return self._under(next(iter(declared.values()))) if declared else None
        misses_km = {}
        for crs in _worth_trying(list(declared.values())):
            misses_km[crs] = self._miss_km(crs, positions)
            if misses_km[crs] < _FITTING_CELLS * self._x.step:
                if crs not in declared.values():
                    self._array.account.assume("its projection is taken from its latitudes and longitudes")
                return self._under(crs)
        if not declared:
            return None
        name = min(declared, key=lambda name: misses_km[declared[name]])
        if misses_km[declared[name]] > max(self._x.step, _SAME_PLACE_KM):
            stated = f"'{positions.latitude.name}' and '{positions.longitude.name}'"
            apart = f"{misses_km[declared[name]]:.0f} km"
            raise FileError(self._array.file, f"its axes and {name} put its cells {apart} from where {stated} do")
        return self._under(declared[name])

    def _under(self, crs: str) -> Lattice:
        return Lattice.of_axes(crs, self._dims, self._x, self._y)

    def _miss_km(self, crs: str, positions: Positions) -> float:
        lattice, (rows, columns, *places) = self._under(crs), positions.sample
        if positions.dims != self._dims:
            rows, columns = columns, rows
        grid = lattice.grid
        return _apart_km(grid.unproject(grid.x[lattice.columns[columns]], grid.y[lattice.rows[rows]]), places)

    def _require_agreement(self, declared: Mapping[str, str]) -> None:
        x, y = np.meshgrid(*(np.linspace(axis.least, axis.most, 4) for axis in (self._x, self._y)))
        places = {name: self._under(crs).grid.unproject(x, y) for name, crs in declared.items()}
        for first, second in itertools.combinations(places, 2):
            if (apart := _apart_km(places[first], places[second])) > max(self._x.step / 2, _SAME_PLACE_KM):
                raise FileError(
                    self._array.file,
                    f"its grid mapping's {first} and {second} contradict each other by {apart:.0f} km",
                )


def _worth_trying(declared: list[str]) -> Iterator[str]:
    yield from (*declared, *(grid.crs for grid in _STANDARD))
    for crs in declared[:1]:
        yield from on_spheres(crs)


def _from_positions(positions: Positions, declared: list[str]) -> Lattice | None:
    """A grid without axes is regular under one of its own projections, or under a standard one."""
    rows, columns, longitude, latitude = positions.sample
    if len(np.unique(rows)) < 2 or len(np.unique(columns)) < 2 or len(rows) < 9:
        return None
    shape = positions.degrees[0].shape
    for crs in _worth_trying(declared):
        x, y = Grid(crs, 0, 0, 1, 1, shape).project(longitude, latitude)
        for (x_indices, y_indices), order in (((columns, rows), 1), ((rows, columns), -1)):
            height, width = shape[::order]
            x_axis, y_axis = _fitted(x, x_indices, width, crs), _fitted(y, y_indices, height, crs)
            if x_axis and y_axis:
                down, across = positions.dims[::order]
                return Lattice.of_axes(crs, (down, across), x_axis, y_axis)
    return None


def _fitted(kilometres: np.ndarray, indices: np.ndarray, size: int, crs: str) -> Axis | None:
    if not np.isfinite(kilometres).all():
        return None
    slope, start = np.polyfit(indices, kilometres, 1)
    step, least = abs(slope), min(start, start + slope * (size - 1))
    # Far stricter than a cell, since a curvilinear grid's axes may be nearly straight and its vectors still turned.
    if step < 0.01 or np.abs(start + slope * indices - kilometres).max() > 0.01 * step + 0.05:
        return None
    for grid in (grid for grid in _STANDARD if grid.crs == crs):
        # Rounded positions, or another ellipsoid, must not make a standard grid look like a new one.
        half = grid.x_step / 16 * max(round(step * 8 / grid.x_step), 1)
        if abs(2 * half - step) < 1e-3 * step and abs(least - half * round(least / half)) < _FITTING_CELLS * step:
            step, least = 2 * half, half * round(least / half)
    places = np.arange(size) if slope > 0 else np.arange(size)[::-1]
    return Axis(round(float(least), 3), round(float(step), 6), size, places)


def _apart_km(first: tuple[np.ndarray, np.ndarray], second: list[np.ndarray] | tuple[np.ndarray, ...]) -> float:
    """For nine in ten of these longitudes and latitudes, at most. The corners of a map may lie off the Earth."""
    with np.errstate(invalid="ignore"):
        (east, north), (other_east, other_north) = np.radians(first), np.radians(second)
        haversine = np.sin((north - other_north) / 2) ** 2
        haversine += np.cos(north) * np.cos(other_north) * np.sin((east - other_east) / 2) ** 2
    known = np.clip(haversine[np.isfinite(haversine)], 0, 1)
    return float(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.quantile(known, 0.9)))) if known.size else np.inf


def _placed(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    """Along the last axis. Places that lie outside are dropped."""
    for order in (1, -1):
        if np.array_equal(places[::order], np.arange(size)):
            return values[..., ::order]
    placed, inside = np.full((*values.shape[:-1], size), np.nan, values.dtype), (places >= 0) & (places < size)
    placed[..., places[inside]] = values[..., inside]
    return placed
