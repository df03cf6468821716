"""Spreading a swath's footprints over the cells of the 12.5 km grid."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from drift_cloud.grids import image_grid, pole_sign
from drift_cloud.science.kernels import filling_kernel, inner_kernel
from drift_cloud.science.lanes import add_weighted, aligned_zeros

# Sums are float32; taking this off first keeps their rounding far below the stored 0.01 K.
REFERENCE_K = 200.0
# Round the grid, so that a footprint at its edge needs no test.
RIM_CELLS = 2
_STEPS_PER_DEGREE = 10
_WEIGHT_STEPS = 2048
# The corners of the grid lie nearer to the pole than this.
_MOST_COLATITUDE_DEGREES = 76
_CELL_VALUES = 8


def blank_sums(hemisphere: str, channel_count: int) -> np.ndarray:
    """(pair of channels, row, column, channel of the pair, term), so that one vector instruction adds to a cell.

    The terms are the weight, the weighted temperature less `REFERENCE_K`, the weighted hours, and one that is unused.
    """
    size = image_grid(hemisphere).shape[0] + 2 * RIM_CELLS
    # No cell may lie across two lines of the processor's cache.
    return aligned_zeros((math.ceil(channel_count / 2), size, size, 2, 4))


def add_footprints(
    sums: np.ndarray,
    hemisphere: str,
    sigma_cells: float,
    channels: Sequence[int],
    tb: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    hours: np.ndarray,
) -> None:
    """Add each to its nearest cell and that cell's eight neighbours."""
    # For each channel of each pair, its place in `tb`, or -1.
    sources = np.full((len(sums), 2), -1)
    sources.flat[list(channels)] = range(len(channels))
    width = latitude.shape[1]
    _scatter(
        sums,
        sources,
        *(np.ascontiguousarray(array, np.float32) for array in (tb, longitude, latitude, hours)),
        pole_sign(hemisphere),
        _radius_table(hemisphere),
        _direction_table(),
        _weight_table(sigma_cells),
        np.empty((2, width)),
        np.empty((3, width), np.int32),
        np.empty(width, np.float32),
    )


def _with_slopes(*tables: np.ndarray) -> np.ndarray:
    """For each step, every table's value and its change to the next."""
    return np.column_stack([column for table in tables for column in (table[:-1], np.diff(table))])


@lru_cache(maxsize=2)
def _radius_table(hemisphere: str) -> np.ndarray:
    """Distance from the pole in cells, by colatitude. Interpolation is good to metres, and far quicker than PROJ."""
    grid = image_grid(hemisphere)
    colatitude = np.arange(_MOST_COLATITUDE_DEGREES * _STEPS_PER_DEGREE) / _STEPS_PER_DEGREE
    position = grid.project(np.zeros_like(colatitude), pole_sign(hemisphere) * (90 - colatitude))
    return _with_slopes(np.hypot(*position) / grid.x_step)


@lru_cache(maxsize=1)
def _direction_table() -> np.ndarray:
    """Cosine and sine, by longitude."""
    angle = np.radians(np.arange(360 * _STEPS_PER_DEGREE + 2) / _STEPS_PER_DEGREE)
    return _with_slopes(np.cos(angle), np.sin(angle))


@lru_cache(maxsize=2)
def _weight_table(sigma_cells: float) -> np.ndarray:
    """The Gaussian is separable: along one axis, the weights of three cells by the position within the middle one."""
    offsets = (np.arange(_WEIGHT_STEPS)[:, None] + 0.5) / _WEIGHT_STEPS - 0.5 - np.array([-1, 0, 1])
    return np.asarray(np.exp(-0.5 * (offsets / sigma_cells) ** 2), np.float32)


@filling_kernel
def _scatter(
    sums: np.ndarray,
    sources: np.ndarray,
    tb: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    hours: np.ndarray,
    sign: int,
    radii: np.ndarray,
    directions: np.ndarray,
    weights: np.ndarray,
    positions: np.ndarray,
    places: np.ndarray,
    own_hours: np.ndarray,
) -> None:
    """The last three are room for one scan. Each step runs over a whole scan, so that none waits on the one before."""
    for scan in range(latitude.shape[0]):
        if not _is_near(latitude[scan], sign):
            continue
        if hours.shape[1] == 1:
            for pixel in range(len(own_hours)):
                own_hours[pixel] = hours[scan, 0]
        else:
            for pixel in range(len(own_hours)):
                own_hours[pixel] = hours[scan, pixel]
        _table_positions(longitude[scan], latitude[scan], sign, len(radii), positions)
        _project(radii, directions, positions)
        _place(positions, own_hours, sign, sums.shape[1], places)
        for pair in range(len(sums)):
            first, second = sources[pair, 0], sources[pair, 1]
            if first >= 0 or second >= 0:
                _add(sums[pair], tb[first, scan], tb[second, scan], first >= 0, second >= 0, own_hours, places, weights)


