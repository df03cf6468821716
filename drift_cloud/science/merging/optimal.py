"""The best linear estimate of a day's motion, from a background and the vectors of the days around."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from drift_cloud.science.merging.covariance import covariance
from drift_cloud.science.merging.kriging import krige
from drift_cloud.science.merging.layers import Layer
from drift_cloud.science.merging.misfits import (
    FINE,
    LAYOUT,
    MELT,
    MISFIT_X,
    MISFIT_Y,
    SHARES,
    SHELTER,
    WIND_X,
    WIND_Y,
    misfits_of,
)
from drift_cloud.science.merging.model import MODEL, amplitude_km
from drift_cloud.science.merging.patches import X, Y, as_columns, patches_over
from drift_cloud.science.merging.vectors import NO_VECTOR
from drift_cloud.science.waters import waters_of


@dataclass(frozen=True)
class Estimate:
    """Complex km and their standard deviation. `unexplained` is the share of the prior variance that remains.

    `wind` is the day's free drift, wherever there is any.
    """

    drift: np.ndarray
    uncertainty: np.ndarray
    unexplained: np.ndarray
    wind: np.ndarray


@dataclass(frozen=True)
class System:
    """One patch's observations and their layers, followed by a row for each of the `cells` to estimate."""

    table: np.ndarray
    layers: np.ndarray
    has_wind: np.ndarray
    amplitudes: dict[bool, float]
    cells: np.ndarray
    weights: np.ndarray

    @property
    def misfits(self) -> np.ndarray:
        return self.table[: -len(self.cells), MISFIT_X : MISFIT_Y + 1].ravel()


def estimate(
    layers: Sequence[Layer],
    fine: np.ndarray,
    winds: Mapping[int, np.ndarray],
    wanted: np.ndarray,
    step: int,
    hemisphere: str,
    spacing_km: float,
) -> Estimate:
    """The 24 h up to noon of day `step`, in the wanted sea cells. `winds` are each day's free drift, or NaN."""
    weight, variances, drift = np.zeros(wanted.size), np.zeros((2, wanted.size)), np.zeros(wanted.size, complex)
    for system in systems(layers, fine, winds, wanted, step, hemisphere, spacing_km):
        correction, posterior, prior = _solve(system)
        wind = system.table[-len(system.cells) :, WIND_X : WIND_Y + 1] @ [1, 1j]
        weight[system.cells] += system.weights
        drift[system.cells] += system.weights * (wind + correction)
        variances[:, system.cells] += system.weights * np.array([posterior, posterior / prior])
    inverse = 1 / np.where(weight > 0, weight, np.nan)
    variance, unexplained = (variances * inverse).reshape(2, *wanted.shape)
    mean = np.where(weight > 0, drift * inverse, NO_VECTOR).reshape(wanted.shape)
    return Estimate(mean, np.sqrt(variance), unexplained, winds.get(step, np.full(wanted.shape, NO_VECTOR)))


def systems(
    layers: Sequence[Layer],
    fine: np.ndarray,
    winds: Mapping[int, np.ndarray],
    wanted: np.ndarray,
    step: int,
    hemisphere: str,
    spacing_km: float,
) -> Iterator[System]:
    spans = [range(step, step + 1), *(layer.days for layer in layers)]
    days = range(min(span.start for span in spans), max(span.stop for span in spans))
    no_wind = np.full(wanted.shape, NO_VECTOR)
    background = np.array([winds.get(day, no_wind).ravel() for day in days])
    has_wind, today = np.isfinite(background), step - days.start
    background[~has_wind] = 0
    shelter = waters_of(hemisphere, spacing_km).shelter
    vectors = misfits_of(layers, background, fine, shelter, days, step)
    for patch in patches_over(wanted, hemisphere, spacing_km, LAYOUT):
        table, layer_of_row = vectors.round(patch)
        cells, offsets = patch.cells[patch.inner], patch.offsets[patch.inner]
        targets = np.zeros((len(cells), table.shape[1]))
        targets[:, X], targets[:, Y], targets[:, SHARES + today] = offsets.real, offsets.imag, 1
        targets[:, WIND_X:MELT] = as_columns(background[today, cells])
        targets[:, FINE], targets[:, SHELTER] = np.sqrt(fine.take(cells)), shelter.take(cells)
        windy_days = has_wind[:, cells].all(axis=1)
        yield System(
            np.concatenate([table, targets]),
            layer_of_row,
            windy_days,
            amplitude_km(table, windy_days, today),
            cells,
            patch.weights,
        )


def _solve(system: System) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell: the complex correction to the background, and one component's variance after it and before."""
    matrix, prior = covariance(system.table, system.layers, system.has_wind, system.amplitudes, MODEL)
    if not len(system.layers):
        return np.zeros(len(prior), complex), prior, prior
    correction, explained = krige(matrix, system.misfits[None])
    return correction[:, 0].view(complex), prior - (explained[::2] + explained[1::2]) / 2, prior
