"""Where ice, and where tracked drift, can occur: the masks that are drawn from a reference period."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from drift_cloud.flags import DriftFlag
from drift_cloud.grids import Grid
from drift_cloud.lazy import ndimage
from drift_cloud.settings import Settings

# SMMR, whose pole hole is the widest, has no vectors north of this.
_POLE_CAP_LATITUDE = 83.0
_LONGEST_UNSEEN_DAYS = 10
_PUBLISHED_BUFFER_KM = {"nh": 150.0, "sh": 250.0}


class MaskSettings(Settings):
    extent_concentration: float = 0.15
    """Least concentration, as a fraction, that counts towards the maximum extent."""
    extent_buffer_km: float | None = None
    """Margin round the maximum extent. By default 150 in the north and 250 in the south."""


@dataclass(frozen=True)
class Masks:
    """`drift` is (row, column); `extent` is (month, row, column). One that is not known is None, and bars nothing."""

    grid: Grid
    drift: np.ndarray | None
    extent: np.ndarray | None

    @classmethod
    def from_months(cls, tracked: np.ndarray | None, extent: np.ndarray | None, grid: Grid) -> "Masks":
        """Join what each month saw. With no vector at all there is nothing to draw a drift mask from."""
        if tracked is None or not tracked.any():
            return cls(grid, None, extent)
        return cls(grid, _with_holes(np.asarray(tracked.any(axis=0)), grid), extent)

    @property
    def outside_flag(self) -> DriftFlag:
        """For a cell beyond the drift area."""
        return DriftFlag.MISSING_INPUT_DATA if self.drift is None else DriftFlag.MASKED_OUTSIDE_ICEDRIFT

    def drift_area(self, ice: np.ndarray) -> np.ndarray:
        """Where a day may have vectors: in the drift mask or, without one, wherever that day shows `ice`."""
        return _with_holes(ice, self.grid) if self.drift is None else self.drift

    def ice_area(self, month: int, ice: np.ndarray) -> np.ndarray:
        """Where there could be ice: in the month's extent or, without one, in the drift area."""
        if self.extent is None or not self.extent[month - 1].any():
            return self.drift_area(ice)
        return np.asarray(self.extent[month - 1])


def _with_holes(area: np.ndarray, grid: Grid) -> np.ndarray:
    """Gaps that the area surrounds belong to it, as does the pole hole: gap filling is for them."""
    return np.asarray(ndimage.binary_fill_holes(area | pole_cap(grid)))


def pole_cap(grid: Grid) -> np.ndarray:
    return grid.longitudes_latitudes()[1] >= _POLE_CAP_LATITUDE


def spans_the_year(days: Iterable[date]) -> bool:
    """Whether these days, of whichever years, have seen every part of the calendar. Fewer cannot rule ice out."""
    seen = sorted({day.timetuple().tm_yday for day in days})
    return bool(seen) and bool(np.diff([*seen, seen[0] + 365]).max() <= _LONGEST_UNSEEN_DAYS + 1)


def buffered_extent(ice_seen: np.ndarray, grid: Grid, hemisphere: str, settings: MaskSettings) -> np.ndarray:
    """Widen the cells of the drift grid in which ice was seen (SAGE ATBD 2026, 3.5)."""
    buffer_km = _PUBLISHED_BUFFER_KM[hemisphere] if settings.extent_buffer_km is None else settings.extent_buffer_km
    if not ice_seen.any():
        return ice_seen
    return np.asarray(ndimage.distance_transform_edt(~ice_seen, grid.x_step) <= buffer_km)
