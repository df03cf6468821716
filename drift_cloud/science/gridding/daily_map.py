"""Time-weighted daily maps of brightness temperature (Lavergne and Down 2023, section 3.1)."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import PositiveFloat

from drift_cloud.grids import Grid, image_grid, pole_sign
from drift_cloud.lazy import ndimage
from drift_cloud.science.gridding.resampling import bilinear
from drift_cloud.science.kernels import add_weighted, kernel, summing_kernel
from drift_cloud.settings import Settings

# Sums are float32; taking this off first keeps their rounding far below the stored 0.01 K.
_REFERENCE_K = 200.0
_TABLE_STEPS_PER_DEGREE = 10
_WEIGHT_STEPS = 2048
_SINES = np.sin(np.radians(np.arange(450 * _TABLE_STEPS_PER_DEGREE + 2) / _TABLE_STEPS_PER_DEGREE))
_LEAST_TIME_WEIGHT = 0.01


class GriddingSettings(Settings):
    sigma_km: PositiveFloat = 9.375
    """Standard deviation of a footprint's Gaussian weight. Unpublished; the default is 0.75 of a cell."""


class DailyMap:
    """Running sums for one day on the 12.5 km grid. Channels are independent of each other.

    An observation at `hours` from noon weighs 1 - |hours| / 12.
    """

    def __init__(self, hemisphere: str, channel_count: int, settings: GriddingSettings) -> None:
        self._hemisphere, self._settings = hemisphere, settings
        self._grid = image_grid(hemisphere)
        # Weight, weighted temperature and weighted time, padded to a vector of four; the rim spares edge cases.
        self._sums = np.zeros((self._grid.shape[0] + 4, self._grid.shape[1] + 4, channel_count, 4), np.float32)

    def add_footprints(
        self, channels: Sequence[int], tb: np.ndarray, longitude: np.ndarray, latitude: np.ndarray, hours: np.ndarray
    ) -> None:
        """Spread footprints over their nearest cell and its eight neighbours.

        `tb` is (channel, scan, pixel) in K with NaN for gaps; `hours` is (scan, pixel) or (scan, 1).
        """
        _scatter(
            self._sums,
            np.asarray(channels, np.int64),
            *(np.ascontiguousarray(array, np.float32) for array in (tb, longitude, latitude, hours)),
            _radius_table(self._hemisphere),
            pole_sign(self._hemisphere),
            _weight_table(self._settings.sigma_km / self._grid.x_step),
        )

    def add_image(self, channel: int, tb: np.ndarray, grid: Grid, hours: np.ndarray | float) -> None:
        """Add a map that is already gridded. Its producer gave it to this day, so no hour is left out."""
        sample = bilinear(grid, self._grid)
        values = sample(_without_aliasing(tb, self._grid.spacing_km / grid.spacing_km))
        if isinstance(hours, np.ndarray):
            hours = sample(hours, least_weight=1e-3)
        weight = time_weight(hours) * np.ones_like(values)
        terms = np.stack([weight, weight * (values - _REFERENCE_K), weight * hours], axis=-1)
        self._sums[2:-2, 2:-2, channel, :3] += np.where(np.isfinite(values + hours)[..., None], terms, 0)

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        """Brightness temperature (K) and observation time (hours from noon), each (channel, row, column)."""
        return _divide(self._sums)


def time_weight(hours: np.ndarray | float) -> np.ndarray:
    """Of a map that belongs to the day, by its hours from noon."""
    return np.asarray(np.maximum(1 - np.abs(hours) / 12, _LEAST_TIME_WEIGHT))


def _without_aliasing(image: np.ndarray, coarsening: float) -> np.ndarray:
    """Average an image that is much finer than the target, of which interpolation alone would skip most pixels."""
    if coarsening < 1.9:
        return image
    known = np.isfinite(image)
    total, weight = (
        ndimage.gaussian_filter(part, 0.3 * coarsening) for part in (np.where(known, image, 0), known.astype("f4"))
    )
    return total / np.where(known, weight, np.nan)


@lru_cache(maxsize=2)
def _radius_table(hemisphere: str) -> np.ndarray:
    """Distance from the pole in cells, by colatitude. Interpolation is good to metres, and far quicker than PROJ."""
    grid = image_grid(hemisphere)
    colatitude = np.arange(76 * _TABLE_STEPS_PER_DEGREE) / _TABLE_STEPS_PER_DEGREE
    return np.hypot(*grid.project(np.zeros_like(colatitude), pole_sign(hemisphere) * (90 - colatitude))) / grid.x_step


