"""Carrying the radiometers' estimate to another grid, over water only.

It holds nothing finer than about 300 km, so solving for it on a finer grid would cost more and add nothing.
"""

from functools import lru_cache

import numpy as np

from drift_cloud.grids import image_grid
from drift_cloud.land import land_mask
from drift_cloud.science.gridding.resampling import Bilinear
from drift_cloud.science.waters import meets_land, waters_of

# A cell from which land hides all four corners takes those of another within this way over water.
_BORROWED_KM = 100.0
_POINTS_ON_A_LINE = 8


def over_water(hemisphere: str, source_km: float, target_km: float, cells: np.ndarray) -> Bilinear:
    """Interpolation to these cells of the target. The weights of those that the source's sea does not reach are 0."""
    every = _weights(hemisphere, source_km, target_km)
    return Bilinear(every.corners[:, cells], every.weights[:, cells])


@lru_cache(maxsize=4)
def _weights(hemisphere: str, source_km: float, target_km: float) -> Bilinear:
    source, target, pixels = waters_of(hemisphere, source_km), waters_of(hemisphere, target_km), image_grid(hemisphere)
    places = target.grid.positions().ravel()
    plain = Bilinear.at(source.grid, places.real, places.imag)
    weights = plain.weights * source.sea.take(plain.corners) * target.sea.ravel()
    for corners, of_corner in zip(plain.corners, weights, strict=True):
        cells = np.flatnonzero((of_corner > 0) & (of_corner < 1) & (target.shelter.ravel() > 0))
        steps = source.grid.positions().take(corners[cells]) - places[cells]
        of_corner[cells[meets_land(places[cells], steps, _POINTS_ON_A_LINE, land_mask(pixels), pixels)]] = 0
    lender = target.nearest(weights.any(axis=0).reshape(target.grid.shape), _BORROWED_KM)[1].ravel()
    lender = np.where(lender < 0, np.arange(len(lender)), lender)
    return Bilinear(plain.corners[:, lender], weights[:, lender])
