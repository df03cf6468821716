"""The ice-only ring Laplacian: the mean of the 3 x 3 ring less the mean of the 5 x 5 ring."""

import numpy as np

from drift_cloud.science.kernels import kernel

_LEAST_INNER, _LEAST_OUTER, _MOST_MISSING = 5, 9, 1
# Sums are float32; taking this off first keeps their rounding far below the noise.
_REFERENCE_K = np.float32(230)

VALID, NO_DATA, UNPROCESSED = 0, 1, 2


def ring_laplacian(tb: np.ndarray, ice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Filter (channel, row, column) images. Returns them, 0 where not valid, and each pixel's state.

    A pixel has no data if any channel lacks it or two of its 24 neighbours do. It is unprocessed if it is not
    ice, or has fewer than 5 inner or 9 outer neighbours that are ice with data.
    """
    filtered = np.zeros(tb.shape, np.float32)
    state = np.full(ice.shape, UNPROCESSED, np.int8)
    rows, columns = (np.flatnonzero(ice.any(axis=axis)) for axis in (1, 0))
    if len(rows):
        top, left = max(rows[0] - 2, 0), max(columns[0] - 2, 0)
        bottom, right = min(rows[-1] + 3, ice.shape[0]), min(columns[-1] + 3, ice.shape[1])
        _filter(
            np.ascontiguousarray(tb, np.float32), np.ascontiguousarray(ice), top, bottom, left, right, filtered, state
        )
    return filtered, state


@kernel
def _filter(
    tb: np.ndarray,
    ice: np.ndarray,
    top: int,
    bottom: int,
    left: int,
    right: int,
    filtered: np.ndarray,
    state: np.ndarray,
) -> None:
    """Row by row, in loops without branches, which vectorise. The last five rows of each layer are kept in turn."""
    channels, width = len(tb), right - left
    usable, missing = channels, channels + 1
    layers = np.zeros((channels + 2, 5, width), np.float32)
    inner, outer = np.zeros((channels + 2, width), np.float32), np.zeros((channels + 2, width), np.float32)
    scratch = np.empty((2, width), np.float32)
    for row in range(top, bottom):
        gap, good, is_ice = layers[missing, row % 5], layers[usable, row % 5], ice[row, left:right]
        gap[:] = 0
        for channel in range(channels):
            line = tb[channel, row, left:right]
            for k in range(width):
                gap[k] = np.float32(1) if np.isnan(line[k]) else gap[k]
        for k in range(width):
            good[k] = np.float32(is_ice[k]) * (np.float32(1) - gap[k])
        for channel in range(channels):
            line, layer = tb[channel, row, left:right], layers[channel, row % 5]
            for k in range(width):
                value = line[k] - _REFERENCE_K
                layer[k] = value if good[k] > 0 else np.float32(0)
        centre = row - 2
        if centre < top + 2:
            continue
        for index in range(channels + 2):
            _ring_sums(layers[index], centre, scratch, inner[index], outer[index])
        # From here on, position k is column left + 2 + k.
        is_ice, own_gap, result = ice[centre, left + 2 :], layers[missing, centre % 5, 2:], state[centre, left + 2 :]
        inner_count, outer_count, inner_gaps, outer_gaps = inner[usable], outer[usable], inner[missing], outer[missing]
        for k in range(width - 4):
            no_data = (own_gap[k] > 0) | (inner_gaps[k] + outer_gaps[k] > _MOST_MISSING)
            enough = (inner_count[k] >= _LEAST_INNER) & (outer_count[k] >= _LEAST_OUTER)
            with_data = VALID if enough else UNPROCESSED
            over_ice = NO_DATA if no_data else with_data
            result[k] = over_ice if is_ice[k] else UNPROCESSED
        for channel in range(channels):
            inner_sum, outer_sum, line = inner[channel], outer[channel], filtered[channel, centre, left + 2 :]
            for k in range(width - 4):
                value = inner_sum[k] / inner_count[k] - outer_sum[k] / outer_count[k]
                line[k] = value if result[k] == VALID else np.float32(0)


@kernel
def _ring_sums(rows: np.ndarray, centre: int, scratch: np.ndarray, inner: np.ndarray, outer: np.ndarray) -> None:
    three, ends, middle = scratch[0], scratch[1], rows[centre % 5]
    above, below = rows[(centre - 1) % 5], rows[(centre + 1) % 5]
    first, last = rows[(centre - 2) % 5], rows[(centre + 2) % 5]
    for k in range(len(middle)):
        three[k] = above[k] + middle[k] + below[k]
    for k in range(len(middle)):
        ends[k] = first[k] + last[k]
    for k in range(len(middle) - 4):
        inner[k] = three[k + 1] + three[k + 2] + three[k + 3] - middle[k + 2]
    for k in range(len(middle) - 4):
        outer[k] = ends[k] + ends[k + 1] + ends[k + 2] + ends[k + 3] + ends[k + 4] + three[k] + three[k + 4]
