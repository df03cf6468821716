"""The overlapping patches in which the optimal merge is solved, and the observations that each of them uses.

Vectors close to a patch's centre and day enter singly. Further off they are averaged in ever larger sectors, so that
one small system takes in every vector within 600 km over water.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from drift_cloud.science.kernels import kernel
from drift_cloud.science.merging.layers import Layer
from drift_cloud.science.waters import waters_of

_SPACING_KM, RADIUS_KM = 300.0, 600.0
# Each ring's outer radius in km and its sectors: for windows over the day, for those next to it, and for the rest.
_RINGS = (
    ((40, 1), (125, 8), (190, 12), (320, 12), (RADIUS_KM, 8)),
    ((90, 1), (200, 4), (350, 6), (RADIUS_KM, 6)),
    ((200, 1), (RADIUS_KM, 4)),
)
_MOST_SECTORS = max(sum(sectors for _, sectors in rings) for rings in _RINGS)
# A cell to which the regular patches give less weight, as behind an island, gets a patch of its own.
_LEAST_WEIGHT = 0.1
# Of a field's roughness.
_LEAST_ERROR_SHARE = 0.2

# The columns of a table of vectors. The shares of the days follow.
X, Y, SPREAD, MISFIT_X, MISFIT_Y, WIND_X, WIND_Y, MELT, SHELTER, OWN, NEAR, REGIONAL, FINE, SHARES = range(14)


@dataclass(frozen=True)
class Patch:
    """`offsets` and `sectors` (detail, cell) go with `cells`. It estimates the `inner` of them, with `weights`."""

    cells: np.ndarray
    offsets: np.ndarray
    sectors: np.ndarray
    inner: np.ndarray
    weights: np.ndarray


def patches_over(wanted: np.ndarray, hemisphere: str, spacing_km: float) -> Iterator[Patch]:
    """Patches that between them give weight to every wanted sea cell."""
    waters, stride = waters_of(hemisphere, spacing_km), round(_SPACING_KM / spacing_km)
    is_centre = np.zeros(wanted.shape, bool)
    is_centre[stride // 2 :: stride, stride // 2 :: stride] = True
    is_centre &= np.isfinite(waters.nearest(wanted, np.sqrt(2) * _SPACING_KM)[0])
    total = np.zeros(wanted.size)
    for centre in (*np.flatnonzero(is_centre).tolist(), *np.flatnonzero(wanted & waters.sea).tolist()):
        if total[centre] < _LEAST_WEIGHT or (is_centre.flat[centre] and total[centre] < 1):
            patch = _patch(hemisphere, spacing_km, centre)
            total[patch.cells[patch.inner]] += patch.weights
            if wanted.flat[patch.cells[patch.inner]].any():
                yield patch


@lru_cache(maxsize=1024)
def _patch(hemisphere: str, spacing_km: float, centre: int) -> Patch:
    cells, offsets = waters_of(hemisphere, spacing_km).around(centre, RADIUS_KM)
    # Weights fall to 0 at the next centres, so that no seam shows in the divergence.
    weights = np.prod(np.maximum(1 - np.abs([offsets.real, offsets.imag]) / _SPACING_KM, 0), axis=0)
    inner = np.flatnonzero(weights > 1e-3)
    return Patch(cells, offsets, np.array([_sectors(offsets, rings) for rings in _RINGS]), inner, weights[inner])


def _sectors(offsets: np.ndarray, rings: Sequence[tuple[float, int]]) -> np.ndarray:
    radii, counts = np.array(rings).T
    ring = np.searchsorted(radii, np.abs(offsets))
    sector = np.floor(np.angle(offsets) / (2 * np.pi) * counts[ring] + 0.5 + 1e-6) % counts[ring]
    return np.asarray((np.cumsum(counts) - counts)[ring] + sector, np.int8)


class Observations:
    """The layers round a day, less the `background`, which is (day, cell) over `days` and 0 where there is none."""

    def __init__(
        self,
        layers: Sequence[Layer],
        background: np.ndarray,
        fine: np.ndarray,
        shelter: np.ndarray,
        days: range,
        step: int,
    ) -> None:
        self._details = np.array([_detail(layer, step) for layer in layers], int)
        self._rows = np.full((len(layers), fine.size), -1, np.int32)
        self._table = np.zeros((sum(len(layer.cells) for layer in layers), SHARES + len(days)))
        used = 0
        for rows, layer in zip(self._rows, layers, strict=True):
            rows[layer.cells] = used + np.arange(len(layer.cells))
            table, used = self._table[used : used + len(layer.cells)], used + len(layer.cells)
            own_days = slice(layer.days.start - days.start, layer.days.stop - days.start)
            wind = (layer.shares.T * background[own_days, layer.cells]).sum(axis=0)
            table[:, MISFIT_X:MELT] = as_columns(layer.drift - wind, wind)
            table[:, OWN], near, table[:, REGIONAL], days_of_motion = layer.variances.T
            table[:, FINE], table[:, SHELTER] = fine.flat[layer.cells], shelter.flat[layer.cells]
            table[:, MELT] = layer.melt
            table[:, NEAR] = np.maximum(near - days_of_motion * table[:, FINE], _LEAST_ERROR_SHARE * near)
            table[:, SHARES:][:, own_days] = layer.shares

    def of(self, patch: Patch) -> tuple[np.ndarray, np.ndarray]:
        """A table of the mean vector of each sector of each layer, and the layer of each row."""
        return _sector_means(self._table, self._rows, self._details, patch.cells, patch.offsets, patch.sectors)


def as_columns(*vectors: np.ndarray) -> np.ndarray:
    return np.stack(vectors, axis=1).astype(complex).view(float)


def _detail(layer: Layer, step: int) -> int:
    days_between = max(layer.window[0] - step, step - 1 - layer.window[1])
    return int(np.searchsorted([-0.25, 0.75], days_between))


@kernel
def _sector_means(
    table: np.ndarray,
    rows: np.ndarray,
    details: np.ndarray,
    cells: np.ndarray,
    offsets: np.ndarray,
    sectors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """`SPREAD` is the variance of the positions along one axis. Shared errors are averaged as standard deviations."""
    means, weights = np.zeros((len(rows) * _MOST_SECTORS, table.shape[1])), np.zeros(len(rows) * _MOST_SECTORS)
    for layer in range(len(rows)):
        for index in range(len(cells)):
            row = rows[layer, cells[index]]
            if row < 0:
                continue
            group, x, y = (
                layer * _MOST_SECTORS + sectors[details[layer], index],
                offsets[index].real,
                offsets[index].imag,
            )
            weight = 1 / (table[row, OWN] + table[row, NEAR] + table[row, REGIONAL])
            weights[group] += weight
            means[group, X] += weight * x
            means[group, Y] += weight * y
            means[group, SPREAD] += weight * (x * x + y * y) / 2
            means[group, OWN] += weight**2 * table[row, OWN]
            for column in range(NEAR, SHARES):
                means[group, column] += weight * np.sqrt(table[row, column])
            for column in range(MISFIT_X, OWN):
                means[group, column] += weight * table[row, column]
            for column in range(SHARES, table.shape[1]):
                means[group, column] += weight * table[row, column]
    groups = np.flatnonzero(weights)
    for group in groups:
        for column in range(table.shape[1]):
            means[group, column] /= weights[group]
        means[group, SPREAD] = max(means[group, SPREAD] - (means[group, X] ** 2 + means[group, Y] ** 2) / 2, 0.0)
        means[group, OWN] /= weights[group]
        for column in range(NEAR, SHARES):
            means[group, column] **= 2
    return means[groups], groups // _MOST_SECTORS
