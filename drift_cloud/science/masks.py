"""Where ice, and where tracked drift, can occur: the masks that are drawn from a reference period."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from drift_cloud.grids import Grid
from drift_cloud.settings import Settings

# SMMR, whose pole hole is the widest, has no vectors north of this.
_POLE_CAP_LATITUDE = 83.0
_PUBLISHED_BUFFER_KM = {"nh": 150.0, "sh": 250.0}


class MaskSettings(Settings):
    extent_concentration: float = 0.15
    """Least concentration, as a fraction, that counts towards the maximum extent."""
    extent_buffer_km: float | None = None
    """Margin round the maximum extent. By default 150 in the north and 250 in the south."""


@dataclass(frozen=True)
class Masks:
    """`drift` is (row, column); `extent` is (month, row, column)."""

    grid: Grid
    drift: np.ndarray
    extent: np.ndarray

    @classmethod
    def from_months(cls, tracked: np.ndarray, extent: np.ndarray, grid: Grid) -> "Masks":
        """Join what each month saw. A month with no known extent takes the drift mask for it.

        Gaps that vectors surround belong to the drift mask, as does the pole hole: gap filling is for them.
        With no vector at all there is nothing to draw a mask from, so nothing is masked.
        """
        drift = np.asarray(tracked.any(axis=0))
        if drift.any():
            drift = ndimage.binary_fill_holes(drift | (grid.longitudes_latitudes()[1] >= _POLE_CAP_LATITUDE))
        else:
            drift = np.pad(np.ones_like(drift[2:, 2:]), 1)
        return cls(grid, drift, np.where(extent.any(axis=(1, 2), keepdims=True), extent, drift))


def buffered_extent(ice_seen: np.ndarray, grid: Grid, hemisphere: str, settings: MaskSettings) -> np.ndarray:
    """Widen the cells of the drift grid in which ice was seen (SAGE ATBD 2026, 3.5)."""
    buffer_km = _PUBLISHED_BUFFER_KM[hemisphere] if settings.extent_buffer_km is None else settings.extent_buffer_km
    if not ice_seen.any():
        return ice_seen
    return np.asarray(ndimage.distance_transform_edt(~ice_seen, grid.x_step) <= buffer_km)
