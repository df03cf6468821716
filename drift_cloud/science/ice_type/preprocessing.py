"""Taking the land and the weather out of brightness temperatures (SAGE ATBD 2026, 4.2)."""

from collections.abc import Mapping, Sequence

import numpy as np

from drift_cloud.lazy import ndimage
from drift_cloud.science.radiative_transfer.amsr import AmsrModel
from drift_cloud.science.radiative_transfer.ssmi import SsmiModel
from drift_cloud.sensors import Instrument

FREEZING_SEA_K = 271.35
_MOST_LAND_SHARE, _NO_LAND_SHARE, _ALL_LAND_SHARE = 0.5, 0.005, 0.9
_SIGMAS_PER_WIDTH = 0.4247
# Typical of winter pack ice. The correction is a difference, in which an error of 0.05 leaves a few tenths of a kelvin.
_ICE_EMISSIVITY = {"V": 0.92, "H": 0.85}


def gradient_ratio(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Of the temperatures at a lower and a higher frequency. Negative over multiyear ice."""
    return np.asarray((high - low) / (high + low))


def land_share(land: np.ndarray, footprint_pixels: float) -> np.ndarray:
    """Of a Gaussian footprint, of this full width at half power, on each pixel."""
    return np.asarray(ndimage.gaussian_filter(land.astype(np.float32), _SIGMAS_PER_WIDTH * footprint_pixels))


def without_land(tb: np.ndarray, share: np.ndarray, footprint_pixels: float) -> np.ndarray:
    """The sea's part of a map. NaN where land has half the footprint, or where no pure land is near to measure."""
    pure = (share > _ALL_LAND_SHARE) & np.isfinite(tb)
    window = 2 * int(2 * footprint_pixels + 1) + 1
    total, count = (ndimage.uniform_filter(np.where(pure, part, np.float32(0)), window) for part in (tb, np.float32(1)))
    land_tb = total / np.where(count > 0.5 / window**2, count, np.nan)
    sea = (tb - share * land_tb) / np.where(share < _MOST_LAND_SHARE, 1 - share, np.nan)
    return np.where(share < _NO_LAND_SHARE, tb, sea)


def weather_effect(
    channels: Sequence[str], instrument: Instrument, weather: Mapping[str, np.ndarray], concentration: np.ndarray
) -> np.ndarray:
    """(channel, point) K by which the weather raises temperatures above those of dry, calm air over a freezing sea.

    `weather` has `t2m`, `tcwv`, `wind_speed` and, if known, `tclw`. NaN where one of the first three is.

    Only this difference is used, since the models by themselves are up to 9 K too cold.
    """
    kind = SsmiModel if instrument.atmosphere == "ssmi" else AmsrModel
    model = kind(channels, instrument.incidence_degrees)
    emissivity = np.array([_ICE_EMISSIVITY[label[-1]] for label in channels])[:, None]
    # Ice emits from below its snow, where it is about midway between the air and the water.
    ice_temperature = np.minimum((weather["t2m"] + FREEZING_SEA_K) / 2, 273.15)

    def seen(vapour: np.ndarray, cloud: np.ndarray, wind: np.ndarray, sea_temperature: np.ndarray) -> np.ndarray:
        air = model.air(vapour, cloud, sea_temperature + concentration * (ice_temperature - sea_temperature))
        ice = emissivity * ice_temperature + (1 - emissivity) * air.sky()
        return air.seen_from_space(concentration * ice + (1 - concentration) * model.sea(air, wind, sea_temperature))

    none = np.zeros(len(concentration))
    cloud = np.maximum(np.nan_to_num(weather.get("tclw", none)), 0)
    actual = seen(weather["tcwv"], cloud, weather["wind_speed"], np.maximum(weather["t2m"], FREEZING_SEA_K))
    return np.asarray(actual - seen(none, none, none, none + FREEZING_SEA_K))
