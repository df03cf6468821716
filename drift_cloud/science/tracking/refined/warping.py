"""Bringing the end image back to where its ice was at the start."""

import numpy as np

from drift_cloud.science.kernels import summing_kernel

_TAPS, _STEPS = 6, 256
_OFFSETS = np.arange(_TAPS) - (_TAPS // 2 - 1) - (np.arange(_STEPS)[:, None] + 0.5) / _STEPS
# Lanczos weights by fractional position. Unlike linear ones, they hardly smooth at any shift.
_LANCZOS = np.sinc(_OFFSETS) * np.sinc(_OFFSETS / (_TAPS / 2))
_LANCZOS = np.asarray(_LANCZOS / _LANCZOS.sum(axis=1, keepdims=True), np.float32)


@summing_kernel
def warp_pair(
    start: np.ndarray,
    end: np.ndarray,
    start_valid: np.ndarray,
    end_valid: np.ndarray,
    top: int,
    left: int,
    shifts: np.ndarray,
    pixels_per_cell: int,
    shape: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray]:
    """Half the sum, and the difference, of the warped end and the start, over a box; and where both are valid.

    `shifts` is in pixels, right + i down, at the centres of the box's cells. Returns (2, channel, *shape), and a mask.
    """
    channels, height, width = start.shape
    images, valid = np.zeros((2, channels, *shape), np.float32), np.zeros(shape, np.bool_)
    for r in range(min(shifts.shape[0] * pixels_per_cell, height - top)):
        y = min(max((r + 0.5) / pixels_per_cell - 0.5, 0), shifts.shape[0] - 1.001)
        i = int(y)
        for c in range(min(shifts.shape[1] * pixels_per_cell, width - left)):
            if not start_valid[top + r, left + c]:
                continue
            x = min(max((c + 0.5) / pixels_per_cell - 0.5, 0), shifts.shape[1] - 1.001)
            j = int(x)
            upper = shifts[i, j] + (x - j) * (shifts[i, j + 1] - shifts[i, j])
            lower = shifts[i + 1, j] + (x - j) * (shifts[i + 1, j + 1] - shifts[i + 1, j])
            shift = upper + (y - i) * (lower - upper)
            row, column = top + r + shift.imag, left + c + shift.real
            if not (_TAPS <= row < height - _TAPS and _TAPS <= column < width - _TAPS):
                continue
            p, q = int(row), int(column)
            if not (end_valid[p, q] & end_valid[p + 1, q] & end_valid[p, q + 1] & end_valid[p + 1, q + 1]):
                continue
            valid[r, c] = True
            down, right = np.uint64((row - p) * _STEPS), np.uint64((column - q) * _STEPS)
            for channel in range(channels):
                value = np.float32(0)
                for a in range(_TAPS):
                    line = np.float32(0)
                    for b in range(_TAPS):
                        line += _LANCZOS[right, b] * end[channel, np.uint64(p + a - 2), np.uint64(q + b - 2)]
                    value += _LANCZOS[down, a] * line
                images[0, channel, r, c] = np.float32(0.5) * (value + start[channel, top + r, left + c])
                images[1, channel, r, c] = value - start[channel, top + r, left + c]
    return images, valid
