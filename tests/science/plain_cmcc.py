"""The tracker's equations written out plainly, as the reference for the kernels."""

import numpy as np
from scipy import ndimage, optimize

from drift_cloud.flags import DriftFlag, Surface
from drift_cloud.science.tracking.laplacian import UNPROCESSED, VALID


def laplacian(tb, ice):
    result = np.full(tb.shape, np.nan)
    ring = np.maximum(*np.abs(np.mgrid[-2:3, -2:3]))
    for row, column in np.ndindex(tb.shape[0] - 4, tb.shape[1] - 4):
        window, is_ice = tb[row : row + 5, column : column + 5], ice[row : row + 5, column : column + 5]
        inner, outer = (window[(ring == distance) & is_ice & np.isfinite(window)] for distance in (1, 2))
        if (
            is_ice[2, 2]
            and np.isfinite(window[2, 2])
            and np.isnan(window).sum() < 2
            and len(inner) >= 5
            and len(outer) >= 9
        ):
            result[row + 2, column + 2] = inner.mean() - outer.mean()
    return result


def screen(start, end, state, settings):
    ice = (start == Surface.ICE) & (end == Surface.ICE)
    not_ice = np.isin([start, end], [Surface.LAND, Surface.WATER]).any(axis=0)
    rows, columns = np.indices(start.shape)

    def flag(row, column):
        radii = np.array([settings.block_radius_km, settings.reduced_block_radius_km]) / 12.5
        nominal, reduced = (np.hypot(rows - row, columns - column) <= radius for radius in radii)
        if min(row, column, start.shape[0] - 1 - row, start.shape[1] - 1 - column) < int(radii.max()):
            return DriftFlag.MISSING_INPUT_DATA
        if start[row, column] == Surface.LAND:
            return DriftFlag.OVER_LAND
        if not ice[nominal].any():
            return DriftFlag.NO_ICE if not_ice[row, column] else DriftFlag.MISSING_INPUT_DATA
        if ice[nominal].all() and (state[nominal] == UNPROCESSED).any():
            return DriftFlag.MISSING_INPUT_DATA
        if (ice & (state == VALID))[nominal].all():
            return DriftFlag.NOMINAL_QUALITY
        if not_ice[reduced].any():
            return DriftFlag.CLOSE_TO_COAST_OR_EDGE
        return DriftFlag.SMALLER_PATTERN if (ice & (state == VALID))[reduced].all() else DriftFlag.MISSING_INPUT_DATA

    step = settings.pixels_per_cell
    centres = [range((step - 1) // 2, size, step) for size in start.shape]
    return [[flag(row, column) for column in centres[1]] for row in centres[0]]


def block_pixels():
    """11 x 11 less three pixels at each corner."""
    rows, columns = np.mgrid[-5:6, -5:6]
    kept = np.abs(rows) + np.abs(columns) < 9
    return rows[kept], columns[kept]


def correlation(start, end, row, column, x_km, y_km):
    rows, columns = block_pixels()
    shifted = (row + rows - y_km / 12.5, column + columns + x_km / 12.5)
    pairs = zip(start[:, row + rows, column + columns], end, strict=True)
    return np.mean(
        [np.corrcoef(block, ndimage.map_coordinates(image, shifted, order=1))[0, 1] for block, image in pairs]
    )


def search(start, end, row, column, radius_km=38.88):
    def score(point):
        weight = 1 / (1 + np.exp(min(10 * (np.hypot(*point) - radius_km), 50)))
        return (correlation(start, end, row, column, *point) + 1) * weight - 1

    rings = [
        (length, np.radians(45 * k + 22.5 * (ring % 2)))
        for ring, length in enumerate((5, 15, 25, 35))
        for k in range(8)
    ]
    points = sorted(((length * np.cos(angle), length * np.sin(angle)) for length, angle in rings), key=score)
    options = {"initial_simplex": points[-3:], "fatol": 1e-6, "xatol": np.inf}
    found = optimize.minimize(lambda point: -score(point), points[-1], method="Nelder-Mead", options=options)
    return complex(*found.x), -found.fun
