"""The ice-only ring Laplacian: the mean of the 3 x 3 ring less the mean of the 5 x 5 ring."""

import numpy as np

from drift_cloud.science.kernels import kernel

_LEAST_INNER, _LEAST_OUTER, _MOST_MISSING = 5, 9, 1
# Pixel counts of three kinds share one integer sum, a byte each.
_USABLE, _MISSING = 1, 256

VALID, NO_DATA, UNPROCESSED = 0, 1, 2


def ring_laplacian(tb: np.ndarray, ice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Filter (channel, row, column) images. Returns them, 0 where not valid, and each pixel's state.

    A pixel has no data if any channel lacks it or two of its 24 neighbours do. It is unprocessed if it is not
    ice, or has fewer than 5 inner or 9 outer neighbours that are ice with data.
    """
    filtered = np.zeros(tb.shape, np.float32)
    state = np.full(ice.shape, UNPROCESSED, np.int8)
    _filter(np.ascontiguousarray(tb, np.float32), np.ascontiguousarray(ice), filtered, state)
    return filtered, state


@kernel
def _filter(tb: np.ndarray, ice: np.ndarray, filtered: np.ndarray, state: np.ndarray) -> None:
    channels, height, width = tb.shape
    kind = np.empty((height, width), np.int16)
    for row in range(height):
        for column in range(width):
            kind[row, column] = _USABLE if ice[row, column] else 0
        for channel in range(channels):
            for column in range(width):
                if np.isnan(tb[channel, row, column]):
                    kind[row, column] = _MISSING
    for row in range(2, height - 2):
        for column in range(2, width - 2):
            if not ice[row, column]:
                continue
            inner, outer = 0, 0
            for p in range(5):
                for q in range(5):
                    neighbour = kind[np.uint64(row + p - 2), np.uint64(column + q - 2)]
                    if p == 0 or p == 4 or q == 0 or q == 4:
                        outer += neighbour
                    elif p != 2 or q != 2:
                        inner += neighbour
            if kind[row, column] == _MISSING or (inner + outer) // _MISSING > _MOST_MISSING:
                state[row, column] = NO_DATA
            elif inner % _MISSING >= _LEAST_INNER and outer % _MISSING >= _LEAST_OUTER:
                state[row, column] = VALID
                for channel in range(channels):
                    inner_sum, outer_sum = np.float32(0), np.float32(0)
                    # Differences from the centre are small, so float32 holds them well; the centre cancels.
                    centre = tb[channel, row, column]
                    for p in range(5):
                        for q in range(5):
                            r, c = np.uint64(row + p - 2), np.uint64(column + q - 2)
                            value = tb[channel, r, c] - centre if kind[r, c] == _USABLE else np.float32(0)
                            if p == 0 or p == 4 or q == 0 or q == 4:
                                outer_sum += value
                            else:
                                inner_sum += value
                    filtered[channel, row, column] = inner_sum / (inner % _MISSING) - outer_sum / (outer % _MISSING)
