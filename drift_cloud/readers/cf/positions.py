"""The longitude and latitude that a file gives for each cell of a map."""

from functools import cached_property

import numpy as np

from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.cf.axes import is_axis, numbers_of

_SAMPLES_ALONG_AN_AXIS = 13


class Positions:
    """`dims` are those of the rows and the columns. Two axes stand for every pair of their values."""

    def __init__(self, longitude: Array, latitude: Array) -> None:
        self.longitude, self.latitude = longitude, latitude
        self._are_axes = len(latitude.shape) == 1
        dims = (*latitude.dims, *longitude.dims) if self._are_axes else _space_dims(latitude)
        self.dims = dims[0], dims[1]

    @cached_property
    def degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """NaN where they are not known."""
        if self._are_axes:
            longitude, latitude = np.meshgrid(numbers_of(self.longitude), numbers_of(self.latitude))
        else:
            longitude, latitude = self._plane(self.longitude), self._plane(self.latitude)
        unknown = ~((np.abs(latitude) <= 90) & (np.abs(longitude) <= 720))
        longitude[unknown] = latitude[unknown] = np.nan
        return longitude, latitude

    @cached_property
    def sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Row, column, longitude and latitude of some known cells all over the map."""
        longitude, latitude = self.degrees
        known = np.flatnonzero(np.isfinite(latitude))
        # A prime count, so that the cells do not line up.
        chosen = np.unique(np.linspace(0, len(known) - 1, _SAMPLES_ALONG_AN_AXIS**2 - 2).astype(int))[: len(known)]
        rows, columns = np.divmod(known[chosen[chosen >= 0]], latitude.shape[1])
        return rows, columns, longitude[rows, columns].astype(float), latitude[rows, columns].astype(float)

    def _plane(self, array: Array) -> np.ndarray:
        """Joining files may have repeated them for each time."""
        values = array.unlimited_values(tuple(slice(None) if dim in self.dims else 0 for dim in array.dims))
        return values if _space_dims(array) == self.dims else values.T


def find_positions(container: Container, array: Array) -> Positions | None:
    def fitting(axis: str) -> Array | None:
        # CICE has velocities at its cells' corners, and a file that was saved again may no longer say so.
        corners = [f"U{axis[:3].upper()}"] if array.name.startswith(("uvel", "vvel")) else []
        named = (container[name] for name in corners if name in container)
        maps = (other for other in container.coordinates_of(array) if len(_space_dims(other)) == 2)
        return next(named, None) or next((other for other in maps if is_axis(other, axis)), None)

    longitude = fitting("longitude")
    latitude = longitude and fitting("latitude")
    if longitude is None or latitude is None or set(longitude.dims) != set(latitude.dims):
        return None
    return Positions(longitude, latitude)


def _space_dims(array: Array) -> tuple[str, ...]:
    if len(array.shape) <= 2:
        return array.dims
    return tuple(dim for dim in array.dims if "time" not in dim and dim != "tdim")
