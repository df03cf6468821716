"""A CF variable on a regular grid: its projection, its orientation and its times."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import pyproj

from drift_cloud.errors import FileError
from drift_cloud.files.container import Array, Container
from drift_cloud.grids import GEOGRAPHIC, Grid, ease2, nsidc_stereographic
from drift_cloud.readers.coverage import date_in_name
from drift_cloud.seasons import DAY_SECONDS, day_of, days_of, noon

_AXIS_NAMES = {
    "x": ("projection_x_coordinate", "x", "xc", "xgrid"),
    "y": ("projection_y_coordinate", "y", "yc", "ygrid"),
    "longitude": ("longitude", "lon", "degrees_east"),
    "latitude": ("latitude", "lat", "degrees_north"),
}
_PROJECTION_TEXTS = ("proj4_string", "proj4text", "proj4", "proj4_str", "crs_wkt", "spatial_ref")
KM_PER_UNIT = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1e-3),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1.0),
}


def is_axis(array: Array, axis: str) -> bool:
    """Whether a variable is x, y, longitude or latitude, by its standard name, its units or its own name."""
    if array.name.rsplit("/", 1)[-1].lower() in _AXIS_NAMES[axis]:
        return True
    return any(array.attrs.text(name) in _AXIS_NAMES[axis] for name in ("standard_name", "units"))


def find_axis(container: Container, array: Array, axis: str, rank: int | None) -> Array | None:
    """The coordinate of a variable along an axis, with `rank` dimensions if that is given."""
    # Attributes are slow to read, and a dimension's name usually tells.
    named = (container.beside(array, dim) for dim in array.dims if rank == 1 and dim.lower() in _AXIS_NAMES[axis])
    if (found := next(named, None)) and len(found.shape) == 1:
        return found
    fitting = (other for other in container.coordinates_of(array) if other.shape and rank in (None, len(other.shape)))
    return next((other for other in fitting if is_axis(other, axis)), None)


class NotGriddedError(FileError):
    """The variable's positions are not those of a regular grid."""


@dataclass(frozen=True)
class ScalarMap:
    """One step of a quantity: a mean over `span_days` round `middle`. `land` includes lakes, and may be unknown."""

    grid: Grid
    values: np.ndarray
    uncertainty: np.ndarray | None
    land: np.ndarray | None
    span_days: int
    middle: float


