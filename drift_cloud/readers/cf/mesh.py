"""Maps that lie on no projected grid, as models write them. They are read onto EASE2.

Curvilinear grids, and drift on latitude-longitude ones, are read poleward of 40° at half the model's spacing, from 25
down to 3.125 km. Vectors are interpolated linearly, and other fields take the nearest cell.

- Components may be eastward and northward, or along the model's own axes, also on a staggered grid. On a
  latitude-longitude grid, x and y are assumed to point east and north.
- Both components must be in one file, so merge CMIP's `siu` and `siv` first.
- A velocity is multiplied by its window's length, at the point where the vector starts. Along a projected grid's axes
  it counts in that grid's km, which differ from true ones by 3 % at the pole of NSIDC's.
- The `noleap` calendar has no 29 February, and `360_day` is refused.
"""

from functools import cached_property, lru_cache

import numpy as np

from drift_cloud.errors import ChoiceError, FileError
from drift_cloud.files.container import Container
from drift_cloud.grids import Grid, pole_sign
from drift_cloud.readers.cf.positions import Positions
from drift_cloud.science.gridding import curvilinear
from drift_cloud.science.gridding.resampling import Bilinear

_X_DIMS = ("i", "ni", "x", "nx", "nlon", "lon", "longitude", "rlon", "xh", "xq", "xt_ocean", "xu_ocean")
_LEAST_CELLS = 9


class Mesh:
    """`hemisphere` chooses for a grid that reaches both, and `grid` is given for a vector's second component."""

    def __init__(self, positions: Positions, hemisphere: str | None, grid: Grid | None = None) -> None:
        self._positions, self.dims = positions, positions.dims
        longitude, latitude = positions.degrees
        counts = {side: (latitude * pole_sign(side) > curvilinear.LEAST_LATITUDE).sum() for side in ("nh", "sh")}
        self.hemispheres = [side for side, count in counts.items() if count >= _LEAST_CELLS]
        if not self.hemispheres or min(latitude.shape) < 2:
            raise FileError(positions.latitude.file, f"'{positions.latitude.name}' spans no area poleward of 40°")
        self._side = self.hemispheres[0] if len(self.hemispheres) == 1 else hemisphere
        self._content, self._given_grid = np.stack([longitude, latitude]).astype(np.float32).tobytes(), grid

    @cached_property
    def _geometry(self) -> "_Geometry":
        if self._side is None:
            raise ChoiceError(self._positions.latitude.file, "hemisphere", self.hemispheres)
        return _geometry(self._content, self._positions.degrees[1].shape, self._side, self._given_grid)

    @property
    def grid(self) -> Grid:
        return self._geometry.grid

    def stored_rows(self, rows: slice) -> slice:
        return slice(None)

    def arranged(self, values: np.ndarray, rows: slice) -> np.ndarray:
        """The nearest value for each cell, since flags and codes cannot be interpolated."""
        cells, is_inside = self._geometry.nearest
        return np.where(is_inside, values.reshape(*values.shape[:-2], -1)[..., cells], np.nan)[..., rows, :]

    def carried(self, component: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """One component of a vector as x + iy on the grid, given what a unit of it is at each of the file's cells."""
        return self._geometry.weights(component * steps, least_weight=0.5).astype(np.complex64)

    def compass_steps(self, heading: complex) -> np.ndarray:
        """For `carried`: of a component towards the east, 1, or the north, 1j."""
        return self._geometry.steps(None, heading)

    def index_steps(self, container: Container, heading: complex) -> np.ndarray:
        """The same along the model's own x, 1, or y, 1j. A flipped map no longer says where these point."""
        x_axis = 0 if self.dims[0].lower() in _X_DIMS else 1
        signs = [_direction(container, dim) for dim in (self.dims[x_axis], self.dims[1 - x_axis])]
        if self._geometry.handedness * (1 if x_axis else -1) * signs[0] * signs[1] < 0:
            raise FileError(
                container.file,
                f"its vectors follow the dimensions {' and '.join(self.dims)}, which have been flipped or swapped. "
                "Keep the model's own order, or give eastward and northward components",
            )
        return self._geometry.steps(x_axis, signs[0] * heading)


def _direction(container: Container, dim: str) -> int:
    """-1 if a dimension's own coordinate falls."""
    if dim not in container or container[dim].is_placeholder:
        return 1
    return -1 if np.median(np.diff(container[dim].raw().astype(float))) < 0 else 1


class _Geometry:
    """What takes seconds to work out, and is the same for all of a model's files."""

    def __init__(self, content: bytes, shape: tuple[int, ...], hemisphere: str, grid: Grid | None) -> None:
        self._longitude, self._latitude = np.frombuffer(content, np.float32).astype(float).reshape(2, *shape)
        self._points = curvilinear.on_the_plane(self._longitude, self._latitude, hemisphere)
        self.grid = grid or curvilinear.covering_grid(self._points, hemisphere)
        self._steps: dict[tuple[int | None, complex], np.ndarray] = {}

    @cached_property
    def weights(self) -> Bilinear:
        return curvilinear.triangle_weights(self._points, self.grid)

    @cached_property
    def nearest(self) -> tuple[np.ndarray, np.ndarray]:
        heaviest = self.weights.weights.argmax(axis=0)[None]
        return np.take_along_axis(self.weights.corners, heaviest, 0)[0], np.asarray(self.weights.weights.any(axis=0))

    @cached_property
    def handedness(self) -> float:
        """1 if the rows count to the left of the columns."""
        down, across = np.gradient(self._points)
        return float(np.sign(np.nanmedian((across.conj() * down).imag)))

    def steps(self, axis: int | None, turn: complex) -> np.ndarray:
        if (axis, turn) not in self._steps:
            positions = self._longitude, self._latitude
            headings = np.ones(self._points.shape) if axis is None else curvilinear.index_headings(*positions, axis)
            headings = np.where(np.isfinite(self._points), headings * turn, np.nan)
            self._steps[axis, turn] = curvilinear.ground_steps(*positions, headings, self.grid)
        return self._steps[axis, turn]


_geometry = lru_cache(maxsize=6)(_Geometry)
