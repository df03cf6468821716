"""CMCC's search: Nelder-Mead on the correlation, held inside a disc by a sigmoid (SAGE ATBD 2026, 7.2.3).

Each step of one search has to wait for the score of the last. So a batch of searches step together, and the processor
works on several of their scores at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from drift_cloud.grids import EARTH_RADIUS_KM
from drift_cloud.science.kernels import filling_kernel, inner_kernel
from drift_cloud.science.tracking.blocks import PIXEL_KM
from drift_cloud.science.tracking.correlation import (
    Table,
    add_piece,
    correlation_at,
    empty_table,
    tabulate_end,
    tabulate_start,
)
from drift_cloud.science.tracking.settings import TrackingSettings

_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-9, 1e-6
_DIRECTIONS = np.exp(1j * np.radians(22.5 * np.arange(16)))
# So many of the sigmoid's lengths outside the disc it has taken the score to -1, and so many inside it does nothing.
_SIGMOID_REACH, _SIGMOID_FLAT = 7, 30.0
# A batch's table, with this many columns more than one search needs, stays in the cache.
_BATCH, _SHARED_COLUMNS = 16, 96

# Displacements are complex, x + iy, in projected km.
_VERTEX = np.dtype([("point", complex), ("score", float), ("slot", int)])
_SEARCH = np.dtype(
    [
        ("centre", complex),
        ("radius_km", float),
        ("inward", complex),  # turns the direction away from the pole onto the real axis
        ("radial_scale", float),  # projected over true length in that direction; across it, the reciprocal
        ("free_km", float),  # within this projected distance of the centre there is no penalty
        ("first_row_shift", int),
        ("first_column_shift", int),
        ("shifts", int),
        ("place", int),  # of the first column shift in the table
        ("best", complex),
        ("middle", complex),
        ("worst", complex),
        ("best_score", float),
        ("middle_score", float),
        ("worst_score", float),
    ]
)


class Pair(NamedTuple):
    """Two filtered maps, (channel, row, column), each over a box with this top and left in a grid round the pole."""

    start: np.ndarray
    start_corner: tuple[int, int]
    end: np.ndarray
    end_corner: tuple[int, int]
    end_valid: np.ndarray
    grid_shape: tuple[int, ...]


class _Rules(NamedTuple):
    block_size: int
    steepness_per_km: float
    ring_spacing_km: float
    maximum_iterations: int
    most_columns: int


class Searcher:
    """Finds blocks of the start map in the end map."""

    def __init__(self, pair: Pair, block: np.ndarray, largest_radius_km: float, settings: TrackingSettings) -> None:
        steepness, ring_spacing = settings.sigmoid_steepness_per_km, settings.start_ring_spacing_km
        corner_km = math.hypot(*pair.grid_shape) / 2 * PIXEL_KM
        shifts = math.ceil(2 * _reach(largest_radius_km, steepness, _radial_scale(corner_km))) + 2
        columns = shifts + len(block) + _SHARED_COLUMNS
        rules = _Rules(int((2 * block + 1).sum()), steepness, ring_spacing, settings.maximum_iterations, columns)
        trials = np.zeros(max(2 * _BATCH + 2, 8 * math.ceil(largest_radius_km / ring_spacing)), _VERTEX)
        self.table = empty_table(len(pair.start), _BATCH, shifts, columns, block)
        self._largest_radius_km = largest_radius_km
        self._arguments = (pair, block, rules, self.table, np.zeros(_BATCH, _SEARCH), trials)

    def search(
        self, rows: np.ndarray, columns: np.ndarray, centres: np.ndarray, radii_km: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For the block on each pixel, the best displacement within a radius of a centre, and its score or NaN.

        Each block's pixels must be valid. It is quickest with the pixels in reading order.
        """
        if len(rows) and not max(radii_km.tolist()) <= self._largest_radius_km:
            raise ValueError("the table is too small for this radius")
        drift, scores = np.empty(len(rows), complex), np.empty(len(rows))
        _search(*self._arguments, rows, columns, centres, radii_km, drift, scores)
        return drift, scores


@inner_kernel
def _radial_scale(km_from_pole: float) -> float:
    share = km_from_pole / (2 * EARTH_RADIUS_KM)
    return math.sqrt(1 - share * share)