class Layout:
    """How the variables that share one array's dimensions lie in space and time."""

    def __init__(self, container: Container, array: Array, crs: str | None = None, known: Grid | None = None) -> None:
        """`known` is the grid, row 0 at the top, of a product whose files do not state it."""
        self._container, self._array = container, array
        self._flip_rows = self._flip_columns = False
        self._dims = array.dims[-2:]
        self.grid = self._from_axes(crs) or known or self._from_positions()

    @cached_property
    def _time(self) -> Array | None:
        times = (other for other in self._container.coordinates_of(self._array) if len(other.shape) <= 1)
        time = next((other for other in times if other.is_time and not set(other.dims) & set(self._dims)), None)
        # Some files keep a time of length one that their maps do not use as a dimension.
        if time is None and "time" in self._container and self._container["time"].shape == (1,):
            return self._container["time"] if self._container["time"].is_time else None
        return time

    @property
    def time_dim(self) -> str:
        return self._time.dims[0] if self._time is not None and self._time.dims else "time"

    @cached_property
    def seconds(self) -> np.ndarray:
        """The instant of each step: from the time axis, else noon of the date in the name or the header."""
        if self._time is not None:
            return np.atleast_1d(self._time.seconds())
        day = date_in_name(self._container.name) or date_in_name(self._container.attrs.text("time_coverage_start"))
        if day is None:
            raise FileError(self._container.file, "has no time variable, and no date such as 20200131 in its name")
        return np.array([noon(day)])

    @cached_property
    def bounds(self) -> np.ndarray | None:
        """(step, 2) start and end of each step, if the file gives them."""
        if self._time is None:
            return None
        bounds = self._container.beside(self._time, self._time.attrs.text("bounds") or "time_bnds")
        return None if bounds is None else bounds.seconds(like=self._time).reshape(-1, 2)

    @property
    def span_days(self) -> int:
        """How many days one step stands for."""
        if self.bounds is not None and np.isfinite(self.bounds[0]).all():
            return max(1, round(float(self.bounds[0, 1] - self.bounds[0, 0]) / DAY_SECONDS))
        monthly = self._container.attrs.text("time_coverage_resolution") == "P1M"
        return 30 if monthly else 1

    @property
    def hemisphere(self) -> str | None:
        """None if the grid reaches both, or neither."""
        reached = [hemisphere for hemisphere in ("nh", "sh") if _reaches(self.grid, hemisphere)]
        return reached[0] if len(reached) == 1 else None

    def steps_by_day(self) -> dict[date, list[int]]:
        steps: dict[date, list[int]] = {}
        for step, instant in enumerate(self.seconds):
            if np.isfinite(instant):
                steps.setdefault(day_of(instant), []).append(step)
        return steps

    def turn_upside_down(self) -> None:
        self._flip_rows = not self._flip_rows

    def assume_days(self, first: date, last: date) -> None:
        """Give a file of one step the span that only its name tells."""
        self.bounds = np.array([[noon(first) - DAY_SECONDS / 2, noon(last) + DAY_SECONDS / 2]])
        self.seconds = self.bounds.mean(axis=1)

    def step_for_each_day(self) -> dict[date, int]:
        """A mean over several days serves each of them, unless another is centred nearer."""
        if self.span_days == 1 or self.bounds is None:
            return {day: steps[len(steps) // 2] for day, steps in self.steps_by_day().items()}
        days = days_of(
            np.concatenate([np.arange(start + DAY_SECONDS / 2, end, DAY_SECONDS) for start, end in self.bounds])
        )
        return {day: int(np.abs(self.bounds.mean(axis=1) - noon(day)).argmin()) for day in days}

    def read_for_days(self, days: Collection[date], read: Callable[[int], ScalarMap]) -> dict[date, ScalarMap]:
        steps, once = self.step_for_each_day(), cache(read)
        return {day: once(steps[day]) for day in days if day in steps}

    def scalar_map(
        self, step: int, values: np.ndarray, uncertainty: np.ndarray | None, land: np.ndarray | None = None
    ) -> ScalarMap:
        middle = self.seconds[step] if self.bounds is None else self.bounds[step].mean()
        return ScalarMap(self.grid, values, uncertainty, land, self.span_days, float(middle))

    def read(self, array: Array, step: int | slice, how: str = "values", rows: slice = slice(None)) -> np.ndarray:
        """Maps with row 0 at the top, through one of `Array`'s methods. A slice of steps adds a first axis.

        ECMWF's `expver` dimension, whose versions fill each other's gaps, is folded away.
        """
        if self._flip_rows:
            first, stop, _ = rows.indices(self.grid.shape[0])
            rows = slice(self.grid.shape[0] - stop, self.grid.shape[0] - first)
        time_dim = "month" if "month" in array.dims else self.time_dim
        index: dict[str, Any] = {time_dim: step, self._dims[0]: rows, self._dims[1]: slice(None), "expver": slice(None)}
        for dim, size in zip(array.dims, array.shape, strict=True):
            if dim not in index and size > 1:
                raise FileError(array.file, f"'{array.name}' has a dimension '{dim}' besides time, y and x")
        values = getattr(array, how)(tuple(index.get(dim, 0) for dim in array.dims))
        kept = [dim for dim in array.dims if isinstance(index.get(dim), slice)]
        if self._dims[0] != self._dims[1]:
            values = values.transpose([kept.index(dim) for dim in ("expver", time_dim, *self._dims) if dim in kept])
        if "expver" in kept:
            values = np.take_along_axis(values, np.isfinite(values).argmax(axis=0)[None], axis=0)[0]
        if isinstance(step, slice) and time_dim not in kept:
            values = values[None]
        return np.asarray(values[..., :: -1 if self._flip_rows else 1, :: -1 if self._flip_columns else 1])

    def _from_axes(self, crs: str | None) -> Grid | None:
        for x_name, y_name in (("x", "y"), ("longitude", "latitude")):
            x_axis = find_axis(self._container, self._array, x_name, 1)
            y_axis = x_axis and find_axis(self._container, self._array, y_name, 1)
            if x_axis is None or y_axis is None or x_axis.dims == y_axis.dims:
                continue
            if x_name == "x":
                crs = crs or self._projection()
                if crs is None:
                    continue
                x, y = _kilometres(x_axis), _kilometres(y_axis)
            else:
                crs, y = GEOGRAPHIC, y_axis.raw().astype(float)
                x = np.unwrap(x_axis.raw().astype(float), period=360)
            self._dims = (y_axis.dims[0], x_axis.dims[0])
            x_step, y_step = _step(x_axis, x), _step(y_axis, y)
            self._flip_columns, self._flip_rows = x_step < 0, y_step > 0
            left, top = round(float(x.min()), 6), round(float(y.max()), 6)
            return Grid(crs, left, top, abs(x_step), abs(y_step), (len(y), len(x)))
        return None

    def _projection(self) -> str | None:
        name = self._array.attrs.text("grid_mapping").split(":")[0]
        mapping = self._container.beside(self._array, name or "crs")
        if mapping is None:
            return None
        try:
            return projection_from_mapping(mapping.attrs)
        except (pyproj.exceptions.CRSError, KeyError) as error:
            raise FileError(
                mapping.file, f"grid mapping '{mapping.name}' is not understood ({error}); set crs"
            ) from None

    def _from_positions(self) -> Grid:
        """Recognise a standard grid, in a file with no grid mapping, by its latitudes and longitudes."""
        longitude, latitude = (find_axis(self._container, self._array, axis, 2) for axis in ("longitude", "latitude"))
        for grid in _standard_grids():
            if longitude is None or latitude is None or not grid.shape == longitude.shape == latitude.shape:
                continue
            sample = np.s_[::37, ::37]
            with np.errstate(invalid="ignore"):
                row, column = grid.indices(*grid.project(longitude.values(sample), latitude.values(sample)))
                expected_row, expected_column = (index[sample] for index in np.indices(grid.shape))
                for self._flip_rows in (False, True):
                    rows = grid.shape[0] - 1 - expected_row if self._flip_rows else expected_row
                    if (np.hypot(row - rows, column - expected_column) < 0.1).mean() > 0.9:
                        return grid
        raise NotGriddedError(
            self._container.file,
            f"'{self._array.name}' needs x and y axes with a grid mapping (or the option crs), "
            "or latitude and longitude axes",
        )


def layout_if_gridded(container: Container, array: Array, crs: str | None) -> Layout | None:
    """None for an array that is on no grid, such as a swath."""
    try:
        return Layout(container, array, crs)
    except NotGriddedError:
        return None


def projection_from_mapping(attrs: Mapping[str, Any]) -> str:
    """A CF grid mapping as text for PROJ."""
    text = next((str(attrs[key]) for key in _PROJECTION_TEXTS if attrs.get(key)), None)
    if text is not None:
        return _checked_projection(text)
    return _cf_projection(tuple((key, _hashable(attrs[key])) for key in sorted(attrs) if not key.startswith("_")))


def _standard_grids() -> Iterator[Grid]:
    for hemisphere in ("nh", "sh"):
        yield from (nsidc_stereographic(hemisphere, spacing) for spacing in (25, 12.5, 6.25, 3.125))
        yield from (ease2(hemisphere, spacing) for spacing in (75, 25, 12.5))


def _kilometres(axis: Array) -> np.ndarray:
    units = axis.attrs.text("units").lower()
    values = axis.raw() * float(axis.attrs.get("scale_factor", 1.0)) + np.float64(axis.attrs.get("add_offset", 0.0))
    if units in KM_PER_UNIT:
        return np.asarray(values * KM_PER_UNIT[units])
    # No projected coordinate on Earth reaches 30,000 km.
    if not units and np.abs(values).max() > 30_000:
        return np.asarray(values / 1000)
    raise FileError(axis.file, f"axis '{axis.name}' has units '{units}'; it needs m or km")


def _step(axis: Array, values: np.ndarray) -> float:
    step = float(values[-1] - values[0]) / max(len(values) - 1, 1)
    if not step or not np.allclose(np.diff(values), step, rtol=0.01):
        raise NotGriddedError(axis.file, f"axis '{axis.name}' is not evenly spaced")
    return round(step, 8)


def _hashable(value: Any) -> Any:
    return tuple(np.ravel(value).tolist()) if np.ndim(value) else np.asarray(value).item()


@lru_cache(maxsize=64)
def _reaches(grid: Grid, hemisphere: str) -> bool:
    return grid.reaches(hemisphere)


@lru_cache(maxsize=32)
def _checked_projection(text: str) -> str:
    pyproj.CRS(text)
    return text


@lru_cache(maxsize=32)
def _cf_projection(attributes: tuple[tuple[str, Any], ...]) -> str:
    return str(pyproj.CRS.from_cf(dict(attributes)).to_wkt())
