"""From the gridded multiyear fields to age classes, mean age and their uncertainties."""

import itertools
from dataclasses import dataclass

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.science.gridding.sampling import interpolated

# Fields are rounded before they are differenced, so that the stored classes sum to the stored total exactly.
FRACTION_STEP = 1e-4
LEAST_ICE = 0.01
# Offsets in sigmas, and their weights: two rings of four, from the Gauss-Laguerre rule for a round normal distribution.
_STENCIL = [
    (ring * 1j**quarter, weight / 4)
    for ring, weight in ((1.082, 0.854), (2.613 * 1j**0.5, 0.146))
    for quarter in range(4)
]


@dataclass(frozen=True)
class Classes:
    """Values for a list of cells; fractions are (class, cell). The ages, in years, are NaN with under 1 % ice."""

    fractions: np.ndarray
    fraction_uncertainties: np.ndarray
    multiyear: np.ndarray
    multiyear_uncertainty: np.ndarray
    age: np.ndarray
    age_uncertainty: np.ndarray


def age_classes(
    total: np.ndarray,
    total_uncertainty: np.ndarray,
    survivors: np.ndarray,
    concentration_terms: np.ndarray,
    drift_terms: np.ndarray,
    year_share: float,
) -> Classes:
    """`survivors[k]` is the ice that has lived through at least k + 1 minima; the terms are its two uncertainties."""
    nested = np.rint(np.vstack([total, survivors]) / FRACTION_STEP) * FRACTION_STEP
    for younger, older in itertools.pairwise(nested):
        np.minimum(younger, older, out=older)
    fractions = nested - np.vstack([nested[1:], np.zeros_like(total)])
    variances = concentration_terms**2 + drift_terms**2
    # A class is the difference of two fields. It gets the sum of their variances, which errs on the large side.
    first_year = total_uncertainty**2 + variances[0]
    class_variances = np.vstack([first_year, variances + np.vstack([variances[1:], np.zeros_like(total)])])
    ice = np.where(nested[0] >= LEAST_ICE, nested[0], np.nan)
    years = np.arange(len(fractions))[:, None]
    # The mean is over the ice that is present, so that the age does not fall with the concentration.
    mean = (years * fractions).sum(axis=0) / ice
    # No error can exceed the range of the classes, however little ice there is to divide by.
    error = np.minimum(np.sqrt(((years - mean) ** 2 * class_variances).sum(axis=0)) / ice, len(survivors))
    return Classes(fractions, np.sqrt(class_variances), nested[1], np.sqrt(variances[0]), mean + year_share, error)


def misplacement_error(
    field: np.ndarray, total: np.ndarray, grid: Grid, cells: np.ndarray, position_error_km: np.ndarray
) -> np.ndarray:
    """What a map of old ice would change by in some flat `cells`, were the ice misplaced by so much along each axis.

    error² = mean of (field(x + e) - field(x))², over a round normal distribution of e

    No ice comes from where the `total` has none, and no cell takes more than its total.
    """
    # Both maps are read in one pass.
    both = (field + 1j * (total > 0)).astype(np.complex64)
    places, own, most = grid.positions().take(cells), field.take(cells), total.take(cells)
    variance = np.zeros(len(cells))
    for offset, weight in _STENCIL:
        sample = interpolated(both, grid, places + offset * position_error_km, extends=True)
        variance += weight * (np.minimum(sample.real, most * sample.imag) - own * sample.imag) ** 2
    return np.sqrt(variance)
