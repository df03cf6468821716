"""Observations for the optimal merge: the vectors of one window, from every sensor, joined cell by cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from drift_cloud.science.merging.errors import Judged
from drift_cloud.science.merging.slowness import melt_on
from drift_cloud.science.merging.vectors import SensorField

# A smooth product hides its errors from its neighbours. It is granted no less than this share of its stated variance.
_LEAST_STATED_SHARE = 0.25
# How far the ice is at midnight from the curve through its positions at noon. Assumed.
_MIDNIGHT_KM = 0.7
# A daily image blends a day's passes, with weights that fall from noon. The variance of its time is then 1/24 day²,
# and daily differences show two thirds of the acceleration at periods of three days.
_BLUR = 1 / 16


@dataclass(frozen=True)
class Layer:
    """Vectors in `cells`. `shares` (vector, day) says how much each holds of the days from `first_day`.

    `variances` (vector, kind) are its own, that which near neighbours share, and that which a region shares. The
    last column says how many days' worth of fine motion the second of those takes in. `melt` runs from 0 in winter
    to 1 in summer.
    """

    window: tuple[float, float]
    cells: np.ndarray
    drift: np.ndarray
    variances: np.ndarray
    first_day: int
    shares: np.ndarray
    melt: float

    @property
    def days(self) -> range:
        return range(self.first_day, self.first_day + self.shares.shape[1])


def nominal_days(field: SensorField) -> tuple[int, int]:
    """Fields that agree in this make one layer."""
    return int(np.floor(field.window[0] + 0.5)), int(np.floor(field.window[1] + 0.5))


def join(judged: Sequence[Judged], hemisphere: str) -> Layer:
    """A weighted mean of vectors is an observation of the same mean of their intervals, so no timing is lost.

    The sensors' errors are taken to be independent. Where they share their tracker's errors, sigma is too small.
    """
    cells = np.unique(np.concatenate([one.cells for one in judged]))
    earliest = min(one.field.start.take(one.cells).min(initial=one.field.window[0]) for one in judged)
    latest = max(one.field.end.take(one.cells).max(initial=one.field.window[1]) for one in judged)
    days = np.arange(np.floor(earliest), np.ceil(latest) + 2)
    weight, drift = np.zeros(len(cells)), np.zeros(len(cells), complex)
    variances, shares = np.zeros((len(cells), 4)), np.zeros((len(cells), len(days)))
    for one in judged:
        rows, field = np.isfinite(one.own.flat[cells]), one.field
        own, near, start, end, stated, vectors = (
            values.flat[cells[rows]]
            for values in (one.own, one.near, field.start, field.end, field.uncertainty, field.drift)
        )
        regional = np.maximum(_LEAST_STATED_SHARE * stated**2 - own - near, 0)
        regional += _between_noons_km(start) ** 2 + _between_noons_km(end) ** 2
        trust = 1 / (own + near + regional)
        weight[rows] += trust
        drift[rows] += trust * vectors
        variances[rows] += (trust**2 * np.array([own, near, regional, end - start])).T
        shares[rows] += trust[:, None] * (_elapsed(end, days) - _elapsed(start, days))
    variances, shares = variances / weight[:, None] ** 2, shares / weight[:, None]
    melt = melt_on(date.fromordinal(round(judged[0].field.window[1])), hemisphere)
    return Layer(judged[0].field.window, cells, drift / weight, variances, int(days[0]), shares, melt)


def _elapsed(times: np.ndarray, days: np.ndarray) -> np.ndarray:
    """(time, day): the share of each day's displacement in the position at each time.

    The position follows a cubic through those at noon (Catmull and Rom 1974), so the speed does not jump there.
    """
    since = times[:, None] - (days - 1)
    whole = np.floor(since)
    part = since - whole
    before, during, after = (
        -(part**2) * (1 - part) / 2,
        part * (1 + 3 * part - 2 * part**2) / 2,
        part * (1 - part) ** 2 / 2,
    )
    # A mean over time lies off the track by half its variance times the acceleration.
    acceleration = np.interp(since, [-1, 0, 1, 2], [0, 1, -1, 0])
    on_track = before * (whole == -1) + during * (whole == 0) + after * (whole == 1) + (whole >= 1)
    return np.asarray(on_track + _BLUR / 2 * acceleration)


def _between_noons_km(times: np.ndarray) -> np.ndarray:
    part = times - np.floor(times)
    return np.asarray(_MIDNIGHT_KM * 4 * part * (1 - part))
