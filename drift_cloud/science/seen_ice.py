"""Where the sensors' own flags show ice. A cell of which they say nothing is not ice."""

from collections.abc import Sequence

import numpy as np

from drift_cloud.flags import DriftFlag
from drift_cloud.grids import Grid
from drift_cloud.lazy import ndimage
from drift_cloud.science.masks import pole_cap


def surface_flags(flags: Sequence[np.ndarray]) -> np.ndarray:
    """Land, no ice, or coast and edge, in that order, if any source says so; else 0."""
    stacked = np.stack(flags)
    is_surface = (stacked >= DriftFlag.OVER_LAND) & (stacked <= DriftFlag.CLOSE_TO_COAST_OR_EDGE)
    return np.asarray(np.where(is_surface, stacked, 4).min(axis=0) % 4, np.int8)


def seen_ice(days: Sequence[Sequence[np.ndarray]], grid: Grid) -> np.ndarray:
    """From the flags of each day's fields, newest day first: a surface flag, NOMINAL_QUALITY on ice, or 0.

    A cell is as it was last seen. A gap is ice if ice surrounds it, as in the pole hole, and it touches no water.
    """
    seen = np.zeros(grid.shape, np.int8)
    for flags in days:
        surface = surface_flags(flags)
        on_ice = (surface == 0) & (np.max(flags, axis=0) > DriftFlag.CLOSE_TO_COAST_OR_EDGE)
        seen = np.where(seen > 0, seen, np.where(on_ice, np.int8(DriftFlag.NOMINAL_QUALITY), surface))
    ice = seen == DriftFlag.NOMINAL_QUALITY
    if (ice & ndimage.binary_dilation(pole_cap(grid))).any():
        # The pack's edge can run into the pole hole, so that the hole is not surrounded.
        ice |= pole_cap(grid) & (seen == 0)
    gaps, _ = ndimage.label(ndimage.binary_fill_holes(ice) & (seen == 0))
    by_water = gaps[ndimage.binary_dilation(seen == DriftFlag.NO_ICE)]
    seen[(gaps > 0) & ~np.isin(gaps, by_water)] = DriftFlag.NOMINAL_QUALITY
    return seen
