"""From the patches' evidence to vectors: a plane fitted round each point, that does not reach across a slip line.

Lengths are in patches and shifts in pixels.
"""

import math

import numpy as np

from drift_cloud.science.kernels import filling_kernel, inner_kernel
from drift_cloud.science.lanes import WIDTH, load, positive_part, spread, total
from drift_cloud.science.tracking.refined.evidence import Evidence
from drift_cloud.science.tracking.refined.survey import Survey

# A patch loses weight when its pilot shift differs from the point's by more than this, or than their noise allows.
_JUMP_PIXELS, _JUMP_VARIANCES = 0.05, 12.0
# Weak priors on the shift and on its slopes, which keep a fit to few patches sane.
_SHIFT_INFORMATION, _SLOPE_INFORMATION = 1.0, 625.0
# The weights are tapered to 0 at so many widths.
_REACH_WIDTHS = 3.5
# The layers that follow the evidence's terms.
_PILOT_X, _PILOT_Y, _JUMP_SCALE = 5, 6, 7
_LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)


def fit_planes(
    evidence: Evidence, survey: Survey, points: np.ndarray, centres: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The shifts at fractional (row, column) points, and the variance that noise gives each component.

    `centres` are the pilot's shifts at the points, and `widths` those of the neighbourhoods.
    """
    rows, columns = survey.pilot_variance.shape
    patches = np.zeros((rows, 8, columns + WIDTH), np.float32)
    layers = patches[..., :columns].swapaxes(0, 1)
    layers[:_PILOT_X], layers[_PILOT_X:_JUMP_SCALE] = evidence.terms, survey.pilot
    # With the 8, the fourth power of 1 + jump begins as a Gaussian of this variance does.
    layers[_JUMP_SCALE] = 1 / (8 * (_JUMP_PIXELS**2 + _JUMP_VARIANCES * survey.pilot_variance))
    fits = np.empty((3, len(widths)))
    _fit(patches, points, centres, widths, np.empty((6, 7)), fits)
    return fits[:2], fits[2]


@filling_kernel
def _fit(
    patches: np.ndarray,
    points: np.ndarray,
    centres: np.ndarray,
    widths: np.ndarray,
    system: np.ndarray,
    fits: np.ndarray,
) -> None:
    """The unknowns are x and y at the point, then their slopes to the right, then their slopes downwards."""
    for k in range(len(widths)):
        x, y = centres[0, k], centres[1, k]
        for i in range(6):
            for j in range(7):
                system[i, j] = 0.0
            system[i, i] = _SHIFT_INFORMATION if i < 2 else _SLOPE_INFORMATION
        system[0, 6], system[1, 6] = _SHIFT_INFORMATION * x, _SHIFT_INFORMATION * y
        twice = _add_patches(patches, points[0, k], points[1, k], x, y, widths[k], system)
        # Tapering the weights lessens the variance by this factor.
        taper = (twice + 2 * _SHIFT_INFORMATION) / (system[0, 0] + system[1, 1])
        # Eliminate the slopes, in the lower triangle.
        for last in range(5, 1, -1):
            for i in range(last):
                factor = system[last, i] / system[last, last]
                for j in range(i + 1):
                    system[i, j] -= factor * system[last, j]
                system[i, 6] -= factor * system[last, 6]
        xx, xy, yy, x, y = system[0, 0], system[1, 0], system[1, 1], system[0, 6], system[1, 6]
        determinant = xx * yy - xy * xy
        fits[0, k], fits[1, k] = (yy * x - xy * y) / determinant, (xx * y - xy * x) / determinant
        fits[2, k] = taper * (xx + yy) / (2 * determinant)


@inner_kernel
def _add_patches(
    patches: np.ndarray, row: float, column: float, x: float, y: float, width: float, system: np.ndarray
) -> float:
    """Add the neighbourhood to the normal equations. Returns the sum of its information times the weights squared."""
    reach, twice = _REACH_WIDTHS * width, 0.0
    last_column = min(math.floor(column + reach), patches.shape[2] - WIDTH - 1)
    for j in range(max(math.ceil(column - reach), 0), last_column + 1, WIDTH):
        right = (j - column) + load(_LANE_NUMBERS, (0,))
        # Down each column, the terms times 1, times the distance down, and times its square.
        xx = xy = yy = xx_down = xy_down = yy_down = xx_down2 = xy_down2 = yy_down2 = spread(0)
        pull_x = pull_y = pull_x_down = pull_y_down = squares = spread(0)
        for i in range(max(math.ceil(row - reach), 0), min(math.floor(row + reach) + 1, len(patches))):
            down = np.float32(i - row)
            distance2 = down * down + right * right
            jump_x, jump_y = x - load(patches, (i, _PILOT_X, j)), y - load(patches, (i, _PILOT_Y, j))
            jump = 1 + (jump_x * jump_x + jump_y * jump_y) * load(patches, (i, _JUMP_SCALE, j))
            # Near the point this is a Gaussian of the width. Its longer tails suit motion of all scales.
            root = (1 + 1 / (4 * width * width) * distance2) * jump * jump
            weight = positive_part(1 - 1 / (reach * reach) * distance2) / (root * root)
            a, b, c = (
                weight * load(patches, (i, 0, j)),
                weight * load(patches, (i, 1, j)),
                weight * load(patches, (i, 2, j)),
            )
            u, v = weight * load(patches, (i, 3, j)), weight * load(patches, (i, 4, j))
            xx, xy, yy, pull_x, pull_y = xx + a, xy + b, yy + c, pull_x + u, pull_y + v
            xx_down, xy_down, yy_down = xx_down + down * a, xy_down + down * b, yy_down + down * c
            down2 = down * down
            xx_down2, xy_down2, yy_down2 = xx_down2 + down2 * a, xy_down2 + down2 * b, yy_down2 + down2 * c
            pull_x_down, pull_y_down = pull_x_down + down * u, pull_y_down + down * v
            squares += weight * (a + c)
        _add_block(system, 0, 0, total(xx), total(xy), total(yy))
        _add_block(system, 2, 0, total(right * xx), total(right * xy), total(right * yy))
        _add_block(system, 2, 2, total(right * right * xx), total(right * right * xy), total(right * right * yy))
        _add_block(system, 4, 0, total(xx_down), total(xy_down), total(yy_down))
        _add_block(system, 4, 2, total(right * xx_down), total(right * xy_down), total(right * yy_down))
        _add_block(system, 4, 4, total(xx_down2), total(xy_down2), total(yy_down2))
        for index, pull in enumerate((pull_x, pull_y, right * pull_x, right * pull_y, pull_x_down, pull_y_down)):
            system[index, 6] += total(pull)
        twice += total(squares)
    return twice


@inner_kernel
def _add_block(system: np.ndarray, i: int, j: int, xx: float, xy: float, yy: float) -> None:
    system[i, j] += xx
    system[i, j + 1] += xy
    system[i + 1, j] += xy
    system[i + 1, j + 1] += yy
