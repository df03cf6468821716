"""How rough the fields are, and how much of that is error and how much is motion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from drift_cloud.flags import DriftFlag
from drift_cloud.lazy import ndimage
from drift_cloud.science.kernels import kernel
from drift_cloud.science.merging.vectors import NO_VECTOR, SensorField, is_observed

# Neighbouring vectors are matched on blocks that overlap, and share errors over about this length.
NEAR_KM = 70.0
_RING_KM = 75.0
_RING = np.array([(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right])
_LEAST_NEIGHBOURS = 4
# Roughness is averaged over this length, and drawn towards the whole field's as if by this many further vectors.
_AVERAGING_KM, _PRIOR_VECTORS = 130.0, 8.0
# In variances. Normal errors pass this once in 160,000 vectors.
_OUTLIER_FROM = 12.0
# A product that was smoothed or regridded shows less error of its own than it has.
_LEAST_OWN_SHARE = 0.18
_LEAST_VARIANCE = 0.01
# A block beside an edge or a coast can lock on to it, for every sensor and on every day. So what such a vector strays
# from its neighbours does not average out, and counts this many times.
_EDGE_FACTOR = 10.0
_EDGE_FLAGS = (DriftFlag.NO_ICE, DriftFlag.CLOSE_TO_COAST_OR_EDGE)
# The variance of a vector with too few neighbours to vouch for it, on its stated one.
_LONELY_FACTOR = 2.0
# The share of a field's roughness that is taken to be motion where no other field can tell, up to the km² that
# OSI-405 shows in winter: a noisy sensor is no sign of rough motion.
_USUAL_MOTION_SHARE, _MOST_USUAL_MOTION = 0.3, 0.9
_FADING_DAYS = 2.0


@dataclass(frozen=True, eq=False)
class Judged:
    """A field's observed vectors, with maps in km² that are NaN elsewhere.

    `own` is each vector's own variance, and `near` that which it shares with its neighbours, be it error or motion.
    `detail` is each vector less the mean of a ring round it, scaled to have the variance `near`.
    """

    field: SensorField
    own: np.ndarray
    near: np.ndarray
    detail: np.ndarray

    @cached_property
    def cells(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.own))

    @cached_property
    def trust(self) -> np.ndarray:
        """One over the standard deviation, and 0 where there is no vector."""
        return np.asarray(np.nan_to_num(1 / np.sqrt(self.own + self.near)))

    def shared_with(self, other: "Judged") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cells in which both have a detail, half of the details' product there, and its weight."""
        if other not in self._shared:
            products = (self.detail.take(self.cells) * other.detail.take(self.cells).conj()).real / 2
            known = np.isfinite(products)
            cells = self.cells[known]
            self._shared[other] = cells, products[known], self.trust.take(cells) * other.trust.take(cells)
        return self._shared[other]

    @cached_property
    def _shared(self) -> "WeakKeyDictionary[Judged, tuple[np.ndarray, np.ndarray, np.ndarray]]":
        """Each pair of fields serves eleven days."""
        return WeakKeyDictionary()


def judge(field: SensorField, sea: np.ndarray, spacing_km: float) -> Judged:
    """Independent errors make a field as rough over 150 km as over 75; shared ones make it rougher.

    The stated uncertainties say how the vectors of one field compare. An outlier's own variance takes in its error.
    """
    usable = is_observed(field.flags) & np.isfinite(field.drift) & (field.uncertainty > 0) & field.is_timely & sea
    reach = round(_RING_KM / spacing_km)
    # Ice covers a small part of the grid.
    box = _box_round(usable, 2 * reach)
    usable, stated = usable[box], field.uncertainty[box].astype(float) ** 2
    drift = np.where(usable, field.drift[box], NO_VECTOR).astype(complex)
    straying = np.abs(drift - _neighbours_median(drift, reach)) ** 2 / 2
    usual = _local_mean(_capped(straying / stated), spacing_km) * stated
    excess = np.maximum(straying - _OUTLIER_FROM * np.maximum(usual, _LEAST_VARIANCE), 0)

    sound = np.where(excess > 0, NO_VECTOR, drift)
    at_edge = ndimage.maximum_filter(np.isin(field.flags[box], _EDGE_FLAGS), 2 * reach + 1)
    excess += at_edge * _EDGE_FACTOR * np.maximum(straying - usual, 0)
    details = [sound - _ring_mean(sound, ring * reach) for ring in (1, 2)]
    fine, coarse = (_local_mean(np.abs(detail) ** 2 / 2 / stated, spacing_km) * stated for detail in details)
    own_gain, fine_gain, coarse_gain = _ring_gain(0), _ring_gain(NEAR_KM), _ring_gain(NEAR_KM / 2)
    near = np.maximum(coarse - fine, 0) / (coarse_gain - fine_gain)
    own = np.maximum((fine - fine_gain * near) / own_gain, _LEAST_OWN_SHARE * fine)
    own = np.maximum(own, _LEAST_VARIANCE) + np.where(np.isnan(straying), _LONELY_FACTOR * stated, excess)
    judged = Judged(field, np.full(sea.shape, np.nan), np.full(sea.shape, np.nan), np.full(sea.shape, NO_VECTOR))
    judged.own[box], judged.near[box] = np.where(usable, own, np.nan), np.where(usable, near, np.nan)
    judged.detail[box] = details[1] / coarse_gain**0.5
    return judged


