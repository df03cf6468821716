"""Tabulated uncertainties of a 24 h vector, in km: the buoy statistics of OSI-455 (Lavergne and Down 2023, 3.5)."""

from typing import Literal, get_args

import numpy as np
from pydantic import PositiveFloat

from drift_cloud.grids import Hemisphere
from drift_cloud.seasons import Season
from drift_cloud.sensors import Sensor

# Hemisphere, source, status flag. A source is a sensor, a class of sensors, or the wind model in one season.
UncertaintyTable = dict[Hemisphere, dict[str, dict[Literal[20, 21, 23, 30], PositiveFloat]]]

# These leave out the term for a vector's offset from noon, which the published merge adds.
PUBLISHED: dict[str, dict[str, dict[int, float]]] = {
    "nh": {
        "amsr": {30: 1.7, 20: 3.3, 21: 8.1},
        "ssmi": {30: 2.3, 20: 3.7, 21: 8.0},
        "wind-summer": {30: 2.6, 23: 1.8},
        "wind-autumn": {30: 2.9, 23: 2.9},
        "wind-winter": {30: 2.7, 23: 2.7},
        "wind-spring": {30: 2.3, 23: 2.3},
    },
    "sh": {
        "amsr": {30: 2.8, 20: 5.3, 21: 8.3},
        "ssmi": {30: 3.6, 20: 6.2, 21: 8.7},
        "wind-summer": {30: 3.0, 23: 5.2},
        "wind-autumn": {30: 3.0, 23: 3.0},
        "wind-winter": {30: 3.0, 23: 3.8},
        "wind-spring": {30: 3.0, 23: 3.7},
    },
}
# Nothing is published for SMMR and F08, whose 37 GHz footprints are twice as wide as SSM/I's at 85 GHz. Assumed.
_COARSE_FACTOR = 1.5


def source_uncertainties(own: UncertaintyTable, hemisphere: Hemisphere, source: str) -> dict[int, float]:
    """Values by flag. The user's own replace the published ones."""
    by_flag = dict(PUBLISHED[hemisphere].get(source, {}))
    by_flag.update(own.get(hemisphere, {}).get(source, {}).items())
    return by_flag


def sensor_uncertainties(own: UncertaintyTable, hemisphere: Hemisphere, sensor: Sensor) -> dict[int, float]:
    by_flag = source_uncertainties(own, hemisphere, sensor.instrument.uncertainty_class)
    if sensor.instrument.uncertainty_class == "ssmi" and "37H" in sensor.tracked_channels:
        by_flag = {flag: round(_COARSE_FACTOR * value, 2) for flag, value in by_flag.items()}
    return by_flag | source_uncertainties(own, hemisphere, sensor.name)


def product_uncertainties(own: UncertaintyTable, hemisphere: Hemisphere, name: str) -> dict[int, float]:
    """For another product that states none. Today's rest mostly on AMSR, so its values are assumed."""
    return PUBLISHED[hemisphere]["amsr"] | source_uncertainties(own, hemisphere, name)


def wind_uncertainties(own: UncertaintyTable, hemisphere: Hemisphere) -> dict[str, dict[int, float]]:
    """By season and flag."""
    return {season: source_uncertainties(own, hemisphere, f"wind-{season}") for season in get_args(Season)}


def look_up(flags: np.ndarray, by_flag: dict[int, float]) -> np.ndarray:
    """A map of uncertainties, NaN for the flags that have none."""
    table = np.full(128, np.nan, np.float32)
    table[list(by_flag)] = list(by_flag.values())
    return table[flags]
