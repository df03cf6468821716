"""Correcting the background by buoys and SAR: their misfits are kriged in place and time.

A row stands for a mean velocity over a patch of sea and of time. Every covariance is Gaussian in both, so the means
have covariances of the same form, with the spreads of their places and times added to the squared scales.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from drift_cloud.grids import ease2
from drift_cloud.science.gridding.sampling import cells_of
from drift_cloud.science.kernels import summing_kernel
from drift_cloud.science.merging.background import Background
from drift_cloud.science.merging.covariance import decay
from drift_cloud.science.merging.displacements import CELL_KM, Displacements
from drift_cloud.science.merging.kriging import krige
from drift_cloud.science.merging.patches import OWN, SPREAD, Layout, Vectors, X, Y, as_columns, patches_over

LAYOUT = Layout(
    spacing_km=150.0,
    reach_km=100.0,
    detail=(
        ((20, 1), (58, 7), (100, 13), (150, 12), (290, 8), (750, 6)),
        ((50, 1), (125, 6), (270, 6), (750, 4)),
        ((30, 1), (75, 6), (125, 12)),
    ),
)
# The rings of each layer. Those over the day are short and early, short and timely, short and late, long and early, and
# long and late. Then come the day before, the day after, and all others.
_DETAILS = np.array([0, 0, 0, 1, 1, 1, 1, 2])
_LONG_DAYS = 1.5
_FADING_DAYS = 3.0
# A buoy that strays by more sigmas than this is not trusted, but sheltered ice may well move so many km a day.
_OUTLIER_SIGMAS, _LOOSE_KM = 3.5, 10.0

# The further columns, all for one day: the middle of the interval and the mean square of its times, the misfit, the
# parts of the background's error, the measuring error, and the share that comes from tracks.
TIME, TIME_SQUARED, MISFIT_X, MISFIT_Y, SCALABLE_X, SCALABLE_Y, BROAD, LOCAL, MEASURING, TRACKS, COLUMNS = range(
    OWN + 1, OWN + 12
)


@dataclass(frozen=True)
class Scale:
    """A random field, whose variance is made of these multiples of the background's broad and local ones."""

    broad: float
    local: float
    length_km: float
    days: float


@dataclass(frozen=True)
class ErrorShape:
    """Of the background's error. `point` is what a point misses of a cell, on the whole standard deviation.

    Together the terms are about as large as the background's sigma. The lasting ones are for ice that was seen to stand
    still or to stream through a strait, and tends to go on so. The values are not fitted: they are the best of about
    twenty sets at foretelling RCM's vectors of March 2020 from Sentinel-1's, and the sets differed little.
    """

    scales: tuple[Scale, ...] = (
        Scale(0.7, 0.2, 280.0, 0.3),
        Scale(0.15, 0.2, 110.0, 0.3),
        Scale(0.2, 0.3, 35.0, 0.3),
        Scale(0.08, 0.4, 40.0, 20.0),
    )
    factor: Scale = Scale(0.8, 0.0, 50.0, 5.0)
    point: float = 0.35


SHAPE = ErrorShape()


@dataclass(frozen=True)
class Misfits:
    """Observations less the background: a `table`, with the cell of 25 km and the interval of each row."""

    table: np.ndarray
    cells: np.ndarray
    start: np.ndarray
    end: np.ndarray


@dataclass(frozen=True)
class Correction:
    """For the background's cells: complex km, and the share of the variance that remains.

    `by_tracks` and `by_displacements` are the weights that each kind has in the vector.
    """

    drift: np.ndarray
    remaining: np.ndarray
    by_tracks: np.ndarray
    by_displacements: np.ndarray