def _box_round(marked: np.ndarray, margin: int) -> tuple[slice, ...]:
    rows_and_columns = np.nonzero(marked) if marked.any() else np.zeros((2, 1), int)
    return tuple(slice(max(places.min() - margin, 0), places.max() + margin + 1) for places in rows_and_columns)


def fine_motion(judged: Sequence[Judged], step: int, shape: tuple[int, int], spacing_km: float) -> np.ndarray:
    """The variance of one day's motion on scales under a few hundred km, in km².

    Two fields that overlap in time have the same motion but other errors, so it is what their details have in common.
    """
    sums = np.zeros((4, *shape))
    common, overlap, rough, duration = sums.reshape(4, -1)
    for one in judged:
        weight = _fading(one, step) * one.trust.take(one.cells) ** 2
        rough[one.cells] += weight * one.near.take(one.cells)
        duration[one.cells] += weight * one.field.days
    for first, second in combinations(judged, 2):
        (start, end), (other_start, other_end) = first.field.window, second.field.window
        if (days := min(end, other_end) - max(start, other_start)) > 0.25:
            cells, products, trust = first.shared_with(second)
            weight = days * _fading(first, step) * trust
            common[cells] += weight * products
            overlap[cells] += weight * days
    sigma = _AVERAGING_KM / spacing_km
    common, overlap, rough, duration = ndimage.gaussian_filter(sums, (0, sigma, sigma), truncate=3)
    daily = rough / np.maximum(duration, 1e-12)
    prior = 0.1 * duration + 1e-12
    usual = np.minimum(_USUAL_MOTION_SHARE * daily, _MOST_USUAL_MOTION)
    return np.asarray(np.maximum((common + prior * usual) / (overlap + prior), usual / 3))


def _fading(judged: Judged, step: int) -> float:
    return math.exp(-abs(sum(judged.field.window) / 2 + 0.5 - step) / _FADING_DAYS)


@cache
def _ring_gain(length_km: float) -> float:
    """The variance of a vector less the mean of its ring, for unit errors with this correlation length."""
    places = _RING_KM * np.append(_RING @ [1, 1j], 0)
    weights = np.append(np.full(len(_RING), -1 / len(_RING)), 1)
    correlations = np.exp(-0.5 * (np.abs(places[:, None] - places) / max(length_km, 1e-3)) ** 2)
    return float(weights @ correlations @ weights)


def _capped(squares: np.ndarray) -> np.ndarray:
    """So that outliers cannot pass for the usual."""
    known = squares[np.isfinite(squares)]
    return np.minimum(squares, 3 * _OUTLIER_FROM * np.median(known)) if len(known) else squares


def _local_mean(values: np.ndarray, spacing_km: float) -> np.ndarray:
    """Of squares in units of the stated variance, which is what remains where there are none."""
    known = np.isfinite(values)
    prior_cells = _PRIOR_VECTORS * (_RING_KM / spacing_km) ** 2
    overall = values[known].mean() if known.sum() > prior_cells else 1.0
    sigma = _AVERAGING_KM / spacing_km
    sums = [np.where(known, values, 0), known * 1.0]
    total, weight = ndimage.gaussian_filter(sums, (0, sigma, sigma), mode="constant", truncate=3)
    prior = prior_cells / (2 * np.pi * sigma**2)
    return np.asarray((total + prior * overall) / (weight + prior))


@kernel
def _ring_mean(field: np.ndarray, reach: int) -> np.ndarray:
    """Over opposite pairs of neighbours, so that a steady gradient leaves no difference at the field's edge."""
    means = np.full(field.shape, complex(np.nan, np.nan))
    for row in range(reach, field.shape[0] - reach):
        for column in range(reach, field.shape[1] - reach):
            total, count = 0j, 0
            for down, right in ((0, reach), (reach, -reach), (reach, 0), (reach, reach)):
                pair = field[row + down, column + right] + field[row - down, column - right]
                if np.isfinite(pair.real):
                    total, count = total + pair, count + 2
            if count >= _LEAST_NEIGHBOURS:
                means[row, column] = total / count
    return means


@kernel
def _neighbours_median(field: np.ndarray, reach: int) -> np.ndarray:
    """Of each component over two rings, which a cluster of up to nine false vectors cannot sway."""
    medians, found = np.full(field.shape, complex(np.nan, np.nan)), np.empty((2, 24))
    for row in range(2 * reach, field.shape[0] - 2 * reach):
        for column in range(2 * reach, field.shape[1] - 2 * reach):
            if np.isnan(field[row, column].real):
                continue
            count, found[:] = 0, np.inf
            for down in range(-2 * reach, 2 * reach + 1, reach):
                for right in range(-2 * reach, 2 * reach + 1, reach):
                    value = field[row + down, column + right]
                    if (down != 0 or right != 0) and np.isfinite(value.real):
                        found[0, count], found[1, count] = value.real, value.imag
                        count += 1
            if count >= _LEAST_NEIGHBOURS:
                medians[row, column] = complex(_median(found[0], count), _median(found[1], count))
    return medians


@kernel
def _median(values: np.ndarray, count: int) -> float:
    """Of the first so many, the rest being infinite. Counting ranks vectorises, and so is quicker than sorting."""
    lower, upper = -np.inf, -np.inf
    for value in values[:count]:
        rank = 0
        for index in range(len(values)):
            rank += values[index] < value
        lower = max(lower, value if rank <= (count - 1) // 2 else -np.inf)
        upper = max(upper, value if rank <= count // 2 else -np.inf)
    return (lower + upper) / 2
