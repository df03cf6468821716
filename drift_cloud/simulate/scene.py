"""What a radiometer would see of the simulated world: a pattern that the ice carries along, and that slowly changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from scipy import ndimage

from drift_cloud.grids import Grid, ease2, pole_sign
from drift_cloud.land import is_land
from drift_cloud.seasons import DAY_SECONDS, days_between, noon
from drift_cloud.simulate.world import World

_PATTERN_STEP_KM = 7.5
_DAILY_PERSISTENCE = 0.97
_NOISE_K = 0.6
# Kelvin over water, ice and land, by polarisation.
_TEMPERATURES = {"H": (145.0, 222.0, 235.0), "V": (208.0, 237.0, 246.0)}


@dataclass(frozen=True)
class Scene:
    """One day: the pattern at noon, and the displacements over the 24 h before and after noon."""

    world: World
    day: date
    grid: Grid
    pattern: np.ndarray
    before: np.ndarray
    after: np.ndarray

    def observe(
        self, channels: Sequence[str], longitude: np.ndarray, latitude: np.ndarray, seconds: np.ndarray
    ) -> np.ndarray:
        """Noisy brightness temperatures, (channel, scan, pixel), of scans made at `seconds`."""
        ice, pattern = np.zeros((2, *latitude.shape), np.float32)
        polar = latitude * pole_sign(self.world.hemisphere) > 50
        x, y = self.world.grid.project(longitude[polar], latitude[polar])
        ice[polar] = self.world.concentration(x + 1j * y, self.day)
        on_ice = ice > 0
        position = (x + 1j * y)[on_ice[polar]]
        days = np.broadcast_to((seconds[:, None] - noon(self.day)) / DAY_SECONDS, latitude.shape)[on_ice]
        for half, displacement in ((days < 0, self.before), (days >= 0, self.after)):
            cells = self.world.grid.indices(position[half].real, position[half].imag)
            position[half] -= days[half] * ndimage.map_coordinates(displacement, cells, order=1)
        pattern[on_ice] = ndimage.map_coordinates(
            self.pattern, self.grid.indices(position.real, position.imag), order=1
        )
        land = is_land(longitude, latitude)
        random = np.random.default_rng([self.world.seed, int(seconds[0]), latitude.shape[1]])
        images = []
        for channel in channels:
            water_k, ice_k, land_k = _TEMPERATURES[channel[-1]]
            clean = np.where(land, land_k, water_k + ice * (ice_k - water_k + pattern))
            images.append(clean + _NOISE_K * random.standard_normal(clean.shape, np.float32))
        return np.array(images, np.float32)


def scenes(world: World, first: date, last: date) -> Iterator[Scene]:
    half = _PATTERN_STEP_KM * round(max(map(world.reach_km, days_between(first, last))) / _PATTERN_STEP_KM + 10)
    size = round(2 * half / _PATTERN_STEP_KM) + 1
    grid = replace(ease2(world.hemisphere, _PATTERN_STEP_KM), left=-half, top=half, shape=(size, size))
    random = np.random.default_rng(world.seed)
    x, y = world.grid.centres()
    pixels, cells = np.indices(grid.shape, np.float32), np.array(world.grid.indices(*grid.centres()))

    def fresh() -> np.ndarray:
        field = ndimage.gaussian_filter(random.standard_normal(grid.shape, np.float32), 1.8)
        return np.asarray(2.5 * field / field.std())

    pattern, before = fresh(), world.displacement(x + 1j * y, first)
    for day in days_between(first, last):
        tomorrow = day + timedelta(days=1)
        after = world.displacement(x + 1j * y, tomorrow)
        yield Scene(world, day, grid, pattern, before, after)
        # The displacement of the ice that ends, not starts, at each place.
        before = world.displacement(x + 1j * y - after, tomorrow)
        shift = ndimage.map_coordinates(before, cells, order=1) / _PATTERN_STEP_KM
        moved = ndimage.map_coordinates(pattern, [pixels[0] + shift.imag, pixels[1] - shift.real], order=3)
        pattern = _DAILY_PERSISTENCE * moved + np.sqrt(1 - _DAILY_PERSISTENCE**2) * fresh()
