"""The ice-only ring Laplacian: the mean of the 3 x 3 ring less the mean of the 5 x 5 ring."""

import numpy as np

from drift_cloud.science.kernels import filling_kernel, inner_kernel
from drift_cloud.science.tracking.lanes import WIDTH, load, spread, store

_LEAST_INNER, _LEAST_OUTER, _MOST_MISSING = np.float32(5), np.float32(9), np.float32(1)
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
    # Each channel is a layer, and so are the usable and the missing pixels.
    layers, rings = (np.zeros((len(tb) + 2, depth, width + 2 * WIDTH), np.float32) for depth in (5, 4))
    for top in range(0, height, _BAND_ROWS):
        # As bytes, whose maximum numpy finds many times faster than any().
        columns = ice[top : top + _BAND_ROWS].view(np.uint8).max(axis=0).nonzero()[0]
        if len(columns):
            left, right = max(int(columns[0]) - 2, 0), min(int(columns[-1]) + 3, width)
            _filter(
                tb, ice, max(top - 2, 0), min(top + _BAND_ROWS + 2, height), left, right, layers, rings, filtered, state
            )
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
    """Row by row, in loops without branches, which vectorise. The last five rows of each layer are kept in turn."""
    channels, width = len(tb), right - left
    usable, missing = channels, channels + 1
    # An unsigned index needs no test for counting from the end.
    first, inset = np.uint64(left), np.uint64(2)
    for row in range(top, bottom):
        turn = row % 5
        for k in range(0, width, WIDTH):
            store(layers, (missing, turn, k), spread(0))
        for channel in range(channels):
            for k in range(np.uint64(width)):
                gap = layers[missing, turn, k]
                layers[missing, turn, k] = np.float32(1) if np.isnan(tb[channel, row, first + k]) else gap
        for k in range(np.uint64(width)):
            layers[usable, turn, k] = np.float32(ice[row, first + k]) * (np.float32(1) - layers[missing, turn, k])
        for channel in range(channels):
            for k in range(np.uint64(width)):
                value = tb[channel, row, first + k] - _REFERENCE_K
                layers[channel, turn, k] = value if layers[usable, turn, k] > 0 else np.float32(0)
        centre = row - 2
        if centre < top + 2:
            continue
        for layer in range(channels + 2):
            _ring_sums(layers[layer], centre, width, rings[layer])
        # From here on, position k is column left + 2 + k.
        for k in range(np.uint64(max(width - 4, 0))):
            gaps = rings[missing, _INNER, k] + rings[missing, _OUTER, k]
            no_data = (layers[missing, centre % 5, inset + k] > 0) | (gaps > _MOST_MISSING)
            enough = (rings[usable, _INNER, k] >= _LEAST_INNER) & (rings[usable, _OUTER, k] >= _LEAST_OUTER)
            with_data = VALID if enough else UNPROCESSED
            over_ice = NO_DATA if no_data else with_data
            state[centre, first + inset + k] = over_ice if ice[centre, first + inset + k] else UNPROCESSED
        for channel in range(channels):
            for k in range(np.uint64(max(width - 4, 0))):
                inner = rings[channel, _INNER, k] / rings[usable, _INNER, k]
                value = inner - rings[channel, _OUTER, k] / rings[usable, _OUTER, k]
                is_valid = state[centre, first + inset + k] == VALID
                filtered[channel, centre, first + inset + k] = value if is_valid else np.float32(0)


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