@inner_kernel
def _reach(radius_km: float, steepness_per_km: float, radial_scale: float) -> float:
    """In pixels."""
    return (radius_km + _SIGMOID_REACH / steepness_per_km) / radial_scale / PIXEL_KM


@filling_kernel
def _search(
    pair: Pair,
    block: np.ndarray,
    rules: _Rules,
    table: Table,
    batch: np.ndarray,
    trials: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    centres: np.ndarray,
    radii_km: np.ndarray,
    drift: np.ndarray,
    scores: np.ndarray,
) -> None:
    done, half = 0, len(block) // 2
    while done < len(rows):
        # Searches whose squares of the end image overlap in a row share a piece of the strip.
        count = shifts = place = top = left = height = width = 0
        while count < _BATCH and done + count < len(rows):
            k, search = done + count, batch[count]
            x, y = columns[k] - (pair.grid_shape[1] - 1) / 2, (pair.grid_shape[0] - 1) / 2 - rows[k]
            _lay_out(search, x, y, centres[k], radii_km[k], rules.steepness_per_km)
            row = rows[k] - pair.end_corner[0] + search.first_row_shift - half
            column = columns[k] - pair.end_corner[1] + search.first_column_shift - half
            side, joins = search.shifts + 2 * half, row == top and left <= column <= left + width
            search.place = place + (column - left if joins else width)
            if search.place + side > rules.most_columns:
                break
            if not joins:
                add_piece(table, place, pair.end, pair.end_valid, top, left, height, width)
                place, top, left, height, width = search.place, row, column, 0, 0
            height, width = max(height, side), max(width, column - left + side)
            count, shifts = count + 1, max(shifts, search.shifts)
        add_piece(table, place, pair.end, pair.end_valid, top, left, height, width)
        tabulate_end(table, block, rules.block_size, shifts, place + width - 2 * half)
        for slot in range(count):
            row, column = rows[done + slot] - pair.start_corner[0], columns[done + slot] - pair.start_corner[1]
            search = batch[slot]
            tabulate_start(table, slot, pair.start, block, rules.block_size, row, column, search.place, search.shifts)
            _start_on_rings(table, rules, batch, slot, trials)
        _nelder_mead(table, rules, batch, count, trials)
        for slot in range(count):
            drift[done + slot], scores[done + slot] = batch[slot].best, batch[slot].best_score
        done += count


@inner_kernel
def _lay_out(search: Any, x: float, y: float, centre: complex, radius_km: float, steepness_per_km: float) -> None:
    """The disc, and the whole-pixel shifts that cover it, for a block at so many pixels from the pole."""
    distance = math.sqrt(x * x + y * y)
    search.centre, search.radius_km = centre, radius_km
    search.inward = complex(x / distance, -y / distance) if distance > 0 else 1 + 0j
    search.radial_scale = _radial_scale(distance * PIXEL_KM)
    search.free_km = (radius_km - _SIGMOID_FLAT / steepness_per_km) * search.radial_scale
    reach = _reach(radius_km, steepness_per_km, search.radial_scale)
    down, right = -centre.imag / PIXEL_KM, centre.real / PIXEL_KM
    first_row, first_column = math.floor(down - reach), math.floor(right - reach)
    search.first_row_shift, search.first_column_shift = first_row, first_column
    search.shifts = max(math.ceil(down + reach) - first_row, math.ceil(right + reach) - first_column) + 1


@inner_kernel
def _score(table: Table, rules: _Rules, batch: np.ndarray, trials: np.ndarray, first: int, last: int) -> None:
    """Give these trials their penalised correlation, (rho + 1) W - 1."""
    for k in range(np.uint64(first), np.uint64(last)):
        trial = trials[k]
        search = batch[np.uint64(trial.slot)]
        row = -trial.point.imag / PIXEL_KM - search.first_row_shift
        column = trial.point.real / PIXEL_KM - search.first_column_shift
        if not (0 <= row < search.shifts - 1 and 0 <= column < search.shifts - 1):
            trial.score = -1.0
            continue
        trial.score = correlation_at(table, trial.slot, search.place, rules.block_size, row, column)
        offset = trial.point - search.centre
        if offset.real * offset.real + offset.imag * offset.imag >= search.free_km * abs(search.free_km):
            offset *= search.inward
            along, across = offset.real / search.radial_scale, offset.imag * search.radial_scale
            exponent = rules.steepness_per_km * (math.sqrt(along * along + across * across) - search.radius_km)
            if exponent >= -_SIGMOID_FLAT:
                trial.score = (trial.score + 1) / (1 + math.exp(min(exponent, _SIGMOID_FLAT))) - 1


