"""The blocks that are matched, and the screening that picks one for each cell or says why there is none."""

import numpy as np

from drift_cloud.flags import DriftFlag, Surface
from drift_cloud.science.kernels import kernel
from drift_cloud.science.tracking.laplacian import NO_DATA, UNPROCESSED
from drift_cloud.science.tracking.settings import TrackingSettings

PIXEL_KM = 12.5


def disc(radius_km: float) -> np.ndarray:
    """A block as the half-width, in pixels, of each of its rows."""
    radius = radius_km / PIXEL_KM
    rows = np.arange(-int(radius), int(radius) + 1)
    return np.sqrt(radius**2 - rows**2).astype(np.int64)


def block_centres(pixel_count: int, settings: TrackingSettings) -> np.ndarray:
    """The pixel on which each cell's block is centred. Where a cell's centre is a pixel corner, the one before it."""
    return np.arange((settings.pixels_per_cell - 1) // 2, pixel_count, settings.pixels_per_cell)


@kernel
def cell_means(image: np.ndarray, pixels_per_cell: int) -> np.ndarray:
    """The mean over each cell's pixels, of those that have a value."""
    shape = (image.shape[0] // pixels_per_cell, image.shape[1] // pixels_per_cell)
    total, count = np.zeros(shape), np.zeros(shape)
    for row in range(image.shape[0]):
        for column in range(image.shape[1]):
            if not np.isnan(image[row, column]):
                total[row // pixels_per_cell, column // pixels_per_cell] += image[row, column]
                count[row // pixels_per_cell, column // pixels_per_cell] += 1
    return total / count


def screen(start: np.ndarray, end: np.ndarray, state: np.ndarray | None, settings: TrackingSettings) -> np.ndarray:
    """Flag each cell from two days' `Surface` maps and their worst Laplacian state (None to judge the surface alone).

    Cells fit for tracking are NOMINAL_QUALITY or, with the reduced block, SMALLER_PATTERN.
    """
    return _screen(
        start,
        end,
        np.zeros(start.shape, np.int8) if state is None else state,
        block_centres(start.shape[0], settings),
        block_centres(start.shape[1], settings),
        disc(settings.block_radius_km),
        disc(settings.reduced_block_radius_km),
    )


@kernel
def _count(image: np.ndarray, row: int, column: int, block: np.ndarray, value: int) -> int:
    """Pixels of a block that hold a value."""
    count = 0
    for index in range(len(block)):
        line = image[row + index - len(block) // 2]
        for pixel in range(column - block[index], column + block[index] + 1):
            count += line[np.uint64(pixel)] == value
    return count


@kernel
def _screen(
    start: np.ndarray,
    end: np.ndarray,
    state: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    nominal: np.ndarray,
    reduced: np.ndarray,
) -> np.ndarray:
    ice, unknown = np.int64(Surface.ICE.value), np.int64(Surface.UNKNOWN.value)
    # Ice on both days; else unknown if it still might be; else not ice.
    surface = np.empty_like(start)
    for r in range(start.shape[0]):
        for c in range(start.shape[1]):
            first, second = start[r, c], end[r, c]
            might_be_ice = ((first == ice) | (first == unknown)) & ((second == ice) | (second == unknown))
            surface[r, c] = min(first, second) if might_be_ice else Surface.WATER.value
    flags = np.full((len(rows), len(columns)), DriftFlag.MISSING_INPUT_DATA.value, np.int8)
    reach = max(len(nominal), len(reduced)) // 2
    nominal_size, reduced_size = 2 * nominal.sum() + len(nominal), 2 * reduced.sum() + len(reduced)
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            if not (reach <= row < start.shape[0] - reach and reach <= column < start.shape[1] - reach):
                continue
            if start[row, column] == Surface.LAND.value:
                flags[i, j] = DriftFlag.OVER_LAND.value
                continue
            ice_pixels = _count(surface, row, column, nominal, ice)
            if ice_pixels == 0:
                if surface[row, column] != unknown:
                    flags[i, j] = DriftFlag.NO_ICE.value
                continue
            if ice_pixels == nominal_size:
                if _count(state, row, column, nominal, np.int64(UNPROCESSED)):
                    continue
                if not _count(state, row, column, nominal, np.int64(NO_DATA)):
                    flags[i, j] = DriftFlag.NOMINAL_QUALITY.value
                    continue
            if _count(surface, row, column, reduced, np.int64(Surface.WATER.value)):
                flags[i, j] = DriftFlag.CLOSE_TO_COAST_OR_EDGE.value
            elif (
                _count(surface, row, column, reduced, ice)
                == reduced_size
                == _count(state, row, column, reduced, np.int64(0))
            ):
                flags[i, j] = DriftFlag.SMALLER_PATTERN.value
    return flags
