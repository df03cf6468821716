"""From the gridded multiyear fields to age classes, mean age and their uncertainties."""

import itertools
from dataclasses import dataclass

import numpy as np

# Fields are rounded before they are differenced, so that the stored classes sum to the stored total exactly.
FRACTION_STEP = 1e-4
_LEAST_ICE = 0.01
_KM_PER_WINDOW_CELL, _WINDOW_STEP, _WIDEST_WINDOW = 30.0, 3, 30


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
    first_year = total_uncertainty**2 + concentration_terms[0] ** 2
    class_variances = np.vstack([first_year, variances + np.vstack([variances[1:], np.zeros_like(total)])])
    ice = np.where(nested[0] >= _LEAST_ICE, nested[0], np.nan)
    years = np.arange(len(fractions))[:, None]
    mean = (years * fractions).sum(axis=0) / ice
    # No error can exceed the range of the classes, however little ice there is to divide by.
    error = np.minimum(np.sqrt(((years - mean) ** 2 * class_variances).sum(axis=0)) / ice, len(survivors))
    return Classes(fractions, np.sqrt(class_variances), nested[1], np.sqrt(variances[0]), mean + year_share, error)


def misplacement_error(field: np.ndarray, cells: np.ndarray, position_error_km: np.ndarray) -> np.ndarray:
    """The spread of a map round some of its flattened cells, in a window that grows with each one's position error.

    The window is 3, 6, ... 30 cells, one for each 30 km, so errors under 90 km count for nothing.
    """
    error, wide = np.zeros(len(cells)), np.flatnonzero(position_error_km >= _KM_PER_WINDOW_CELL * _WINDOW_STEP)
    if len(wide):
        steps = (position_error_km[wide] // (_KM_PER_WINDOW_CELL * _WINDOW_STEP)).astype(int)
        width = np.minimum(steps * _WINDOW_STEP, _WIDEST_WINDOW)
        (top, bottom), (left, right) = (
            np.clip([index - width // 2, index - width // 2 + width], 0, size)
            for index, size in zip(np.unravel_index(cells[wide], field.shape), field.shape, strict=True)
        )
        tables = (np.pad(power.cumsum(axis=0).cumsum(axis=1), (1, 0)) for power in (field, field**2))
        mean, square = (
            (table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left])
            / ((bottom - top) * (right - left))
            for table in tables
        )
        error[wide] = np.sqrt(np.maximum(square - mean**2, 0))
    return error