def misfits_against(
    seen: Displacements, are_tracks: bool, background: Callable[[int], Background | None], hemisphere: str
) -> Misfits:
    """`background` gives each day's, on cells of 25 km. What lies where it has no ice is left out."""
    grid, days = ease2(hemisphere, CELL_KM), seen.end - seen.start
    # A day's drift is that of the ice which starts in a cell, so this is half a day short of the middle of the path.
    places = seen.place + seen.drift * np.maximum(days - 1, 0) / days / 2
    cells = cells_of(places, grid)
    means = np.zeros((5, len(seen)), complex)
    for day in range(int(np.floor(seen.start.min())) + 1, int(np.ceil(seen.end.max())) + 1):
        shares = (np.minimum(seen.end, day) - np.maximum(seen.start, day - 1)) / days
        rows = np.flatnonzero(shares > 0)
        means[:, rows] += shares[rows] * _sampled(background(day) if len(rows) else None, cells[rows])
    drift, scalable, (broad, local, mobility) = means[0], means[1], means[2:].real
    misfits, variance = seen.drift / days - drift, broad**2 + local**2 + np.abs(scalable) ** 2 / 2

    table = np.zeros((len(seen), COLUMNS))
    rows, columns = np.divmod(cells, grid.shape[1])
    table[:, X], table[:, Y] = places.real - grid.x[columns], places.imag - grid.y[rows]
    table[:, MISFIT_X:BROAD] = as_columns(misfits, scalable)
    table[:, BROAD], table[:, LOCAL], table[:, MEASURING], table[:, TRACKS] = (
        broad,
        local,
        seen.sigma / days,
        are_tracks,
    )
    table[:, OWN] = SHAPE.point**2 * variance / np.minimum(days, 1)
    if are_tracks:
        # SAR's vectors have their neighbours to vouch for them. A buoy may lie ashore, afloat or on a ship.
        allowed = _OUTLIER_SIGMAS**2 * (variance + (1 - mobility) * _LOOSE_KM**2) / np.minimum(days, 1)
        table[:, OWN] += np.maximum(np.abs(misfits) ** 2 - allowed, 0) ** 2 / allowed
    on_ice = np.isfinite(misfits)
    return Misfits(table[on_ice], cells[on_ice], seen.start[on_ice], seen.end[on_ice])


def _sampled(background: Background | None, cells: np.ndarray) -> np.ndarray:
    if background is None or not len(background.drift):
        return np.full((5, len(cells)), np.nan)
    rows = np.minimum(np.searchsorted(background.free.cells, cells), len(background.drift) - 1)
    parts = background.drift, background.scalable, background.broad, background.local, background.mobility
    return np.where(background.free.cells[rows] == cells, [part[rows] for part in parts], np.nan)


def correction_of(background: Background, misfits: Sequence[Misfits], step: int, hemisphere: str) -> Correction:
    """For the 24 h up to noon of day `step`."""
    count = len(background.drift)
    weight, drift, explained, by_kind = np.zeros(count), np.zeros(count, complex), np.zeros(count), np.zeros((count, 2))
    for observed, targets, rows, weights in systems(background, misfits, step, hemisphere):
        weight[rows] += weights
        if len(observed):
            matrix, prior = covariance(observed, targets, SHAPE)
            # The correction for a misfit of 1 in all rows of a kind is that kind's weight.
            sets = observed[:, MISFIT_X] + 1j * observed[:, MISFIT_Y], observed[:, TRACKS], 1 - observed[:, TRACKS]
            changes, gain = krige(matrix, np.array(sets))
            drift[rows] += weights * changes[:, 0]
            by_kind[rows] += weights[:, None] * np.abs(changes[:, 1:])
            explained[rows] += weights * gain / prior
    weight[weight == 0] = 1
    return Correction(drift / weight, 1 - explained / weight, *(by_kind.T / weight))


