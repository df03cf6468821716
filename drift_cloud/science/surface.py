"""Land, water or ice in each image pixel, from a concentration map or, failing that, from the imagery."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from drift_cloud.flags import Surface
from drift_cloud.grids import Grid, image_grid, pole_sign
from drift_cloud.land import land_mask
from drift_cloud.lazy import ndimage
from drift_cloud.science.gridding.resampling import nearest

# No concentration product's pole hole is wider than SMMR's.
POLE_HOLE_LATITUDE = 84.0
# Sea ice fit for tracking lies poleward of these; beyond them, cloud and rain would pass for ice.
_LOWEST_ICE_LATITUDE = {"nh": 44.0, "sh": 53.0}

# Values at about 40 % ice between winter tie points, most telling first. Water is colder and more polarised.
_MOST_POLARISATION_K = {"19": 48.0, "18": 48.0, "37": 42.0, "85": 30.0, "89": 30.0, "91": 30.0}
_LEAST_TEMPERATURE_K = {"19H": 165.0, "18H": 150.0, "19V": 210.0, "18V": 195.0, "37H": 172.0}
# Near 90 GHz, cloud over water removes the polarisation too, but warms the scene towards this temperature. Ice is
# colder for the same polarisation. The line was drawn between the RRDP's points of open water and of closed ice.
_CLOUDY_FREQUENCIES = ("85", "89", "91")
_OPAQUE_K, _POLARISATION_PER_KELVIN = 274.0, 0.8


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
    return surface_of_pixels(np.zeros(len(channels)), channels) is not None


def surface_from_imagery(tb: np.ndarray, channels: Sequence[str], hemisphere: str) -> np.ndarray:
    """`Surface` codes from a daily map (channel, row, column) whose channels pass `shows_ice`."""
    surface = surface_of_pixels(tb, channels)
    assert surface is not None
    surface[_never_ice(hemisphere)] = Surface.WATER
    surface[land_mask(image_grid(hemisphere))] = Surface.LAND
    return surface


def surface_of_pixels(tb: np.ndarray, channels: Sequence[str]) -> np.ndarray | None:
    """Ice, water or unknown, by the best test that the channels allow, if they allow any."""
    images = dict(zip(channels, tb, strict=True))
    for frequency, limit in _MOST_POLARISATION_K.items():
        if {f"{frequency}V", f"{frequency}H"} <= images.keys():
            vertical = images[f"{frequency}V"]
            polarisation = vertical - images[f"{frequency}H"]
            is_ice = polarisation < limit
            if frequency in _CLOUDY_FREQUENCIES:
                is_ice &= polarisation < _POLARISATION_PER_KELVIN * (_OPAQUE_K - vertical)
            return _ice_or_water(is_ice, polarisation >= limit)
    for name, limit in _LEAST_TEMPERATURE_K.items():
        if name in images:
            return _ice_or_water(images[name] > limit, images[name] <= limit)
    return None


def _ice_or_water(is_ice: np.ndarray, is_water: np.ndarray) -> np.ndarray:
    return np.select([is_ice, is_water], [Surface.ICE, Surface.WATER], Surface.UNKNOWN).astype(np.int8)


@lru_cache(maxsize=4)
def _pole_hole(grid: Grid) -> np.ndarray:
    return grid.longitudes_latitudes()[1] >= POLE_HOLE_LATITUDE


@lru_cache(maxsize=2)
def _never_ice(hemisphere: str) -> np.ndarray:
    """Low latitudes, and the pixel next to land: land looks like ice, and its fixed pattern would hold vectors at 0."""
    return too_warm_for_ice(hemisphere) | ndimage.binary_dilation(land_mask(image_grid(hemisphere)))
