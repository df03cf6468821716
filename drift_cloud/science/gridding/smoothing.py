"""Gaussian means over the neighbours that have a value."""

import numpy as np
import scipy


def gaussian_mean(
    field: np.ndarray, spacing_km: float, sigma_km: float, radius_km: float, where: np.ndarray | None = None
) -> np.ndarray:
    """Sigma is a standard deviation. NaN with no neighbour, and outside `where` if that is given."""
    reach = int(radius_km // spacing_km)
    offsets = np.arange(-reach, reach + 1)
    distance = spacing_km * np.hypot(offsets[:, None], offsets)
    weights = np.where(distance <= radius_km + 1e-6, np.exp(-0.5 * (distance / sigma_km) ** 2), 0)
    known = np.isfinite(field)
    values = np.where(known, field, 0)
    if where is None:
        # scipy loads its signal package on first use. That takes a quarter of all our imports, and most runs need none.
        total, weight = (scipy.signal.fftconvolve(part, weights, "same") for part in (values, known * 1.0))
        return np.asarray(total * np.divide(1, weight, out=np.full(field.shape, np.nan), where=weight > 1e-9))
    # For a few cells it is far quicker to gather their windows than to filter the map.
    total, weight = (
        np.einsum(
            "nij,ij->n", np.lib.stride_tricks.sliding_window_view(np.pad(part, reach), weights.shape)[where], weights
        )
        for part in (values, known * 1.0)
    )
    result = np.full(field.shape, np.nan, total.dtype)
    result[where] = total * np.divide(1, weight, out=np.full(weight.shape, np.nan), where=weight > 0)
    return result