def systems(
    background: Background, misfits: Sequence[Misfits], step: int, hemisphere: str
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """For each patch: its observations, its targets, their places in the background, and its weights there."""
    if not sum(len(each.cells) for each in misfits):
        return
    grid, spacing_km = ease2(hemisphere, CELL_KM), background.free.spacing_km
    places = ease2(hemisphere, spacing_km).positions().take(background.free.cells)
    cells, row_of_cell = cells_of(places, grid), np.full(grid.shape, -1)
    row_of_cell.flat[cells] = np.arange(len(cells))
    table = np.zeros((len(cells), COLUMNS))
    table[:, X:SPREAD] = as_columns(places - grid.positions().take(cells))
    table[:, SPREAD], table[:, TIME_SQUARED] = spacing_km**2 / 12, 1 / 12
    table[:, SCALABLE_X:BROAD] = as_columns(background.scalable)
    table[:, BROAD], table[:, LOCAL], table[:, OWN] = background.broad, background.local, background.uncertainty**2
    vectors = _in_layers(misfits, step, row_of_cell.size)
    for patch in patches_over(row_of_cell >= 0, hemisphere, CELL_KM, LAYOUT):
        rows = row_of_cell.take(patch.cells[patch.inner])
        targets = table[rows]
        targets[:, X:SPREAD] += as_columns(patch.offsets[patch.inner])
        yield vectors.round(patch)[0], targets, rows, patch.weights


def _in_layers(misfits: Sequence[Misfits], step: int, cell_count: int) -> Vectors:
    """One mean for each cell and layer, with times counted from the middle of the day."""
    table, cells, start, end = (np.concatenate([getattr(each, name) for each in misfits]) for name in vars(misfits[0]))
    days, middle = end - start, (start + end) / 2 - (step - 0.5)
    table[:, TIME], table[:, TIME_SQUARED] = middle, middle**2 + days**2 / 12
    gap = np.abs(middle) - days / 2 - 0.5
    layers = np.select(
        [gap > 0.5, gap > -np.minimum(days / 2, 0.15), days > _LONG_DAYS],
        [7, 5 + (middle > 0), 3 + (middle > 0)],
        np.digitize(middle, [-0.25, 0.25]),
    )
    weights = np.exp(-np.maximum(gap, 0) / _FADING_DAYS) / (table[:, OWN] + table[:, MEASURING] ** 2)
    keys, rows = cells * len(_DETAILS) + layers, np.full(cell_count * len(_DETAILS), -1, np.int32)
    totals = np.bincount(keys, weights, len(rows))
    used = np.flatnonzero(totals)
    rows[used] = np.arange(len(used))
    groups, shares = rows[keys], weights / totals[keys]
    table[:, OWN] *= shares
    means = np.stack([np.bincount(groups, shares * column) for column in table.T], axis=1)
    return Vectors(means, totals[used], rows.reshape(cell_count, -1), _DETAILS)


def covariance(observed: np.ndarray, targets: np.ndarray, shape: ErrorShape) -> tuple[np.ndarray, np.ndarray]:
    """Half that of the complex misfits, as `krige` takes it; and one component's variance in the targets."""
    columns, count = np.concatenate([observed, targets]).T.copy(), len(observed)
    columns[TIME_SQUARED] = np.maximum(columns[TIME_SQUARED] - columns[TIME] ** 2, 0)
    planes, prior = np.zeros((2, columns.shape[1], count)), shape.point**2 * targets[:, OWN]
    for scale in (*shape.scales, shape.factor):
        # So that a size is that of a mean over one day, whatever the scale in time.
        daily = (1 + 1 / 6 / scale.days**2) ** 0.25
        if scale is shape.factor:
            sizes = daily * np.sqrt(scale.broad / 2) * columns[SCALABLE_X:BROAD]
        else:
            sizes = daily * np.sqrt(scale.broad * columns[BROAD, None] ** 2 + scale.local * columns[LOCAL, None] ** 2)
        _add_scale(planes, prior, columns, sizes, scale.length_km, scale.days)
    planes[0].flat[: count**2 : count + 1] += observed[:, OWN] + observed[:, MEASURING] ** 2
    matrix = np.empty(planes.shape[1:], complex)
    matrix.real, matrix.imag = planes
    return matrix, prior


@summing_kernel
def _add_scale(
    planes: np.ndarray, prior: np.ndarray, columns: np.ndarray, sizes: np.ndarray, length_km: float, days: float
) -> None:
    """`sizes` has one row, or two for a complex size."""
    count, is_complex = planes.shape[2], len(sizes) == 2
    x, y, spread, time, duration = columns[X], columns[Y], columns[SPREAD], columns[TIME], columns[TIME_SQUARED]
    real, imaginary = sizes[0], sizes[-1] * is_complex
    for one in range(planes.shape[1]):
        for other in range(min(one + 1, count)):
            in_space, in_time = length_km**2 + spread[one] + spread[other], days**2 + duration[one] + duration[other]
            inverse = 1 / (in_space * in_time)
            apart = ((x[one] - x[other]) ** 2 + (y[one] - y[other]) ** 2) * in_time
            apart += (time[one] - time[other]) ** 2 * in_space
            shared = length_km**2 * days * np.sqrt(in_time) * inverse * decay(0.5 * apart * inverse)
            planes[0, one, other] += shared * (real[one] * real[other] + imaginary[one] * imaginary[other])
            planes[1, one, other] += shared * (imaginary[one] * real[other] - real[one] * imaginary[other])
        if one >= count:
            kept = length_km**2 / (length_km**2 + 2 * spread[one]) * days / np.sqrt(days**2 + 2 * duration[one])
            prior[one - count] += kept * (real[one] ** 2 + imaginary[one] ** 2)
