"""Land, water or ice in each image pixel, from a concentration map or, failing that, from the imagery."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import ndimage

from drift_cloud.flags import Surface
from drift_cloud.grids import Grid, image_grid, pole_sign
from drift_cloud.land import land_mask
from drift_cloud.science.gridding.resampling import nearest

# No concentration product's pole hole is wider than SMMR's.
POLE_HOLE_LATITUDE = 84.0
# Sea ice fit for tracking lies poleward of these; beyond them, cloud and rain would pass for ice.
_LOWEST_ICE_LATITUDE = {"nh": 44.0, "sh": 53.0}

# Values at about 40 % ice between winter tie points, most telling first. Water is colder and more polarised.
_MOST_POLARISATION_K = {"19": 48.0, "18": 48.0, "37": 42.0, "85": 30.0, "89": 30.0, "91": 30.0}
_LEAST_TEMPERATURE_K = {"19H": 165.0, "18H": 150.0, "19V": 210.0, "18V": 195.0, "37H": 172.0}


def surface_from_concentration(
    concentration: np.ndarray, land: np.ndarray | None, grid: Grid, hemisphere: str, least_concentration: float
) -> np.ndarray:
    """`Surface` codes on the image grid. The northern pole hole counts as ice; any other gap stays unknown."""
    missing = np.isnan(concentration)
    surface = np.where(concentration >= np.float32(least_concentration), np.int8(Surface.ICE), np.int8(Surface.WATER))
    surface[missing] = Surface.UNKNOWN
    surface[missing & _pole_hole(grid)] = Surface.ICE
    surface[missing & land_mask(grid) if land is None else land] = Surface.LAND
    return nearest(surface, grid, image_grid(hemisphere), Surface.UNKNOWN)


def fill_pole_hole(concentration: np.ndarray, known: np.ndarray, gaps: np.ndarray, grid: Grid) -> np.ndarray:
    """The gaps that lie in the northern pole hole take the mean of the known cells round its rim."""
    hole = gaps & _pole_hole(grid)
    if hole.any() and (rim := ndimage.binary_dilation(hole, iterations=2) & known).any():
        return np.where(hole, concentration[rim].mean(), concentration)
    return concentration


def concentration_on_image_grid(concentration: np.ndarray, grid: Grid, hemisphere: str) -> np.ndarray:
    """With its pole hole filled."""
    known = np.isfinite(concentration)
    return nearest(fill_pole_hole(concentration, known, ~known, grid), grid, image_grid(hemisphere), np.nan)


def too_warm_for_ice(hemisphere: str) -> np.ndarray:
    """The low latitudes of the image grid."""
    return image_grid(hemisphere).longitudes_latitudes()[1] * pole_sign(hemisphere) < _LOWEST_ICE_LATITUDE[hemisphere]


def shows_ice(channels: Sequence[str]) -> bool:
    """Whether these channels can tell ice from water."""
    return _ice_test(np.zeros(len(channels)), channels) is not None


def surface_from_imagery(tb: np.ndarray, channels: Sequence[str], hemisphere: str) -> np.ndarray:
    """`Surface` codes from a daily map (channel, row, column) whose channels pass `shows_ice`."""
    excess = _ice_test(tb, channels)
    assert excess is not None
    surface = np.select([excess > 0, excess <= 0], [Surface.ICE, Surface.WATER], Surface.UNKNOWN).astype(np.int8)
    surface[_never_ice(hemisphere)] = Surface.WATER
    surface[land_mask(image_grid(hemisphere))] = Surface.LAND
    return surface


def _ice_test(tb: np.ndarray, channels: Sequence[str]) -> np.ndarray | None:
    """Kelvins by which each pixel is on the ice side of the best test that the channels allow."""
    images = dict(zip(channels, tb, strict=True))
    for frequency, limit in _MOST_POLARISATION_K.items():
        if {f"{frequency}V", f"{frequency}H"} <= images.keys():
            return limit - (images[f"{frequency}V"] - images[f"{frequency}H"])
    return next((images[name] - limit for name, limit in _LEAST_TEMPERATURE_K.items() if name in images), None)


@lru_cache(maxsize=4)
def _pole_hole(grid: Grid) -> np.ndarray:
    return grid.longitudes_latitudes()[1] >= POLE_HOLE_LATITUDE


@lru_cache(maxsize=2)
def _never_ice(hemisphere: str) -> np.ndarray:
    """Low latitudes, and the pixel next to land: land looks like ice, and its fixed pattern would hold vectors at 0."""
    return too_warm_for_ice(hemisphere) | ndimage.binary_dilation(land_mask(image_grid(hemisphere)))
