"""How land holds the ice back. `benchmarks.margin_fit` fits the constants to real SAR vectors."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from drift_cloud.grids import ease2, image_grid
from drift_cloud.land import is_land, land_mask
from drift_cloud.lazy import ndimage
from drift_cloud.science.tracking.blocks import cell_means

# The standard deviation of the weights in the share of land round a place.
_SURROUNDINGS_KM = 75.0
_POINTS_ON_A_PATH = 16


@dataclass(frozen=True)
class Hold:
    """The distance from the shore, and the shares of land, at which each leaves about a third or two of the drift."""

    fast_ice_km: float = 28.0
    land_share: float = 0.28
    land_share_onshore: float = 0.16


HOLD = Hold()


@dataclass(frozen=True, eq=False)
class Coast:
    """Flat maps. `mobility` is the share of the free ice's drift that remains, and `onshore_mobility` that of its part
    along `landward`, which is a unit vector. `shore_km` is the distance from each cell's centre to land.
    """

    mobility: np.ndarray
    onshore_mobility: np.ndarray
    landward: np.ndarray
    shore_km: np.ndarray

    def held(self, drift: np.ndarray, cells: np.ndarray) -> np.ndarray:
        landward = self.landward[cells]
        onshore = np.maximum((drift * landward.conj()).real, 0) * landward
        return np.asarray(self.mobility[cells] * (drift - onshore) + self.onshore_mobility[cells] * onshore)


@lru_cache(maxsize=4)
def coast_of(hemisphere: str, spacing_km: float, hold: Hold) -> Coast:
    """Means over the sea in each cell. At a distance d from the shore, with a share s of land around,

    mobility = (1 - exp(-(d / fast_ice_km)²)) exp(-(s / land_share)²)
    """
    pixels = image_grid(hemisphere)
    land, (shore_km, share) = land_mask(pixels), _land_around(hemisphere)
    unfastened = np.where(land, np.nan, 1 - np.exp(-((shore_km / hold.fast_ice_km) ** 2)))

    def means(image: np.ndarray) -> np.ndarray:
        return np.nan_to_num(cell_means(image, round(spacing_km / pixels.x_step))).ravel()

    mobility, onshore = (
        means(unfastened * np.exp(-((share / scale) ** 2))) for scale in (hold.land_share, hold.land_share_onshore)
    )
    down, right = map(means, np.gradient(share))
    at_centres = ndimage.map_coordinates(shore_km, pixels.indices(*ease2(hemisphere, spacing_km).centres()), order=1)
    return Coast(mobility, onshore, np.exp(1j * np.arctan2(-down, right)), at_centres.ravel())


@lru_cache(maxsize=2)
def _land_around(hemisphere: str) -> tuple[np.ndarray, np.ndarray]:
    """On the image grid: km to the shore, and the share of land."""
    pixels = image_grid(hemisphere)
    land = land_mask(pixels)
    shore_km = pixels.x_step * np.maximum(ndimage.distance_transform_edt(~land) - 0.5, 0)
    return shore_km, ndimage.gaussian_filter(land.astype(float), _SURROUNDINGS_KM / pixels.x_step, truncate=3)


def short_of_land(drift: np.ndarray, cells: np.ndarray, hemisphere: str, spacing_km: float) -> np.ndarray:
    """The drift of these cells, with each vector that would cross the shoreline cut off before it."""
    grid, coast = ease2(hemisphere, spacing_km), coast_of(hemisphere, spacing_km, HOLD)
    starts = grid.positions().take(cells)

    def on_land(places: np.ndarray) -> np.ndarray:
        return is_land(*grid.unproject(places.real, places.imag))

    # The distances are known to about a pixel, and leave out the smallest islands.
    is_within_reach = np.abs(drift) > coast.shore_km[cells] - image_grid(hemisphere).x_step
    near = np.flatnonzero(is_within_reach | on_land(starts + drift))
    path = starts[near] + np.arange(1, _POINTS_ON_A_PATH + 1)[:, None] / _POINTS_ON_A_PATH * drift[near]
    is_afloat = np.logical_and.accumulate(~on_land(path))
    stopped = drift.copy()
    stopped[near] *= is_afloat.mean(axis=0)
    return stopped
