"""Pearson's correlation of a fixed block with a bilinearly shifted one, in closed form.

Inside one pixel cell the shifted block is a weighted sum of four whole-pixel blocks. Its covariance with the fixed
block is then the same sum of four cross-products, and its variance a quadratic form in their 4 x 4 Gram matrix. So
the pixels are touched once, to tabulate those sums for every whole-pixel shift, and never by the optimiser.
"""

import math

import numpy as np

from drift_cloud.science.kernels import summing_kernel

# Sums over the block, for each whole-pixel shift. With e the end image and e', e" its right and lower neighbours:
# the unit start block times e; e; e e; e e'; e e"; e times its lower right neighbour; e' e"; and valid pixels.
_CROSS, _SUM, _SQUARE, _RIGHT, _BELOW, _DIAGONAL, _ANTIDIAGONAL, _VALID = range(8)
_TERMS = 8
_LEAST_VALID_SHARE = 0.75
_LEAST_VARIANCE = 1e-9


@summing_kernel
def tabulate(
    start: np.ndarray,
    end: np.ndarray,
    end_valid: np.ndarray,
    row: int,
    column: int,
    block: np.ndarray,
    first_row_shift: int,
    first_column_shift: int,
    shifts: int,
) -> np.ndarray:
    """The sums for `shifts` x `shifts` whole-pixel shifts: (channel, row shift, column shift, term).

    Pixels of the end image that are off the grid or not valid count as 0, the Laplacian's expected value.
    """
    channels, height, width = end.shape
    half = len(block) // 2
    side = shifts + 2 * half
    top, left = row + first_row_shift - half, column + first_column_shift - half
    table = np.empty((channels, shifts, shifts, _TERMS), np.float32)
    stride = side + 1
    window = np.zeros((stride + 1) * stride + 32, np.float32)
    valid = np.zeros_like(window)
    # Running sums along each row turn a block's row into one difference.
    running = np.zeros((side + 1) * stride * _TERMS, np.float32)
    flat = table.reshape(-1)
    # Whole numbers of vector registers, so that their loops have no slow remainder.
    totals = np.empty((shifts * _TERMS + 31) // 32 * 32, np.float32)
    cross = np.empty((shifts * stride + 31) // 32 * 32, np.float32)
    for channel in range(channels):
        for r in range(max(0, -top), min(stride, height - top)):
            for c in range(max(0, -left), min(stride, width - left)):
                pixel = np.uint64(r * stride + c)
                window[pixel] = end[channel, np.uint64(top + r), np.uint64(left + c)]
                valid[pixel] = end_valid[np.uint64(top + r), np.uint64(left + c)]
        _accumulate_rows(window, valid, stride, running)
        for p in range(shifts):
            totals[:] = 0
            for index in range(len(block)):
                after = np.uint64(((p + index) * stride + half + block[index] + 1) * _TERMS)
                before = np.uint64(((p + index) * stride + half - block[index]) * _TERMS)
                for k in range(np.uint64(len(totals))):
                    totals[k] += running[after + k] - running[before + k]
            first = np.uint64((channel * shifts + p) * shifts * _TERMS)
            for k in range(np.uint64(shifts * _TERMS)):
                flat[first + k] = totals[k]
        _cross_products(start[channel], row, column, block, window, stride, cross)
        for p in range(shifts):
            for q in range(shifts):
                table[channel, p, q, _CROSS] = cross[np.uint64(p * stride + q)]
    return table


@summing_kernel
def _accumulate_rows(window: np.ndarray, valid: np.ndarray, stride: int, running: np.ndarray) -> None:
    for r in range(stride - 1):
        total = square = right = below = diagonal = antidiagonal = count = np.float32(0)
        for pixel in range(r * stride, (r + 1) * stride - 1):
            value, beside = window[np.uint64(pixel)], window[np.uint64(pixel + 1)]
            under, across = window[np.uint64(pixel + stride)], window[np.uint64(pixel + stride + 1)]
            total += value
            square += value * value
            right += value * beside
            below += value * under
            diagonal += value * across
            antidiagonal += beside * under
            count += valid[np.uint64(pixel)]
            for term, amount in enumerate((total, square, right, below, diagonal, antidiagonal, count)):
                running[np.uint64((pixel + 1) * _TERMS + _SUM + term)] = amount


@summing_kernel
def _cross_products(
    start: np.ndarray, row: int, column: int, block: np.ndarray, window: np.ndarray, stride: int, cross: np.ndarray
) -> None:
    """Slide the start block, at zero mean and unit length, over the flattened window."""
    half = len(block) // 2
    size = 2 * block.sum() + len(block)
    # Four pixels a pass: one at a time, the loop would wait on its loads and stores.
    weights, offsets = np.zeros(size + 3, np.float32), np.zeros(size + 3, np.uint64)
    pixel = 0
    for index in range(len(block)):
        for offset in range(-block[index], block[index] + 1):
            weights[pixel] = start[np.uint64(row + index - half), np.uint64(column + offset)]
            offsets[pixel] = index * stride + half + offset
            pixel += 1
    mean, variance = weights.sum() / np.float32(size), np.float32(0)
    for pixel in range(size):
        weights[pixel] -= mean
        variance += weights[pixel] ** 2
    scale = np.float32(1 / math.sqrt(variance) if variance > _LEAST_VARIANCE else 0)
    cross[:] = 0
    for pixel in range(0, size, 4):
        a, b, c, d = weights[pixel], weights[pixel + 1], weights[pixel + 2], weights[pixel + 3]
        p, q, r, s = offsets[pixel], offsets[pixel + 1], offsets[pixel + 2], offsets[pixel + 3]
        for k in range(np.uint64(len(cross))):
            cross[k] += scale * (a * window[p + k] + b * window[q + k] + c * window[r + k] + d * window[s + k])


@summing_kernel
def correlation_at(table: np.ndarray, block_size: int, row: float, column: float) -> float:
    """Mean correlation over the channels at a fractional position in the table.

    It is -1 outside the table, and where under three quarters of the shifted block is valid.
    """
    if not (0 <= row < table.shape[1] - 1 and 0 <= column < table.shape[2] - 1):
        return -1.0
    p, q = np.uint64(row), np.uint64(column)
    p1, q1 = p + np.uint64(1), q + np.uint64(1)
    down, right = row - p, column - q
    a, b, c, d = (1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right
    valid = a * table[0, p, q, _VALID] + b * table[0, p, q1, _VALID]
    valid += c * table[0, p1, q, _VALID] + d * table[0, p1, q1, _VALID]
    if valid < _LEAST_VALID_SHARE * block_size:
        return -1.0
    score = 0.0
    for k in range(table.shape[0]):
        cross = a * table[k, p, q, _CROSS] + b * table[k, p, q1, _CROSS]
        cross += c * table[k, p1, q, _CROSS] + d * table[k, p1, q1, _CROSS]
        total = a * table[k, p, q, _SUM] + b * table[k, p, q1, _SUM]
        total += c * table[k, p1, q, _SUM] + d * table[k, p1, q1, _SUM]
        squares = a * a * table[k, p, q, _SQUARE] + b * b * table[k, p, q1, _SQUARE]
        squares += c * c * table[k, p1, q, _SQUARE] + d * d * table[k, p1, q1, _SQUARE]
        products = a * b * table[k, p, q, _RIGHT] + c * d * table[k, p1, q, _RIGHT]
        products += a * c * table[k, p, q, _BELOW] + b * d * table[k, p, q1, _BELOW]
        products += a * d * table[k, p, q, _DIAGONAL] + b * c * table[k, p, q, _ANTIDIAGONAL]
        variance = squares + 2 * products - total * total / block_size
        if variance > _LEAST_VARIANCE:
            score += cross / math.sqrt(variance)
    return score / table.shape[0]
