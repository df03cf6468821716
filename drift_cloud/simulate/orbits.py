"""Where and when a conical scanner on a sun-synchronous orbit looks."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from drift_cloud.grids import EARTH_RADIUS_KM, pole_sign
from drift_cloud.seasons import DAY_SECONDS, noon
from drift_cloud.sensors import SENSORS
from drift_cloud.simulate.world import World

_INCLINATION = np.radians(98.2)
_HALF_ARC = np.radians(65)
# How far ahead of the satellite the scan lies, about.
_EDGE_LEAD = np.radians(5)


@dataclass(frozen=True)
class Orbit:
    """The scan is as wide as the sensor's pole hole implies, so the gaps fall where real ones do."""

    sensor: str
    scan_seconds: float
    pixels: int
    period_seconds: float = 5933.0
    ascending_hour: float = 13.5

    def granules(self, day: date, pieces: int, world: World | None = None) -> Iterator[tuple[int, np.ndarray]]:
        """The number and the scan times of each of an orbit's `pieces`, within a day. They begin furthest south.

        With a `world`, only the scans that can see its ice are kept.
        """
        seconds = noon(day) - DAY_SECONDS / 2 + np.arange(0, DAY_SECONDS, self.scan_seconds)
        numbers = (seconds / self.period_seconds * pieces).astype(int)
        wanted = np.ones(len(seconds), bool)
        if world is not None:
            looking_at = 2 * np.pi * seconds / self.period_seconds + _EDGE_LEAD
            wanted = -pole_sign(world.hemisphere) * np.cos(looking_at) > np.cos(world.reach_km(day) / EARTH_RADIUS_KM)
        for number in np.unique(numbers[wanted]):
            yield int(number), seconds[wanted & (numbers == number)]

    def positions(self, seconds: np.ndarray, per_pixel: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude, (scan, pixel), with `per_pixel` positions for each of the orbit's pixels."""
        half_width = _INCLINATION - np.radians(180 - SENSORS[self.sensor].instrument.pole_hole_latitude)
        reach = half_width / np.sin(_HALF_ARC)
        azimuth = _HALF_ARC * (2 * np.arange(self.pixels * per_pixel) / per_pixel / (self.pixels - 1) - 1)
        # In the orbit's own frame: the angle from the ascending node, and the angle off the orbit's plane.
        phase = (2 * np.pi * (seconds / self.period_seconds % 1) - np.pi / 2)[:, None]
        along = (phase + np.arctan(np.tan(reach) * np.cos(azimuth))).astype(np.float32)
        off = np.arcsin(np.sin(reach) * np.sin(azimuth)).astype(np.float32)
        x, y, z = np.cos(off) * np.cos(along), np.cos(off) * np.sin(along), np.sin(off)
        cosine, sine = np.float32(np.cos(_INCLINATION)), np.float32(np.sin(_INCLINATION))
        y, z = y * cosine - z * sine, y * sine + z * cosine
        node = (15 * self.ascending_hour - 360 * (seconds / DAY_SECONDS % 1))[:, None].astype(np.float32)
        return (np.degrees(np.arctan2(y, x)) + node + 180) % 360 - 180, np.degrees(np.arctan2(z, np.hypot(x, y)))
