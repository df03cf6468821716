"""Time-weighted daily maps of brightness temperature (Lavergne and Down 2023, section 3.1)."""

from collections.abc import Sequence

import numpy as np
from pydantic import PositiveFloat

from drift_cloud.grids import Grid, image_grid
from drift_cloud.lazy import ndimage
from drift_cloud.science.gridding.footprints import REFERENCE_K, RIM_CELLS, add_footprints, blank_sums
from drift_cloud.science.gridding.resampling import bilinear
from drift_cloud.science.kernels import kernel
from drift_cloud.settings import Settings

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
        self._channel_count, self._sums = channel_count, blank_sums(hemisphere, channel_count)

    def add_footprints(
        self, channels: Sequence[int], tb: np.ndarray, longitude: np.ndarray, latitude: np.ndarray, hours: np.ndarray
    ) -> None:
        """Spread footprints over their nearest cell and its eight neighbours.

        `tb` is (channel, scan, pixel) in K with NaN for gaps; `hours` is (scan, pixel) or (scan, 1).
        """
        sigma_cells = self._settings.sigma_km / self._grid.x_step
        add_footprints(self._sums, self._hemisphere, sigma_cells, channels, tb, longitude, latitude, hours)

    def add_image(self, channel: int, tb: np.ndarray, grid: Grid, hours: np.ndarray | float) -> None:
        """Add a map that is already gridded. Its producer gave it to this day, so no hour is left out."""
        sample = bilinear(grid, self._grid)
        values = sample(_without_aliasing(tb, self._grid.spacing_km / grid.spacing_km))
        if isinstance(hours, np.ndarray):
            hours = sample(hours, least_weight=1e-3)
        weight = time_weight(hours) * np.ones_like(values)
        terms = np.stack([weight, weight * (values - REFERENCE_K), weight * hours], axis=-1)
        inner = np.s_[RIM_CELLS:-RIM_CELLS]
        self._sums[channel // 2, inner, inner, channel % 2, :3] += np.where(
            np.isfinite(values + hours)[..., None], terms, 0
        )

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        """Brightness temperature (K) and observation time (hours from noon), each (channel, row, column)."""
        tb, hours = np.empty((2, self._channel_count, *self._grid.shape), np.float32)
        _divide(self._sums, tb, hours)
        return tb, hours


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


@kernel
def _divide(sums: np.ndarray, tb: np.ndarray, hours: np.ndarray) -> None:
    for row in range(tb.shape[1]):
        for channel in range(tb.shape[0]):
            cells = sums[channel // 2, row + RIM_CELLS, RIM_CELLS:, channel % 2]
            for column in range(tb.shape[2]):
                # An empty cell is 0 / 0, which is NaN.
                tb[channel, row, column] = cells[column, 1] / cells[column, 0] + REFERENCE_K
                hours[channel, row, column] = cells[column, 2] / cells[column, 0]