@lru_cache(maxsize=2)
def _weight_table(sigma_cells: float) -> np.ndarray:
    """The Gaussian is separable: along one axis, the weights of three cells by the position within the middle one."""
    offsets = (np.arange(_WEIGHT_STEPS)[:, None] + 0.5) / _WEIGHT_STEPS - 0.5 - np.array([-1, 0, 1])
    return np.asarray(np.exp(-0.5 * (offsets / sigma_cells) ** 2), np.float32)


@summing_kernel
def _between(table: np.ndarray, position: float) -> float:
    step = np.int32(position)
    below, above = table[np.uint32(step)], table[np.uint32(step + 1)]
    return below + (position - step) * (above - below)


@summing_kernel
def _scatter(
    sums: np.ndarray,
    channels: np.ndarray,
    tb: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    hours: np.ndarray,
    radius_table: np.ndarray,
    sign: int,
    weight_table: np.ndarray,
) -> None:
    size, cell_stride, width = sums.shape[0], 4 * sums.shape[2], latitude.shape[1]
    rows, columns = np.empty(width), np.empty(width)
    places = np.empty((width, 4), np.uint32)
    for scan in range(latitude.shape[0]):
        # Placing a whole scan before adding it keeps the additions from waiting on this arithmetic.
        count = 0
        for pixel in range(width):
            colatitude, east = (90.0 - sign * latitude[scan, pixel]) * _TABLE_STEPS_PER_DEGREE, longitude[scan, pixel]
            rows[pixel] = 0
            # Written so that NaN fails each test.
            if 0 <= colatitude < len(radius_table) - 1 and abs(east) <= 360:
                radius, angle = (
                    _between(radius_table, colatitude),
                    (east + 360.0 * (east < 0)) * _TABLE_STEPS_PER_DEGREE,
                )
                # Counted from the edge of the sums, so that the whole part is the nearest cell.
                rows[pixel] = size / 2 + sign * radius * _between(_SINES, angle + 90 * _TABLE_STEPS_PER_DEGREE)
                columns[pixel] = size / 2 + radius * _between(_SINES, angle)
        for pixel in range(width):
            row, column = rows[pixel], columns[pixel]
            if 1 <= row < size - 1 and 1 <= column < size - 1 and abs(hours[scan, min(pixel, hours.shape[1] - 1)]) < 12:
                i, j = int(row), int(column)
                places[count, 0], places[count, 1] = pixel, ((i - 1) * size + j - 1) * cell_stride
                places[count, 2], places[count, 3] = (row - i) * _WEIGHT_STEPS, (column - j) * _WEIGHT_STEPS
                count += 1
        for place in range(count):
            pixel, corner, down, right = places[place, 0], places[place, 1], places[place, 2], places[place, 3]
            hour = hours[scan, min(pixel, hours.shape[1] - 1)]
            by_time = np.float32(1) - abs(hour) * np.float32(1 / 12)
            by_row = (weight_table[down, 0], weight_table[down, 1], weight_table[down, 2])
            by_column = (weight_table[right, 0], weight_table[right, 1], weight_table[right, 2])
            for index in range(len(channels)):
                value, first = tb[index, scan, pixel] - np.float32(_REFERENCE_K), corner + 4 * channels[index]
                if math.isnan(value):
                    continue
                for p in range(3):
                    for q in range(3):
                        weight = by_time * by_row[p] * by_column[q]
                        add_weighted(sums, first + (p * size + q) * cell_stride, weight, value, hour)


@kernel
def _divide(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    shape = (sums.shape[2], sums.shape[0] - 4, sums.shape[1] - 4)
    tb, hours = np.empty(shape, np.float32), np.empty(shape, np.float32)
    for row in range(shape[1]):
        for channel in range(shape[0]):
            for column in range(shape[2]):
                # An empty cell is 0 / 0, which is NaN.
                weight = sums[row + 2, column + 2, channel, 0]
                tb[channel, row, column] = sums[row + 2, column + 2, channel, 1] / weight + _REFERENCE_K
                hours[channel, row, column] = sums[row + 2, column + 2, channel, 2] / weight
    return tb, hours
