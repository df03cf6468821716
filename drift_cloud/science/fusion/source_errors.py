"""Uncertainties for the sources whose files have none."""

import numpy as np

# Upper limit in %, then the class's mean and half range. Very close drift ice has 0.3, for the detail that charts omit.
_CHART_CLASSES = np.array(
    [
        (0.5, 0.0, 0.0),
        (9.5, 0.05, 0.05),
        (35.0, 0.2, 0.1),
        (65.0, 0.5, 0.1),
        (85.0, 0.75, 0.05),
        (99.5, 0.95, 0.3),
        (np.inf, 1.0, 0.01),
        (np.nan, np.nan, np.nan),
    ],
    np.float32,
)
_ASI_STEPS = 1000


def chart_classes(concentration: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An ice chart's fractions as class means and uncertainties. Any value within a class's range stands for it."""
    classes = np.searchsorted(_CHART_CLASSES[:-1, 0] / 100, concentration)
    return _CHART_CLASSES[:, 1].take(classes), _CHART_CLASSES[:, 2].take(classes)


def _asi_error(ice: np.ndarray) -> np.ndarray:
    """The spread of the tie points and of the atmosphere's opacity, carried through the retrieval (Spreen 2008)."""
    water = 1 - ice
    surface, opacity, opacity_error = 10 * ice + 82 * water, 0.14 * ice + 0.27 * water, 0.035 * ice + 0.1 * water
    once, twice = np.exp(-opacity), np.exp(-2 * opacity)
    transmission = 1.1 * twice - 0.11 * once
    variance = (surface * opacity_error * (0.11 * once - 2.2 * twice)) ** 2 + (4 * transmission) ** 2 * (
        water**2 + ice**2
    )
    polarisation = transmission * surface
    return np.asarray(
        np.abs(3 * 5.587e-6 * polarisation**2 - 2 * 5.218e-4 * polarisation - 1.226e-2) * np.sqrt(variance)
    )


_ASI_TABLE = _asi_error(np.arange(_ASI_STEPS + 1) / _ASI_STEPS).astype(np.float32)


def asi_uncertainty(concentration: np.ndarray) -> np.ndarray:
    """For Bremen's ASI concentration, as fractions."""
    return np.asarray(
        _ASI_TABLE.take((np.fmax(concentration, 0) * _ASI_STEPS + 0.5).astype(np.intp)) + 0 * concentration
    )