@inner_kernel
def _replace_worst(search: Any, point: complex, score: float) -> None:
    """And keep the vertices in order."""
    if score > search.best_score:
        point, score, search.best, search.best_score = search.best, search.best_score, point, score
        search.worst, search.worst_score = search.middle, search.middle_score
        search.middle, search.middle_score = point, score
    elif score > search.middle_score:
        search.worst, search.worst_score = search.middle, search.middle_score
        search.middle, search.middle_score = point, score
    else:
        search.worst, search.worst_score = point, score


@inner_kernel
def _start_on_rings(table: Table, rules: _Rules, batch: np.ndarray, slot: int, trials: np.ndarray) -> None:
    """The first simplex is the best three of eight points on each ring."""
    search, count = batch[slot], 0
    for ring in range(math.ceil(search.radius_km / rules.ring_spacing_km - 0.5)):
        for direction in range(ring % 2, 16, 2):
            trials[count].point = search.centre + (ring + 0.5) * rules.ring_spacing_km * _DIRECTIONS[direction]
            trials[count].slot = slot
            count += 1
    _score(table, rules, batch, trials, np.int64(0), count)
    search.best = search.middle = search.worst = search.centre
    search.best_score = search.middle_score = search.worst_score = -2.0
    for k in range(count):
        if trials[k].score > search.worst_score:
            _replace_worst(search, trials[k].point, trials[k].score)


@inner_kernel
def _nelder_mead(table: Table, rules: _Rules, batch: np.ndarray, count: int, trials: np.ndarray) -> None:
    """Maximise with the standard coefficients: reflect 1, expand 2, contract and shrink 1/2.

    The trials hold the reflection of each search that is still going, then each one's second point, then two spare.
    """
    for slot in range(count):
        trials[slot].slot = slot
    for _ in range(rules.maximum_iterations):
        going = 0
        for k in range(count):
            search = batch[trials[k].slot]
            tolerance = _RELATIVE_TOLERANCE * (search.best_score + search.worst_score) + _ABSOLUTE_TOLERANCE
            if not search.best_score - search.worst_score < tolerance:
                trials[going].slot, trials[going].point = trials[k].slot, _beyond_centroid(search, 1.0)
                going += 1
        count = going
        if count == 0:
            return
        _score(table, rules, batch, trials, np.int64(0), count)
        for k in range(count):
            reflected, second, search = trials[k], trials[count + k], batch[trials[k].slot]
            contraction = 0.5 if reflected.score > search.worst_score else -0.5
            second.slot = reflected.slot
            second.point = _beyond_centroid(search, 2.0 if reflected.score > search.best_score else contraction)
        _score(table, rules, batch, trials, count, 2 * count)
        for k in range(count):
            new, second, search = trials[k], trials[count + k], batch[trials[k].slot]
            if new.score > search.best_score:
                new = second if second.score > new.score else new
            elif new.score <= search.middle_score:
                if second.score >= new.score if new.score > search.worst_score else second.score > search.worst_score:
                    new = second
                else:
                    new, middle = trials[2 * count], trials[2 * count + 1]
                    new.slot, new.point = second.slot, (search.best + search.worst) * 0.5
                    middle.slot, middle.point = second.slot, (search.best + search.middle) * 0.5
                    _score(table, rules, batch, trials, 2 * count, 2 * count + 2)
                    # Both give way, the middle vertex first.
                    search.middle_score = -2.0
                    _replace_worst(search, middle.point, middle.score)
            _replace_worst(search, new.point, new.score)
    for k in range(count):
        batch[trials[k].slot].best_score = math.nan


@inner_kernel
def _beyond_centroid(search: Any, steps: float) -> complex:
    """On the line from the worst vertex through the middle of the other two."""
    x, y = (search.best.real + search.middle.real) * 0.5, (search.best.imag + search.middle.imag) * 0.5
    return complex(x + steps * (x - search.worst.real), y + steps * (y - search.worst.imag))
