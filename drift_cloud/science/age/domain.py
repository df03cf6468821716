"""What stays the same from day to day: the part of the grid where the mesh lives, and what its coasts do."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from drift_cloud.grids import ease2, pole_sign
from drift_cloud.lazy import ndimage
from drift_cloud.science.age.mesh import Mesh, initial_mesh
from drift_cloud.science.age.motion import DriftCompleter, Mobility, mobility
from drift_cloud.science.age.settings import SPACING_KM, AgeSettings


class Domain:
    """`land` and `is_outside` are maps on the whole `grid`. The mesh lives in its `window`, whose grid is `inner`."""

    def __init__(self, hemisphere: str, settings: AgeSettings, land: np.ndarray) -> None:
        self.hemisphere, self.settings, self.land = hemisphere, settings, land
        self.grid = grid = ease2(hemisphere, SPACING_KM)
        self._radius_km = float(np.hypot(*grid.project(0, pole_sign(hemisphere) * settings.latitude_limit(hemisphere))))
        self.is_outside = np.abs(grid.positions()) > self._radius_km
        margin = max(grid.shape[0] // 2 - int(self._radius_km / SPACING_KM) - 5, 0)
        size = grid.shape[0] - 2 * margin
        self.window = np.s_[margin : margin + size, margin : margin + size]
        self.inner = replace(grid, left=float(grid.x[margin]), top=float(grid.y[margin]), shape=(size, size))
        # For each flat cell of the window, that of the whole grid.
        self.cells = np.arange(land.size).reshape(grid.shape)[self.window].ravel()
        self.mobility = Mobility.of(mobility(land, SPACING_KM)[self.window])
        self.completer = DriftCompleter(land[self.window], self.inner, settings)

    def first_mesh(self) -> Mesh:
        def at(mask: np.ndarray, points: np.ndarray) -> np.ndarray:
            indices = self.inner.indices(points.real, points.imag)
            return np.asarray(ndimage.map_coordinates(mask, indices, order=0, mode="nearest"))

        land = self.land[self.window]
        near_sea = ndimage.maximum_filter(~land, 3)
        spacing = self.settings.mesh_spacing_km
        return initial_mesh(
            self._radius_km, spacing, lambda points: at(near_sea, points), lambda points: at(land, points)
        )


def domain_of(hemisphere: str, settings: AgeSettings, land: np.ndarray) -> Domain:
    """Each chunk of a record asks for the same, which costs as much to make as several days."""
    return _domain_of(hemisphere, settings, np.asarray(land, bool).tobytes())


@lru_cache(maxsize=2)
def _domain_of(hemisphere: str, settings: AgeSettings, land: bytes) -> Domain:
    return Domain(hemisphere, settings, np.frombuffer(land, bool).reshape(ease2(hemisphere, SPACING_KM).shape))
