"""Pearson's correlation of a fixed block with a bilinearly shifted one, in closed form.

Inside one pixel cell the shifted block is a weighted sum of four whole-pixel blocks. Its covariance with the fixed
block is then the same sum of four cross-products, and its variance a quadratic form in their 4 x 4 Gram matrix. So
the pixels are touched once, to tabulate those sums for every whole-pixel shift, and never by the optimiser. Only the
cross-products involve the start image: neighbouring blocks share the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from drift_cloud.science.kernels import inner_kernel
from drift_cloud.science.lanes import WIDTH, aligned_zeros, load, spread, store, total

# With e the end image and e', e" its right and lower neighbours, the sums over a block of: e e; e e'; e e"; e' e" plus
# e times its lower right neighbour; and e. The first four, less the products of their means, make the Gram matrices.
_SQUARE, _RIGHT, _BELOW, _DIAGONALS, _SUM = range(5)
_TERMS, _GRAM_TERMS = 5, 4
# So many rows are summed at once, since each addition has to wait for the one before.
_ROWS_AT_ONCE = 3
# Row n is 1 in its first n lanes.
_FIRST_LANES = np.tri(WIDTH + 1, WIDTH, -1, np.float32)
_LEAST_VALID_SHARE = 0.75
_LEAST_VARIANCE = 1e-9


class Table(NamedTuple):
    """Sums over a block at each position in a strip, which is made of pieces of the end image, side by side.

    After the channels comes a layer that is 1 where a pixel is valid.
    """

    pixels: np.ndarray  # (layer, row, column); a position is the top left corner of a block's square
    running: np.ndarray  # (term, row, column): one layer's terms, summed down the columns
    tall: np.ndarray  # (half-height, row, column): one term over a block's columns, which have few heights
    sums: np.ndarray  # (term, row, column): one layer's, and in the end the last one's
    gram: np.ndarray  # (channel, row, column and term)
    cross: np.ndarray  # (start block, channel, row shift, column shift)


def empty_table(channels: int, blocks: int, shifts: int, columns: int, block: np.ndarray) -> Table:
    """For so many start blocks and columns of pixels, with room for the lanes and groups of rows that overhang them."""
    rows = shifts + _ROWS_AT_ONCE
    columns = (columns // WIDTH + 3) * WIDTH
    return Table(
        aligned_zeros((channels + 1, rows + len(block), columns)),
        aligned_zeros((_TERMS, rows + len(block), columns)),
        aligned_zeros((len(block) // 2 + 1, rows, columns)),
        aligned_zeros((_TERMS, rows, columns)),
        np.zeros((channels, shifts, columns * _GRAM_TERMS)),
        aligned_zeros((blocks, channels, rows, math.ceil(shifts / WIDTH) * WIDTH)),
    )


@inner_kernel
def add_piece(
    table: Table, place: int, end: np.ndarray, valid: np.ndarray, top: int, left: int, rows: int, columns: int
) -> None:
    """Copy a box of the end image to a column of the strip, from left to right.

    Pixels that are outside the image or not valid count as 0, the Laplacian's expected value.
    """
    pixels = table.pixels
    channels, height, width = end.shape
    first = max(left, 0)
    source, target = np.uint64(first), np.uint64(place + first - left)
    count = np.uint64(max(min(left + columns, width) - first, 0))
    is_cut = top < 0 or top + rows > height or count < columns
    for layer in range(channels + 1):
        for r in range(rows if is_cut else 0):
            for c in range(place, place + columns, WIDTH):
                store(pixels, (layer, r, c), spread(0))
        for r in range(max(-top, 0), min(rows, height - top)):
            row = np.uint64(top + r)
            for k in range(count):
                pixels[layer, r, target + k] = (
                    end[layer, row, source + k] if layer < channels else valid[row, source + k]
                )


@inner_kernel
def tabulate_end(table: Table, block: np.ndarray, size: int, rows: int, columns: int) -> None:
    """Fill in all but the cross-products, for so many rows and columns of positions, and a block of `size` pixels."""
    channels = len(table.gram)
    for layer in range(channels + 1):
        _sum_down_columns(table, layer, rows + len(block) - 1, columns + len(block) - 1)
        # Of the valid pixels, only their count is wanted.
        for term in range(0 if layer < channels else _SUM, _TERMS):
            _sum_over_blocks(table, term, block, rows, columns)
        if layer < channels:
            _fill_gram(table, layer, size, rows, columns)


@inner_kernel
def _sum_down_columns(table: Table, layer: int, rows: int, columns: int) -> None:
    """Running sums turn each column of a block into one difference."""
    pixels, running = table.pixels, table.running
    for c in range(0, columns, WIDTH):
        values = square = right = below = diagonals = spread(0)
        for r in range(rows):
            value, beside = load(pixels, (layer, r, c)), load(pixels, (layer, r, c + 1))
            under, across = load(pixels, (layer, r + 1, c)), load(pixels, (layer, r + 1, c + 1))
            values += value
            square += value * value
            right += value * beside
            below += value * under
            diagonals += value * across + beside * under
            store(running, (_SUM, r + 1, c), values)
            store(running, (_SQUARE, r + 1, c), square)
            store(running, (_RIGHT, r + 1, c), right)
            store(running, (_BELOW, r + 1, c), below)
            store(running, (_DIAGONALS, r + 1, c), diagonals)


@inner_kernel
def _sum_over_blocks(table: Table, term: int, block: np.ndarray, rows: int, columns: int) -> None:
    running, tall, half = table.running, table.tall, len(block) // 2
    # A disc's columns are as long as its rows.
    for k in range(half + 1):
        if k == 0 or block[k] != block[k - 1]:
            for r in range(rows):
                for c in range(0, columns + 2 * half, WIDTH):
                    above = load(running, (term, r + half - block[k], c))
                    store(tall, (block[k], r, c), load(running, (term, r + half + block[k] + 1, c)) - above)
    for r in range(0, rows, _ROWS_AT_ONCE):
        for c in range(0, columns, WIDTH):
            upper = middle = lower = spread(0)
            for k in range(len(block)):
                upper += load(tall, (block[k], r, c + k))
                middle += load(tall, (block[k], r + 1, c + k))
                lower += load(tall, (block[k], r + 2, c + k))
            store(table.sums, (term, r, c), upper)
            store(table.sums, (term, r + 1, c), middle)
            store(table.sums, (term, r + 2, c), lower)


@inner_kernel
def _fill_gram(table: Table, channel: int, size: int, rows: int, columns: int) -> None:
    sums, gram = table.sums, table.gram
    for r in range(rows):
        for c in range(columns):
            own, beside = np.float64(sums[_SUM, r, c]), np.float64(sums[_SUM, r, c + 1])
            under, across = np.float64(sums[_SUM, r + 1, c]), np.float64(sums[_SUM, r + 1, c + 1])
            first = _GRAM_TERMS * c
            gram[channel, r, first + _SQUARE] = sums[_SQUARE, r, c] - own * own / size
            gram[channel, r, first + _RIGHT] = sums[_RIGHT, r, c] - own * beside / size
            gram[channel, r, first + _BELOW] = sums[_BELOW, r, c] - own * under / size
            gram[channel, r, first + _DIAGONALS] = (sums[_DIAGONALS, r, c] - (own * across + beside * under) / size) / 2


@inner_kernel
def tabulate_start(
    table: Table,
    slot: int,
    start: np.ndarray,
    block: np.ndarray,
    size: int,
    row: int,
    column: int,
    place: int,
    shifts: int,
) -> None:
    """Fill in one block's cross-products, at zero mean and unit length, for shifts from a column of the strip on.

    The block's pixels are valid, so two more rows lie below it for the lanes to overhang.
    """
    pixels, cross = table.pixels, table.cross
    half = len(block) // 2
    for channel in range(len(start)):
        values_sum = squares_sum = spread(0)
        for i in range(len(block)):
            for j in range(0, 2 * block[i] + 1, WIDTH):
                inside = load(_FIRST_LANES, (min(2 * block[i] + 1 - j, WIDTH), 0))
                values = inside * load(start, (channel, row - half + i, column - block[i] + j))
                values_sum, squares_sum = values_sum + values, squares_sum + values * values
        mean = np.float32(total(values_sum) / size)
        variance = total(squares_sum) - size * np.float64(mean) * mean
        scale = 1 / math.sqrt(variance) if variance > _LEAST_VARIANCE else 0.0
        for r in range(0, shifts, _ROWS_AT_ONCE):
            for c in range(0, shifts, WIDTH):
                upper = middle = lower = spread(0)
                for j in range(len(block)):
                    # Down a column, each row of pixels is read once and serves all three shifts.
                    first, x, left = half - block[j], np.uint64(column - half + j), place + c + j
                    above, level = (
                        load(pixels, (channel, r + first, left)),
                        load(pixels, (channel, r + first + 1, left)),
                    )
                    for i in range(first, len(block) - first):
                        weight = start[channel, np.uint64(row - half + i), x] - mean
                        under = load(pixels, (channel, r + i + 2, left))
                        upper, middle, lower = upper + weight * above, middle + weight * level, lower + weight * under
                        above, level = level, under
                store(cross, (slot, channel, r, c), scale * upper)
                store(cross, (slot, channel, r + 1, c), scale * middle)
                store(cross, (slot, channel, r + 2, c), scale * lower)


@inner_kernel
def correlation_at(table: Table, slot: int, place: int, block_size: int, row: float, column: float) -> float:
    """Mean correlation over the channels of one start block, at a fractional position among its shifts.

    It is -1 where under three quarters of the shifted block is valid.
    """
    sums, gram, cross = table.sums, table.gram, table.cross
    top, left = np.floor(row), np.floor(column)
    down, right = row - top, column - left
    up, back = 1 - down, 1 - right
    # An unsigned index needs no test for counting from the end.
    own, p, q = np.uint64(slot), np.uint64(int(top)), np.uint64(int(left))
    x, one = q + np.uint64(place), np.uint64(1)
    p1, q1, here, beside = p + one, q + one, x * np.uint64(_GRAM_TERMS), (x + one) * np.uint64(_GRAM_TERMS)
    valid = up * (back * sums[_SUM, p, x] + right * sums[_SUM, p, x + one])
    valid += down * (back * sums[_SUM, p1, x] + right * sums[_SUM, p1, x + one])
    if valid < _LEAST_VALID_SHARE * block_size:
        return -1.0
    a, b, c = back * back, 2 * back * right, right * right
    score = 0.0
    for k in range(np.uint64(len(gram))):
        covariance = up * (back * cross[own, k, p, q] + right * cross[own, k, p, q1])
        covariance += down * (back * cross[own, k, p1, q] + right * cross[own, k, p1, q1])
        upper = a * gram[k, p, here] + b * gram[k, p, here + np.uint64(_RIGHT)] + c * gram[k, p, beside]
        lower = a * gram[k, p1, here] + b * gram[k, p1, here + np.uint64(_RIGHT)] + c * gram[k, p1, beside]
        both = a * gram[k, p, here + np.uint64(_BELOW)] + c * gram[k, p, beside + np.uint64(_BELOW)]
        both += b * gram[k, p, here + np.uint64(_DIAGONALS)]
        variance = up * up * upper + 2 * up * down * both + down * down * lower
        if variance > _LEAST_VARIANCE:
            score += covariance / math.sqrt(variance)
    return score / len(gram)