@inner_kernel
def _is_near(latitude: np.ndarray, sign: int) -> bool:
    is_near = False
    for pixel in range(len(latitude)):
        is_near |= np.float32(sign) * latitude[pixel] > np.float32(90 - _MOST_COLATITUDE_DEGREES)
    return is_near


@inner_kernel
def _table_positions(longitude: np.ndarray, latitude: np.ndarray, sign: int, rings: int, polar: np.ndarray) -> None:
    """Colatitude and longitude in the tables' steps. A footprint that they do not cover is put off the grid."""
    for pixel in range(len(latitude)):
        colatitude, east = (90.0 - sign * np.float64(latitude[pixel])) * _STEPS_PER_DEGREE, np.float64(longitude[pixel])
        # Written so that NaN fails each test.
        is_known = (colatitude >= 0) & (colatitude < rings) & (abs(east) <= 360)
        polar[0, pixel] = colatitude if is_known else rings - 1.0
        polar[1, pixel] = (east + 360.0 if east < 0 else east) * _STEPS_PER_DEGREE if is_known else 0.0


@inner_kernel
def _project(radii: np.ndarray, directions: np.ndarray, positions: np.ndarray) -> None:
    """In place, from `_table_positions` to cells from the pole: towards longitude 0, and towards 90 east."""
    for pixel in range(positions.shape[1]):
        colatitude, angle = positions[0, pixel], positions[1, pixel]
        ring, sector = np.uint64(np.int64(colatitude)), np.uint64(np.int64(angle))
        radius = radii[ring, 0] + (colatitude - np.floor(colatitude)) * radii[ring, 1]
        beyond = angle - np.floor(angle)
        positions[0, pixel] = radius * (directions[sector, 0] + beyond * directions[sector, 1])
        positions[1, pixel] = radius * (directions[sector, 2] + beyond * directions[sector, 3])


@inner_kernel
def _place(positions: np.ndarray, hours: np.ndarray, sign: int, size: int, places: np.ndarray) -> None:
    """Where in the sums each footprint's nine cells begin, or -1; and its two rows in the table of weights."""
    for pixel in range(len(hours)):
        # Counted from the edge of the sums, so that the whole part is the nearest cell.
        row, column = size / 2 + sign * positions[0, pixel], size / 2 + positions[1, pixel]
        counts = (row >= 1) & (row < size - 1) & (column >= 1) & (column < size - 1) & (abs(hours[pixel]) < 12)
        i, j = np.floor(row), np.floor(column)
        places[0, pixel] = np.int32(((i - 1) * size + j - 1) * _CELL_VALUES if counts else -1.0)
        places[1, pixel] = np.int32((row - i) * _WEIGHT_STEPS)
        places[2, pixel] = np.int32((column - j) * _WEIGHT_STEPS)


@inner_kernel
def _add(
    sums: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    has_first: bool,
    has_second: bool,
    hours: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
) -> None:
    """One scan, to one pair of channels."""
    one, nothing = np.float32(1), (np.float32(0), np.float32(0), np.float32(0), np.float32(0))
    for pixel in range(len(hours)):
        corner, down, right = places[0, pixel], np.uint32(places[1, pixel]), np.uint32(places[2, pixel])
        if corner < 0:
            continue
        hour = hours[pixel]
        a, b = first[pixel] - np.float32(REFERENCE_K), second[pixel] - np.float32(REFERENCE_K)
        of_first = (one, a, hour, nothing[0]) if has_first and not math.isnan(a) else nothing
        of_second = (one, b, hour, nothing[0]) if has_second and not math.isnan(b) else nothing
        by_time = one - abs(hour) * np.float32(1 / 12)
        by_row = (by_time * weights[down, 0], by_time * weights[down, 1], by_time * weights[down, 2])
        by_column = (weights[right, 0], weights[right, 1], weights[right, 2])
        for p in range(3):
            for q in range(3):
                # The last index runs on through the whole map.
                index = (0, 0, 0, corner + (p * sums.shape[1] + q) * _CELL_VALUES)
                add_weighted(sums, index, by_row[p] * by_column[q], of_first + of_second)
