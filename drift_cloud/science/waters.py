"""Distances over water between the cells of an EASE2 grid."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from drift_cloud.grids import Grid, ease2
from drift_cloud.land import land_mask
from drift_cloud.lazy import ndimage, sparse
from drift_cloud.science.gridding.filters import widened
from drift_cloud.science.kernels import kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SHORE_STEP_KM, _SHELTER_KM = 12.5, 100.0


@dataclass(frozen=True, eq=False)
class Waters:
    """A grid's sea cells, by flat index, each linked to those of its eight neighbours that no land hides."""

    grid: Grid
    sea: np.ndarray
    links: csr_array
    shelter: np.ndarray

    def around(self, cell: int, radius_km: float) -> tuple[np.ndarray, np.ndarray]:
        """The cells within a voyage of this length, and where each seems to lie, as x + iy in km from `cell`.

        One behind land lies in its true direction, but as much further off as the way round is longer.
        """
        # Steps in eight directions make a straight way up to 9 % longer.
        start = np.zeros(self.grid.shape, bool)
        start.flat[cell] = True
        way = self._ways(start, np.array([cell]), 1.09 * radius_km)[0].ravel()
        cells = np.flatnonzero(np.isfinite(way))
        rows, columns = np.unravel_index(cells, self.grid.shape)
        row, column = divmod(cell, self.grid.shape[1])
        offsets = self.grid.x_step * (columns - column - 1j * (rows - row))
        detour = np.round(way[cells] / np.maximum(open_way(offsets), 1), 6)
        offsets *= detour
        within = np.abs(offsets) <= radius_km
        return cells[within], offsets[within]

    def nearest(self, marked: np.ndarray, limit_km: float) -> tuple[np.ndarray, np.ndarray]:
        """Maps of the way to the nearest marked sea cell, and of its flat index. Beyond the limit: infinity and -1."""
        marked = marked & self.sea
        return self._ways(marked, np.flatnonzero(marked & widened(self.sea & ~marked, 1)), limit_km)

    def _ways(self, marked: np.ndarray, rim: np.ndarray, limit_km: float) -> tuple[np.ndarray, np.ndarray]:
        way, source = np.empty(marked.shape), np.empty(marked.shape, np.int64)
        graph = self.links.indptr, self.links.indices, self.links.data
        _spread(marked.ravel(), rim, *graph, float(limit_km), way.ravel(), source.ravel())
        return way, source

    def sheltered(self, least_openness: float) -> Waters:
        """These waters with each step longer by as much as land shuts it in."""
        links, openness = self.links.tocoo(), np.maximum(1 - self.shelter.ravel(), least_openness)
        links.data = links.data * 2 / (openness[links.row] + openness[links.col])
        return replace(self, links=links.tocsr())


def open_way(offsets: np.ndarray) -> np.ndarray:
    """The length of complex offsets by steps in eight directions, with no land between."""
    short, long = np.sort(np.abs([offsets.real, offsets.imag]), axis=0)
    return np.asarray(long + (np.sqrt(2) - 1) * short)


@kernel
def _spread(
    marked: np.ndarray,
    rim: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    lengths: np.ndarray,
    limit: float,
    way: np.ndarray,
    source: np.ndarray,
) -> None:
    """Dijkstra's search from the marked cells' rim. Unlike scipy's, it keeps out of them and lets other threads run."""
    for cell in range(len(marked)):
        way[cell], source[cell] = (0.0, cell) if marked[cell] else (np.inf, -1)
    # Of two equal ways, the one from the later cell wins. The rim comes first, so it needs no queue.
    queue: list[tuple[float, int | np.int64]] = [(0.0, 0) for _ in range(0)]
    waiting = len(rim)
    while waiting or queue:
        if waiting:
            waiting -= 1
            so_far, cell = 0.0, rim[waiting]
        else:
            so_far, negated = heapq.heappop(queue)
            cell = -int(negated)
        if so_far != way[cell]:
            continue
        for link in range(starts[cell], starts[cell + 1]):
            neighbour, further = np.uint32(neighbours[np.uint32(link)]), so_far + lengths[np.uint32(link)]
            if further < way[neighbour] and further <= limit:
                way[neighbour], source[neighbour] = further, source[cell]
                heapq.heappush(queue, (further, -np.int64(neighbour)))


@lru_cache(maxsize=6)
def waters_of(hemisphere: str, spacing_km: float) -> Waters:
    """By the packaged shoreline."""
    grid, shore_grid = ease2(hemisphere, spacing_km), ease2(hemisphere, _SHORE_STEP_KM)
    return waters_between(land_mask(grid), grid, (land_mask(shore_grid), shore_grid))


def waters_between(land: np.ndarray, grid: Grid, shore: tuple[np.ndarray, Grid] | None = None) -> Waters:
    """`shore` is a finer map of the land, for what lies between the cells' centres."""
    sea, positions, spacing_km = np.pad(~land[1:-1, 1:-1], 1), grid.positions(), grid.x_step
    starts, ends, lengths = [], [], []
    for down, right in ((0, 1), (1, -1), (1, 0), (1, 1)):
        step = spacing_km * (right - 1j * down)
        is_linked = sea & np.roll(sea, (-down, -right), axis=(0, 1))
        if shore is None:
            # A wall of cells that touch only at their corners is a wall too.
            cells = np.flatnonzero(is_linked & (np.roll(sea, -down, axis=0) | np.roll(sea, -right, axis=1)))
        else:
            cells, samples = np.flatnonzero(is_linked), round(spacing_km / shore[1].x_step)
            cells = cells[~meets_land(positions.flat[cells], step, samples, *shore)]
        starts.append(cells)
        ends.append(cells + down * grid.shape[1] + right)
        lengths.append(np.full(len(cells), abs(step)))
    pairs = np.concatenate(starts).astype(np.int32), np.concatenate(ends).astype(np.int32)
    one_way = sparse.csr_array((np.concatenate(lengths), pairs), shape=(sea.size, sea.size))
    return Waters(grid, sea, one_way + one_way.T, shelter_of(land, _SHELTER_KM / spacing_km))


def meets_land(
    starts: np.ndarray, steps: np.ndarray | complex, samples: int, land: np.ndarray, grid: Grid
) -> np.ndarray:
    """Whether any of so many points along each straight way lies on a map's land."""
    between = starts + steps * (np.arange(samples)[:, None] + 0.5) / samples
    rows, columns = (np.rint(index).astype(int) for index in grid.indices(between.real, between.imag))
    return np.asarray(land[rows, columns].any(axis=0))


def shelter_of(land: np.ndarray, sigma_cells: float) -> np.ndarray:
    """0 in the open sea, and 1 where half of the surroundings or more are land."""
    return np.asarray(np.minimum(2 * ndimage.gaussian_filter(land.astype(float), sigma_cells, truncate=2.5), 1))
