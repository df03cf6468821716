"""The ice-only ring Laplacian: the mean of the 3 x 3 ring less the mean of the 5 x 5 ring."""

import numpy as np

from drift_cloud.science.kernels import filling_kernel, inner_kernel
from drift_cloud.science.tracking.lanes import WIDTH, aligned_zeros, load, store

_LEAST_INNER, _LEAST_OUTER = np.float32(5), np.float32(9)
# Ice with data counts 1, and a gap more than both rings hold, so that one sum tells of both.
_GAP = np.float32(32)
_TOO_MANY_GAPS = 2 * _GAP
# Sums are float32; taking this off first keeps their rounding far below the noise.
_REFERENCE_K = np.float32(230)
# Each band of so many rows is filtered only as far as its ice reaches.
_BAND_ROWS = 72
# Along one row: the rings' sums, and the sums down the three middle rows and the two outer ones that make them.
_INNER, _OUTER, _THREE, _ENDS = range(4)

VALID, NO_DATA, UNPROCESSED = 0, 1, 2


def ring_laplacian(tb: np.ndarray, ice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Filter (channel, row, column) images. Returns them, 0 where not valid, and each pixel's state.

    A pixel has no data if any channel lacks it or two of its 24 neighbours do. It is unprocessed if it is not
    ice, or has fewer than 5 inner or 9 outer neighbours that are ice with data.
    """
    filtered = np.zeros(tb.shape, np.float32)
    state = np.full(ice.shape, UNPROCESSED, np.int8)
    tb, ice = np.ascontiguousarray(tb, np.float32), np.ascontiguousarray(ice, bool)
    height, width = ice.shape
    # Each channel is a layer, and one more counts the pixels. Each has its last five rows, kept in turn.
    layers, rings = (aligned_zeros((len(tb) + 1, depth, (width // WIDTH + 2) * WIDTH)) for depth in (5, 4))
    for top in range(0, height, _BAND_ROWS):
        # As bytes, whose maximum numpy finds many times faster than any().
        columns = ice[top : top + _BAND_ROWS].view(np.uint8).max(axis=0).nonzero()[0]
        if len(columns):
            left, right = max(int(columns[0]) - 2, 0), min(int(columns[-1]) + 3, width)
            bottom = min(top + _BAND_ROWS + 2, height)
            _filter(tb, ice, max(top - 2, 0), bottom, left, right, layers, rings, filtered, state)
    return filtered, state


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
    state: np.ndarray,
) -> None:
    """Row by row, in loops that vectorise. They multiply by masks, since a choice would become a slow masked load."""
    channels = counts = len(tb)
    # An unsigned index needs no test for counting from the end.
    first, width, inset = np.uint64(left), np.uint64(right - left), np.uint64(2)
    filtered_width, zero, one = np.uint64(max(right - left - 4, 0)), np.float32(0), np.float32(1)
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
                filtered[channel, centre, first + inset + k] = value * np.float32(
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
