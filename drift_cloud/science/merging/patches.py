"""The overlapping patches in which the optimal merge is solved, and the means of the vectors round each.

Vectors close to a patch's centre and day enter singly. Further off they are averaged in ever larger sectors, so that
one small system takes in every vector for hundreds of km over water.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from drift_cloud.science.kernels import summing_kernel
from drift_cloud.science.waters import waters_of

# Each ring's outer radius in km, and its number of sectors.
Rings = tuple[tuple[float, int], ...]

# A cell to which the regular patches give less weight, as behind an island, gets a patch of its own.
_LEAST_WEIGHT = 0.1
# The first columns of a table of vectors: the place, the variance of places along one axis, and a variance of each
# vector's own, which falls with their number. All later columns are simply averaged.
X, Y, SPREAD, OWN = range(4)


@dataclass(frozen=True)
class Layout:
    """Patches are `spacing_km` apart, and estimate the cells within `reach_km`. `detail` has rings for each level."""

    spacing_km: float
    reach_km: float
    detail: tuple[Rings, ...]


@dataclass(frozen=True)
class Patch:
    """`offsets` and `sectors` (detail, cell) go with `cells`. It estimates the `inner` of them, with `weights`."""

    cells: np.ndarray
    offsets: np.ndarray
    sectors: np.ndarray
    inner: np.ndarray
    weights: np.ndarray


def patches_over(wanted: np.ndarray, hemisphere: str, spacing_km: float, layout: Layout) -> Iterator[Patch]:
    """Patches that between them give weight to every wanted sea cell. Each estimates only wanted cells."""
    waters, stride = waters_of(hemisphere, spacing_km), round(layout.spacing_km / spacing_km)
    is_centre = np.zeros(wanted.shape, bool)
    is_centre[stride // 2 :: stride, stride // 2 :: stride] = True
    is_centre &= np.isfinite(waters.nearest(wanted, np.sqrt(2) * layout.reach_km)[0])
    total = np.zeros(wanted.size)

    def used(centre: int) -> Iterator[Patch]:
        patch = _patch(hemisphere, spacing_km, layout, centre)
        cells = patch.cells[patch.inner]
        total[cells] += patch.weights
        if (is_wanted := wanted.take(cells)).any():
            yield Patch(patch.cells, patch.offsets, patch.sectors, patch.inner[is_wanted], patch.weights[is_wanted])

    for centre in np.flatnonzero(is_centre).tolist():
        yield from used(centre)
    for centre in np.flatnonzero((wanted & waters.sea).ravel() & (total < _LEAST_WEIGHT)).tolist():
        if total[centre] < _LEAST_WEIGHT:
            yield from used(centre)


@lru_cache(maxsize=3072)
def _patch(hemisphere: str, spacing_km: float, layout: Layout, centre: int) -> Patch:
    cells, offsets = waters_of(hemisphere, spacing_km).around(centre, max(rings[-1][0] for rings in layout.detail))
    # Weights fall to 0 across the overlap with the next patch, so that no seam shows in the divergence.
    overlap_km = 2 * layout.reach_km - layout.spacing_km
    weights = np.clip((layout.reach_km - np.abs([offsets.real, offsets.imag])) / overlap_km, 0, 1).prod(axis=0)
    inner, sectors = np.flatnonzero(weights > 1e-3), np.array([_sectors(offsets, rings) for rings in layout.detail])
    return Patch(cells.astype(np.int32), offsets.astype(np.complex64), sectors, inner, weights[inner])


def _sectors(offsets: np.ndarray, rings: Rings) -> np.ndarray:
    """-1 beyond the last ring."""
    radii, counts = np.array(rings).T
    ring = np.searchsorted(radii[:-1], np.abs(offsets))
    sector = np.floor(np.angle(offsets) / (2 * np.pi) * counts[ring] + 0.5 + 1e-6) % counts[ring]
    return np.where(np.abs(offsets) <= radii[-1], (np.cumsum(counts) - counts)[ring] + sector, -1).astype(np.int8)


@dataclass(frozen=True)
class Vectors:
    """A `table` with a row and a weight for each vector, whose place is given from the centre of its cell.

    `rows` (cell, layer) finds them, and is -1 where there is none. `details` picks each layer's rings.
    """

    table: np.ndarray
    weights: np.ndarray
    rows: np.ndarray
    details: np.ndarray

    def round(self, patch: Patch) -> tuple[np.ndarray, np.ndarray]:
        """A table of the weighted mean of each sector of each layer, and the layer of each row."""
        return _sector_means(
            self.table, self.weights, self.rows, self.details, patch.cells, patch.offsets, patch.sectors
        )


@summing_kernel
def _sector_means(
    table: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    details: np.ndarray,
    cells: np.ndarray,
    offsets: np.ndarray,
    sectors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    most = sectors.max() + 1
    means, totals = np.zeros((len(details) * most, table.shape[1])), np.zeros(len(details) * most)
    for index in range(len(cells)):
        for layer in range(len(details)):
            sector, row = sectors[details[layer], index], rows[cells[index], layer]
            if sector < 0 or row < 0:
                continue
            group, weight = layer * most + sector, weights[row]
            x, y = offsets[index].real + table[row, X], offsets[index].imag + table[row, Y]
            totals[group] += weight
            means[group, X] += weight * x
            means[group, Y] += weight * y
            means[group, SPREAD] += weight * (table[row, SPREAD] + (x * x + y * y) / 2)
            means[group, OWN] += weight**2 * table[row, OWN]
            for column in range(np.uint64(OWN + 1), np.uint64(table.shape[1])):
                means[group, column] += weight * table[row, column]
    groups = np.flatnonzero(totals)
    for group in groups:
        for column in range(table.shape[1]):
            means[group, column] /= totals[group]
        means[group, SPREAD] = max(means[group, SPREAD] - (means[group, X] ** 2 + means[group, Y] ** 2) / 2, 0.0)
        means[group, OWN] /= totals[group]
    return means[groups], groups // most


def as_columns(*vectors: np.ndarray) -> np.ndarray:
    return np.stack(vectors, axis=1).astype(complex).view(float)
