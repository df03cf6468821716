"""The ice-only ring Laplacian: the mean of the 3 x 3 ring less the mean of the 5 x 5 ring.

The SAGE ATBD (7.2.2) allows a standard 5-point filter, but that about doubled the error on simulated imagery.
"""

import math

import numpy as np

from drift_cloud.science.kernels import filling_kernel, inner_kernel
from drift_cloud.science.lanes import WIDTH, aligned_zeros, load, store

_LEAST_INNER, _LEAST_OUTER = np.float32(5), np.float32(9)
# Ice with data counts 1, and a gap more than both rings hold, so that one sum tells of both.
_GAP = np.float32(32)
_TOO_MANY_GAPS = 2 * _GAP
# Sums are float32; taking this off first keeps their rounding far below the noise.
_REFERENCE_K = np.float32(230)
# Each band of so many rows is filtered only as far as its ice reaches.
_BAND_ROWS = 48
# Along one row: the rings' sums, and the sums down the three middle rows and the two outer ones that make them.
_INNER, _OUTER, _THREE, _ENDS = range(4)

VALID, NO_DATA, UNPROCESSED = 0, 1, 2


def ring_laplacian(tb: np.ndarray, ice: np.ndarray) -> tuple[np.ndarray, tuple[int, int], np.ndarray]:
    """Filter (channel, row, column) images.

    Returns them over a box round the ice, 0 where not valid; the box's top and left; and every pixel's state.
    A pixel has no data if any channel lacks it or two of its 24 neighbours do. It is unprocessed if it is not
    ice, or has fewer than 5 inner or 9 outer neighbours that are ice with data.
    """
    tb, ice = np.ascontiguousarray(tb, np.float32), np.ascontiguousarray(ice, bool)
    state = np.full(ice.shape, UNPROCESSED, np.int8)
    bands = np.zeros((math.ceil(len(ice) / _BAND_ROWS), 4), np.int64)
    _find_bands(ice.view(np.uint8), np.empty(ice.shape[1], np.uint8), bands)
    bands = bands[bands[:, 1] > 0]
    if not len(bands):
        return np.zeros((len(tb), 0, 0), np.float32), (0, 0), state
    (top, _, left, _), (_, bottom, _, right) = bands.min(axis=0).tolist(), bands.max(axis=0).tolist()
    filtered = np.zeros((len(tb), bottom - top, right - left), np.float32)
    # Each channel is a layer, and one more counts the pixels. Each has its last five rows, kept in turn.
    layers, rings = (aligned_zeros((len(tb) + 1, depth, ((right - left) // WIDTH + 2) * WIDTH)) for depth in (5, 4))
    for band in bands.tolist():
        _filter(tb, ice, *band, layers, rings, filtered, top, left, state)
    return filtered, (top, left), state


@filling_kernel
def _find_bands(ice: np.ndarray, columns: np.ndarray, bands: np.ndarray) -> None:
    """The top, bottom, left and right of what each band's ice and its rings cover. A band without ice stays 0."""
    height, width = ice.shape
    for band in range(len(bands)):
        top, bottom = band * _BAND_ROWS, min((band + 1) * _BAND_ROWS, height)
        for k in range(width):
            columns[k] = 0
        for row in range(top, bottom):
            for k in range(width):
                columns[k] |= ice[row, k]
        left, right = 0, width
        while left < right and not columns[left]:
            left += 1
        while left < right and not columns[right - 1]:
            right -= 1
        if left < right:
            bands[band, 0], bands[band, 1] = max(top - 2, 0), min(bottom + 2, height)
            bands[band, 2], bands[band, 3] = max(left - 2, 0), min(right + 2, width)


@filling_kernel
def _filter(
    tb: np.ndarray,
    ice: np.ndarray,
    top: int,
    bottom: int,
    left: int,
    right: int,
    layers: np.ndarray,
    rings: np.ndarray,
    filtered: np.ndarray,
    box_top: int,
    box_left: int,
    state: np.ndarray,
) -> None:
    """Row by row, in loops that vectorise. They multiply by masks, since a choice would become a slow masked load."""
    channels = counts = len(tb)
    # An unsigned index needs no test for counting from the end.
    first, width, inset = np.uint64(left), np.uint64(right - left), np.uint64(2)
    filtered_width, zero, one = np.uint64(max(right - left - 4, 0)), np.float32(0), np.float32(1)
    in_box = np.uint64(left + 2 - box_left)
    for row in range(top, bottom):
        turn, centre = row % 5, row - 2
        for k in range(width):
            layers[counts, turn, k] = ice[row, first + k]
        for channel in range(channels):
            for k in range(width):
                value = tb[channel, row, first + k] - _REFERENCE_K
                has_data = abs(value) < np.float32(np.inf)
                layers[channel, turn, k] = value if has_data else zero
                layers[counts, turn, k] = max(layers[counts, turn, k], zero if has_data else _GAP)
        for channel in range(channels):
            for k in range(width):
                layers[channel, turn, k] *= np.float32(layers[counts, turn, k] == one)
        if centre < top + 2:
            continue
        for layer in range(channels + 1):
            _ring_sums(layers[layer], centre, right - left, rings[layer])
        # From here on, position k is column left + 2 + k.
        for k in range(filtered_width):
            inner, outer = rings[counts, _INNER, k], rings[counts, _OUTER, k]
            no_data = (layers[counts, centre % 5, inset + k] == _GAP) | (inner + outer >= _TOO_MANY_GAPS)
            inner, outer = inner - _GAP if inner >= _GAP else inner, outer - _GAP if outer >= _GAP else outer
            with_data = np.int8(VALID if (inner >= _LEAST_INNER) & (outer >= _LEAST_OUTER) else UNPROCESSED)
            over_ice = np.int8(NO_DATA) if no_data else with_data
            state[centre, first + inset + k] = over_ice if ice[centre, first + inset + k] else np.int8(UNPROCESSED)
            rings[counts, _INNER, k], rings[counts, _OUTER, k] = max(inner, one), max(outer, one)
        for channel in range(channels):
            for k in range(filtered_width):
                inner = rings[channel, _INNER, k] / rings[counts, _INNER, k]
                value = inner - rings[channel, _OUTER, k] / rings[counts, _OUTER, k]
                filtered[channel, centre - box_top, in_box + k] = value * np.float32(
                    state[centre, first + inset + k] == VALID
                )


@inner_kernel
def _ring_sums(rows: np.ndarray, centre: int, width: int, rings: np.ndarray) -> None:
    above, middle, below = (centre - 1) % 5, centre % 5, (centre + 1) % 5
    for k in range(0, width, WIDTH):
        store(rings, (_THREE, k), load(rows, (above, k)) + load(rows, (middle, k)) + load(rows, (below, k)))
        store(rings, (_ENDS, k), load(rows, ((centre - 2) % 5, k)) + load(rows, ((centre + 2) % 5, k)))
    for k in range(0, width - 4, WIDTH):
        inner = load(rings, (_THREE, k + 1)) + load(rings, (_THREE, k + 2)) + load(rings, (_THREE, k + 3))
        store(rings, (_INNER, k), inner - load(rows, (middle, k + 2)))
        outer = load(rings, (_ENDS, k))
        for step in range(1, 5):
            outer += load(rings, (_ENDS, k + step))
        store(rings, (_OUTER, k), outer + load(rings, (_THREE, k)) + load(rings, (_THREE, k + 4)))
