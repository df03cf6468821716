"""A variable's coordinates in space: finding them, and laying an axis out evenly."""

from dataclasses import dataclass

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.cf import units

_NAMES = {
    "x": ("projection_x_coordinate", "x", "xc", "xgrid", "easting"),
    "y": ("projection_y_coordinate", "y", "yc", "ygrid", "northing"),
    "longitude": ("longitude", "lon", "nav_lon", "degrees_east", "degree_east", "degrees_E"),
    "latitude": ("latitude", "lat", "nav_lat", "degrees_north", "degree_north", "degrees_N"),
}
_END_POINTS = ("lon1", "lat1")
# No projected coordinate on Earth reaches this, and no map of sea ice that we read is finer than that.
_MOST_KM, _LEAST_STEP_KM = 30_000, 0.11
_MOST_PLACES_FOR_EACH_VALUE = 20


class NotGriddedError(FileError):
    """The variable's positions are not those of a regular grid."""


@dataclass(frozen=True)
class Axis:
    """`size` places, `step` apart, from `least` up. `places` says where each of the file's values goes."""

    least: float
    step: float
    size: int
    places: np.ndarray

    @property
    def most(self) -> float:
        return round(self.least + self.step * (self.size - 1), 6)

    def from_the_top(self) -> np.ndarray:
        return self.size - 1 - self.places


def is_axis(array: Array, axis: str) -> bool:
    """Whether a variable is x, y, longitude or latitude, by its standard name, its units or its own name."""
    name = array.name.rsplit("/", 1)[-1].lower()
    if name in _NAMES[axis]:
        return True
    if array.attrs.text("axis").lower() == axis and array.attrs.text("units").lower().startswith(("m", "km", "kilo")):
        return True
    return name not in _END_POINTS and any(array.attrs.text(key) in _NAMES[axis] for key in ("standard_name", "units"))


def find_axis(container: Container, array: Array, axis: str, rank: int | None) -> Array | None:
    """The coordinate of a variable along an axis, with `rank` dimensions if that is given."""
    # Attributes are slow to read, and a dimension's name usually tells.
    named = (container.beside(array, dim) for dim in array.dims if rank == 1 and dim.lower() in _NAMES[axis])
    if (found := next(named, None)) and len(found.shape) == 1:
        return found
    fitting = (other for other in container.coordinates_of(array) if other.shape and rank in (None, len(other.shape)))
    return next((other for other in fitting if is_axis(other, axis)), None)


def find_axes(container: Container, array: Array, across: str, down: str) -> tuple[Array, Array] | None:
    """Both, along different dimensions."""
    first = find_axis(container, array, across, 1)
    second = first and find_axis(container, array, down, 1)
    return None if first is None or second is None or first.dims == second.dims else (first, second)


def numbers_of(axis: Array) -> np.ndarray:
    """Whatever its valid range says, which an edit may have left behind."""
    values = axis.raw() * np.float64(axis.attrs.get("scale_factor", 1)) + np.float64(axis.attrs.get("add_offset", 0))
    return np.asarray(values)


def kilometres(axis: Array) -> np.ndarray:
    values = numbers_of(axis)
    furthest = float(np.abs(values).max())
    found = values * units.factor_of(axis, "km", assumed="m" if furthest > _MOST_KM else "")
    if np.abs(found).max() > _MOST_KM or (len(found) > 1 and np.abs(np.diff(found)).max() < _LEAST_STEP_KM):
        raise units.contradiction(axis, furthest)
    return np.asarray(found)


def unwrapped(longitudes: np.ndarray) -> np.ndarray:
    """Without a jump. A box that was cut across the seam comes in two parts, and is put together again."""
    smooth = np.unwrap(longitudes, period=360)
    steps = np.diff(smooth)
    if len(steps) < 2 or np.allclose(steps, steps[0], rtol=0.01):
        return np.asarray(smooth)
    around = np.sort(longitudes % 360)
    gaps = np.diff(around, prepend=around[-1] - 360)
    west = around[np.argmax(gaps > gaps.max() * 0.99)]
    joined = (longitudes % 360 - west) % 360 + west
    return np.asarray(joined - 360 if joined.max() >= 360 else joined)


def even_axes(across: Array, x: np.ndarray, down: Array, y: np.ndarray) -> tuple[Axis, Axis]:
    """An axis of one value takes the other's step."""
    if len(x) == len(y) == 1:
        raise NotGriddedError(across.file, f"its axes '{across.name}' and '{down.name}' hold one cell, of unknown size")
    x_step, y_step = _step(x), _step(y)
    return _even(across, x, x_step or y_step), _even(down, y, y_step or x_step)


def _step(values: np.ndarray) -> float:
    gaps = np.diff(np.sort(values))
    if not len(gaps) or not gaps.min() > 0:
        return 0.0
    return round(float(np.ptp(values) / np.rint(gaps / gaps.min()).sum()), 8)


def _even(axis: Array, values: np.ndarray, step: float) -> Axis:
    """The values may be in any order, and `where(drop=True)` may have left holes."""
    if step:
        places = (values - values.min()) / step
        whole = np.rint(places)
        is_dense = places.max() < _MOST_PLACES_FOR_EACH_VALUE * len(values)
        if is_dense and np.abs(places - whole).max() < 0.05 and len(np.unique(whole)) == len(values):
            return Axis(round(float(values.min()), 6), step, int(whole.max()) + 1, whole.astype(int))
    raise NotGriddedError(axis.file, f"axis '{axis.name}' is not evenly spaced")
