"""Bringing the end image back to where its ice was at the start."""

import numpy as np

from drift_cloud.science.gridding.filters import widened
from drift_cloud.science.kernels import filling_kernel
from drift_cloud.science.lanes import WIDTH, load, spread, total
from drift_cloud.science.tracking.cmcc import Image

_TAPS, _STEPS = 6, 256
_OFFSETS = np.arange(_TAPS) - (_TAPS // 2 - 1) - (np.arange(_STEPS)[:, None] + 0.5) / _STEPS
# Lanczos weights by fractional position. Unlike linear ones, they hardly smooth at any shift.
_LANCZOS = np.sinc(_OFFSETS) * np.sinc(_OFFSETS / (_TAPS / 2))
_LANCZOS = np.pad(_LANCZOS / _LANCZOS.sum(axis=1, keepdims=True), [(0, 0), (0, WIDTH - _TAPS)]).astype(np.float32)


def warp_pair(
    start: Image, end: Image, corner: tuple[int, int], shifts: np.ndarray, pixels_per_patch: int, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Half the sum, and the difference, of the warped end and the start, over a box; and where both can be used.

    `shifts` are pixels right and down, at the centres of the box's patches. Returns (2, channel, *shape), and a mask.
    """
    images, valid = np.zeros((2, len(start.laplacian), *shape), np.float32), np.zeros(shape, np.bool_)
    in_start = (corner[0] - start.corner[0], corner[1] - start.corner[1])
    in_end = (corner[0] - end.corner[0], corner[1] - end.corner[1])
    masks = _with_whole_rings(start), _with_whole_rings(end)
    _warp(start.laplacian, end.laplacian, *masks, *in_start, *in_end, shifts, pixels_per_patch, images, valid)
    return images, valid


def _with_whole_rings(image: Image) -> np.ndarray:
    """Pixels two or more from any that is not valid.

    A part of a ring lets the image's slope through. That pattern stays with the mask's edge and would hold the ice.
    """
    return ~widened(~image.valid(), 2)


@filling_kernel
def _warp(
    start: np.ndarray,
    end: np.ndarray,
    start_valid: np.ndarray,
    end_valid: np.ndarray,
    top: int,
    left: int,
    end_top: int,
    end_left: int,
    shifts: np.ndarray,
    pixels_per_patch: int,
    images: np.ndarray,
    valid: np.ndarray,
) -> None:
    """`top` and `left` are those of the box in the start image, and `end_top` and `end_left` in the end image."""
    channels, height, width = start.shape
    _, rows, columns = shifts.shape
    # An unsigned index needs no test for counting from the end.
    one = np.uint64(1)
    for r in range(max(-top, 0), min(rows * pixels_per_patch, height - top)):
        y = min(max((r + 0.5) / pixels_per_patch - 0.5, 0.0), rows - 1.001)
        i, own_row = np.uint64(int(y)), np.uint64(top + r)
        for c in range(max(-left, 0), min(columns * pixels_per_patch, width - left)):
            own_column = np.uint64(left + c)
            if not start_valid[own_row, own_column]:
                continue
            x = min(max((c + 0.5) / pixels_per_patch - 0.5, 0.0), columns - 1.001)
            j = np.uint64(int(x))
            lower, later = y - int(y), x - int(x)
            row, column = float(end_top + r), float(end_left + c)
            for patch_row, share in ((i, 1 - lower), (i + one, lower)):
                column += share * ((1 - later) * shifts[0, patch_row, j] + later * shifts[0, patch_row, j + one])
                row += share * ((1 - later) * shifts[1, patch_row, j] + later * shifts[1, patch_row, j + one])
            # Whole rings lie four pixels inside the image, so the taps stay in it, and the lanes beyond them too.
            if not (0 <= row < end.shape[1] - 1 and 0 <= column < end.shape[2] - 1):
                continue
            p, q = np.uint64(int(row)), np.uint64(int(column))
            if not (end_valid[p, q] & end_valid[p + one, q] & end_valid[p, q + one] & end_valid[p + one, q + one]):
                continue
            valid[r, c] = True
            down, right = np.uint64(int((row - int(row)) * _STEPS)), int((column - int(column)) * _STEPS)
            for channel in range(channels):
                line = spread(0)
                for tap in range(_TAPS):
                    line += _LANCZOS[down, tap] * load(end, (channel, int(row) + tap - 2, int(column) - 2))
                value, own = total(load(_LANCZOS, (right, 0)) * line), start[channel, own_row, own_column]
                images[0, channel, r, c], images[1, channel, r, c] = np.float32(0.5) * (value + own), value - own
