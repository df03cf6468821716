"""Distances over water between the cells of an EASE2 grid."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from drift_cloud.grids import Grid, ease2
from drift_cloud.land import land_mask

_SHORE_STEP_KM, _SHELTER_KM = 12.5, 100.0


@dataclass(frozen=True)
class Waters:
    """A grid's sea cells, by flat index, each linked to those of its eight neighbours that no land hides.

    `shelter` is 0 in the open sea, and 1 where half of the surroundings or more are land.
    """

    grid: Grid
    sea: np.ndarray
    links: sparse.csr_array
    shelter: np.ndarray

    def around(self, cell: int, radius_km: float) -> tuple[np.ndarray, np.ndarray]:
        """The cells within a voyage of this length, and where each seems to lie, as x + iy in km from `cell`.

        One behind land lies in its true direction, but as much further off as the way round is longer.
        """
        # Steps in eight directions make a straight way up to 9 % longer.
        way = dijkstra(self.links, indices=cell, limit=1.09 * radius_km)
        cells = np.flatnonzero(np.isfinite(way))
        rows, columns = np.unravel_index(cells, self.grid.shape)
        row, column = divmod(cell, self.grid.shape[1])
        offsets = self.grid.x_step * (columns - column - 1j * (rows - row))
        short, long = np.sort(np.abs([offsets.real, offsets.imag]), axis=0)
        open_way = long + (np.sqrt(2) - 1) * short
        detour = np.round(way[cells] / np.maximum(open_way, 1), 6)
        offsets *= detour
        within = np.abs(offsets) <= radius_km
        return cells[within], offsets[within]

    def distance_to(self, marked: np.ndarray, limit_km: float) -> np.ndarray:
        """A map of the way to the nearest marked sea cell: infinite on land and beyond the limit."""
        cells = np.flatnonzero(marked & self.sea)
        if not len(cells):
            return np.full(self.grid.shape, np.inf)
        return np.asarray(dijkstra(self.links, indices=cells, limit=limit_km, min_only=True)).reshape(self.grid.shape)


@lru_cache(maxsize=2)
def waters_of(hemisphere: str, spacing_km: float) -> Waters:
    grid, shore_grid = ease2(hemisphere, spacing_km), ease2(hemisphere, _SHORE_STEP_KM)
    sea, shore, positions = ~land_mask(grid), land_mask(shore_grid), grid.positions()
    inner = np.zeros(grid.shape, bool)
    inner[1:-1, 1:-1] = True
    sea &= inner
    starts, ends, lengths = [], [], []
    for down, right in ((0, 1), (1, -1), (1, 0), (1, 1)):
        step = spacing_km * (right - 1j * down)
        cells = np.flatnonzero(sea & np.roll(sea, (-down, -right), axis=(0, 1)))
        samples = round(spacing_km / _SHORE_STEP_KM)
        between = positions.flat[cells] + step * (np.arange(samples)[:, None] + 0.5) / samples
        rows, columns = (np.rint(index).astype(int) for index in shore_grid.indices(between.real, between.imag))
        cells = cells[~shore[rows, columns].any(axis=0)]
        starts.append(cells)
        ends.append(cells + down * grid.shape[1] + right)
        lengths.append(np.full(len(cells), abs(step)))
    pairs = np.concatenate(starts).astype(np.int32), np.concatenate(ends).astype(np.int32)
    one_way = sparse.csr_array((np.concatenate(lengths), pairs), shape=(sea.size, sea.size))
    land_share = ndimage.gaussian_filter(land_mask(grid).astype(float), _SHELTER_KM / spacing_km, truncate=2.5)
    return Waters(grid, sea, one_way + one_way.T, np.minimum(2 * land_share, 1))
