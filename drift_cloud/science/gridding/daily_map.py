"""Time-weighted daily maps of brightness temperature (Lavergne and Down 2023, section 3.1)."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import PositiveFloat
from scipy import ndimage

from drift_cloud.grids import Grid, image_grid, pole_sign
from drift_cloud.science.gridding.resampling import bilinear
from drift_cloud.science.kernels import kernel
from drift_cloud.settings import Settings

# Sums are float32; taking this off first keeps their rounding far below the stored 0.01 K.
_REFERENCE_K = 200.0
_TABLE_STEPS_PER_DEGREE = 20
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
        # Weight, weighted temperature and weighted time, with a rim so that the kernel needs no edge cases.
        self._sums = np.zeros((self._grid.shape[0] + 4, self._grid.shape[1] + 4, channel_count, 3), np.float32)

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
            self._settings.sigma_km / self._grid.x_step,
        )

    def add_image(self, channel: int, tb: np.ndarray, grid: Grid, hours: np.ndarray | float) -> None:
        """Add a map that is already gridded. Its producer gave it to this day, so no hour is left out."""
        sample = bilinear(grid, self._grid)
        values = sample(_without_aliasing(tb, self._grid.spacing_km / grid.spacing_km))
        if isinstance(hours, np.ndarray):
            hours = sample(hours, least_weight=1e-3)
        weight = np.maximum(1 - np.abs(hours) / 12, _LEAST_TIME_WEIGHT) * np.ones_like(values)
        terms = np.stack([weight, weight * (values - _REFERENCE_K), weight * hours], axis=-1)
        self._sums[2:-2, 2:-2, channel] += np.where(np.isfinite(values + hours)[..., None], terms, 0)

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        """Brightness temperature (K) and observation time (hours from noon), each (channel, row, column)."""
        return _divide(self._sums)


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
    """Distance from the pole in cells, by colatitude. Interpolating it is good to a metre and far quicker than PROJ."""
    grid = image_grid(hemisphere)
    colatitude = np.arange(76 * _TABLE_STEPS_PER_DEGREE) / _TABLE_STEPS_PER_DEGREE
    return np.hypot(*grid.project(np.zeros_like(colatitude), pole_sign(hemisphere) * (90 - colatitude))) / grid.x_step


@kernel
def _scatter(
    sums: np.ndarray,
    channels: np.ndarray,
    tb: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    hours: np.ndarray,
    radius_table: np.ndarray,
    sign: int,
    sigma_cells: float,
) -> None:
    size = sums.shape[0]
    pole = (size - 1) / 2
    decay = 0.5 / sigma_cells**2
    one_cell = math.exp(-decay)
    for scan in range(latitude.shape[0]):
        for pixel in range(latitude.shape[1]):
            position = (90.0 - sign * latitude[scan, pixel]) * _TABLE_STEPS_PER_DEGREE
            hour = hours[scan, min(pixel, hours.shape[1] - 1)]
            # Written so that NaN fails each test.
            if not (0 <= position < len(radius_table) - 1 and abs(hour) < 12):
                continue
            step = int(position)
            radius = radius_table[step] + (position - step) * (radius_table[step + 1] - radius_table[step])
            angle = np.float32(math.radians(longitude[scan, pixel]))
            row, column = pole + sign * radius * math.cos(angle), pole + radius * math.sin(angle)
            if not (0.5 <= row < size - 1.5 and 0.5 <= column < size - 1.5):
                continue
            i, j = int(row + 0.5), int(column + 0.5)
            down, right = row - i, column - j
            # The Gaussian is separable, and each neighbour's weight is the centre's times a simple ratio.
            centre = (1 - abs(hour) / 12) * math.exp(np.float32(-decay * (down * down + right * right)))
            below, beside = math.exp(np.float32(2 * decay * down)), math.exp(np.float32(2 * decay * right))
            row_weights = (centre * one_cell / below, centre, centre * one_cell * below)
            column_weights = (one_cell / beside, 1.0, one_cell * beside)
            for index in range(len(channels)):
                value = tb[index, scan, pixel] - np.float32(_REFERENCE_K)
                if math.isnan(value):
                    continue
                channel = np.uint64(channels[index])
                for p in range(3):
                    for q in range(3):
                        weight = np.float32(row_weights[p] * column_weights[q])
                        r, c = np.uint64(i + p - 1), np.uint64(j + q - 1)
                        sums[r, c, channel, 0] += weight
                        sums[r, c, channel, 1] += weight * value
                        sums[r, c, channel, 2] += weight * hour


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
