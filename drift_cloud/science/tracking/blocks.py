"""The blocks that are matched, and the screening that picks one for each cell or says why there is none."""

import numpy as np

from drift_cloud.flags import DriftFlag, Surface
from drift_cloud.science.kernels import kernel
from drift_cloud.science.tracking.laplacian import UNPROCESSED, VALID
from drift_cloud.science.tracking.settings import TrackingSettings

PIXEL_KM = 12.5
# After the Laplacian's states, one that makes a pixel still less fit for tracking. Anything higher is not ice.
_PERHAPS_ICE = np.int8(UNPROCESSED + 1)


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
    means = np.empty((image.shape[0] // pixels_per_cell, image.shape[1] // pixels_per_cell))
    for i in range(means.shape[0]):
        for j in range(means.shape[1]):
            total, count = 0.0, 0
            for row in range(i * pixels_per_cell, (i + 1) * pixels_per_cell):
                for column in range(j * pixels_per_cell, (j + 1) * pixels_per_cell):
                    value = image[np.uint64(row), np.uint64(column)]
                    if not np.isnan(value):
                        total, count = total + value, count + 1
            means[i, j] = total / count
    return means


def screen(start: np.ndarray, end: np.ndarray, state: np.ndarray | None, settings: TrackingSettings) -> np.ndarray:
    """Flag each cell from two days' `Surface` maps and their worst Laplacian state (None to judge the surface alone).

    Cells fit for tracking are NOMINAL_QUALITY or, with the reduced block, SMALLER_PATTERN.
    """
    nominal, reduced = disc(settings.block_radius_km), disc(settings.reduced_block_radius_km)
    rows, columns = (block_centres(size, settings) for size in start.shape)
    flags = np.full((len(rows), len(columns)), DriftFlag.MISSING_INPUT_DATA, np.int8)
    reach = max(len(nominal), len(reduced)) // 2
    inside = (reach <= rows) & (rows < start.shape[0] - reach), (reach <= columns) & (columns < start.shape[1] - reach)
    rows, columns = rows[inside[0]], columns[inside[1]]
    if not (len(rows) and len(columns)):
        return flags
    step = settings.pixels_per_cell
    centres = np.s_[rows[0] : rows[-1] + 1 : step, columns[0] : columns[-1] + 1 : step]

    unfitness = _surface_unfitness(start, end)
    if state is not None:
        np.maximum(unfitness, state, out=unfitness)
    no_ice = _over_blocks(np.minimum, unfitness, centres, nominal) >= _PERHAPS_ICE
    worst, worst_of_reduced = (_over_blocks(np.maximum, unfitness, centres, block) for block in (nominal, reduced))
    # The first that holds decides.
    rules = (
        (start[centres] == Surface.LAND.value, DriftFlag.OVER_LAND),
        (no_ice & (unfitness[centres] == _PERHAPS_ICE), DriftFlag.MISSING_INPUT_DATA),
        (no_ice, DriftFlag.NO_ICE),
        (worst == UNPROCESSED, DriftFlag.MISSING_INPUT_DATA),
        (worst == VALID, DriftFlag.NOMINAL_QUALITY),
        (worst_of_reduced > _PERHAPS_ICE, DriftFlag.CLOSE_TO_COAST_OR_EDGE),
        (worst_of_reduced == VALID, DriftFlag.SMALLER_PATTERN),
    )
    i, j = inside[0].argmax(), inside[1].argmax()
    for holds, flag in reversed(rules):
        flags[i : i + len(rows), j : j + len(columns)][holds] = flag.value
    return flags


def _surface_unfitness(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """0 for ice on both days. In a few passes of arithmetic on bytes, which is many times as fast as a look-up."""
    # One more, in two bits, puts the codes in order: ice 0, unknown 1, land 2 and water 3.
    unfitness, other = np.add(start, 1, dtype=np.int8), np.add(end, 1, dtype=np.int8)
    unfitness &= 3
    other &= 3
    np.maximum(unfitness, other, out=unfitness)
    unfitness *= _PERHAPS_ICE
    return np.asarray(unfitness)


def _over_blocks(extreme: np.ufunc, image: np.ndarray, centres: tuple[slice, slice], block: np.ndarray) -> np.ndarray:
    """The minimum or maximum over the block on each centre: down its columns, from the shortest on, and then across."""
    rows, columns = centres
    half = len(block) // 2
    down_columns, height = image[rows].copy(), 0
    # Flat, and on every column: numpy is quick only on bytes that adjoin.
    flat, result = down_columns.reshape(-1), down_columns.copy()
    across = result.reshape(-1)[half:-half]
    for offset in range(half, -1, -1):
        while height < block[half + offset]:
            height += 1
            for step in (-height, height):
                extreme(down_columns, image[rows.start + step : rows.stop + step : rows.step], out=down_columns)
        for step in {-offset, offset}:
            extreme(across, flat[half + step :][: len(across)], out=across)
    return result[:, columns].copy()
