"""A simulated polar ocean: real coasts, a seasonal pack, and ice that drifts in travelling weather."""

from datetime import date, timedelta

import numpy as np

from drift_cloud.grids import Hemisphere, drift_grid, pole_sign
from drift_cloud.seasons import DAY_SECONDS, noon

_WAVES, _UNFORCED_WAVES = 10, 60
# About what the wind model leaves unexplained of real buoys' daily drift, in each component.
REAL_UNFORCED_KM = 2.3
# The pack's centre, its least and greatest radius in km, and the day of the year of its minimum.
_PACK = {"nh": (-250 + 300j, 1350.0, 2300.0, 255), "sh": (-150 + 100j, 2650.0, 3350.0, 52)}
_EDGE_WIDTH_KM = 60.0


class _UnforcedMotion:
    """Waves from 300 to 6,000 km long that shear and squeeze the ice, the longer ones harder. Some stay for weeks."""

    def __init__(self, random: np.random.Generator, size_km: float) -> None:
        lengths = np.geomspace(300, 6000, _UNFORCED_WAVES)
        headings = np.exp(2j * np.pi * random.uniform(size=_UNFORCED_WAVES))
        self._wavenumbers = 2 * np.pi / lengths * headings
        self._frequencies = 2 * np.pi / (random.permutation(np.geomspace(2.5, 60, _UNFORCED_WAVES)) * DAY_SECONDS)
        self._phases = random.uniform(0, 2 * np.pi, _UNFORCED_WAVES)
        sizes = np.sqrt(np.minimum(lengths, 2500))
        directions = 1j * headings * np.exp(0.5j * random.standard_normal(_UNFORCED_WAVES))
        self._amplitudes = 2 * size_km * sizes / np.linalg.norm(sizes) * directions

    def displacement(self, position: np.ndarray, seconds: float) -> np.ndarray:
        """In km, over the 24 h round an instant."""
        in_time = (self._phases - seconds * self._frequencies) % (2 * np.pi)
        phases = (position[..., None] * self._wavenumbers.conj()).real + in_time
        return np.asarray(np.cos(phases, dtype=np.float32) @ self._amplitudes)


class World:
    """Positions and vectors are complex, x + iy, on the EASE2 plane: km for positions and m/s for velocities.

    `unforced_km` is the RMS of each component of the daily motion that the wind does not explain.
    """

    def __init__(self, hemisphere: Hemisphere, seed: int = 0, unforced_km: float = 0) -> None:
        self.hemisphere, self.seed, self.grid = hemisphere, seed, drift_grid(hemisphere)
        random = np.random.default_rng(seed)
        headings = np.exp(2j * np.pi * random.uniform(size=_WAVES))
        self._wavenumbers = 2 * np.pi / random.uniform(2500, 6000, _WAVES) * headings
        self._frequencies = 2 * np.pi / (random.uniform(2.5, 12, _WAVES) * DAY_SECONDS)
        self._phases = random.uniform(0, 2 * np.pi, _WAVES)
        # Each wave blows along its crests, so the wind has no divergence. Together they make about 6 m/s.
        self._amplitudes = 2.7j * headings
        self._unforced = _UnforcedMotion(random, unforced_km) if unforced_km else None

    def wind(self, position: np.ndarray, seconds: np.ndarray, averaged_over: float = 0) -> np.ndarray:
        """(instant, *position.shape), optionally as exact means over an interval centred on each instant."""
        space = np.exp(1j * (self._wavenumbers.conj()[:, None] * position.ravel()).real)
        time = np.exp(1j * (self._phases - np.outer(seconds, self._frequencies)))
        time *= np.sinc(self._frequencies * averaged_over / (2 * np.pi))
        x, y = (((time * part) @ space).real for part in (self._amplitudes.real, self._amplitudes.imag))
        return np.asarray(x + 1j * y).reshape(len(seconds), *position.shape)

    def transfer(self, position: np.ndarray, day: date) -> np.ndarray:
        """The complex A: thinner summer ice is faster and turns further."""
        melt = self._melt(day)
        size = 0.016 + 0.003 * melt + 0.002 * np.sin(position.real / 1200)
        degrees = -pole_sign(self.hemisphere) * (20 + 10 * melt + 4 * np.sin(position.imag / 1400))
        return np.asarray(size * np.exp(1j * np.radians(degrees)))

    def current(self, position: np.ndarray) -> np.ndarray:
        """A clockwise gyre round the pack's centre."""
        offset = position - _PACK[self.hemisphere][0]
        return np.asarray(-0.025j * offset / np.hypot(np.abs(offset), 700))

    def displacement(self, position: np.ndarray, day: date, hours_late: float = 0) -> np.ndarray:
        """The truth: km moved from noon of the day before to noon of `day` by the ice that starts at each position."""
        middle = noon(day) - DAY_SECONDS / 2 + 3600 * hours_late
        wind = self.wind(position, np.array([middle]), DAY_SECONDS)[0]
        free = (self.transfer(position, day) * wind + self.current(position)) * DAY_SECONDS / 1000
        return np.asarray(free + self._unforced.displacement(position, middle) if self._unforced else free)

    def concentration(self, position: np.ndarray, day: date) -> np.ndarray:
        """A fraction, whether or not there is land."""
        centre, least, most, _ = _PACK[self.hemisphere]
        offset = position - centre
        radius = (most + (least - most) * self._melt(day)) * (1 + 0.05 * np.sin(3 * np.angle(offset)))
        return np.asarray(np.clip(0.5 + (radius - np.abs(offset)) / (2 * _EDGE_WIDTH_KM), 0, 1))

    def reach_km(self, day: date) -> float:
        """No ice lies further than this from the pole."""
        centre, least, most, _ = _PACK[self.hemisphere]
        return abs(centre) + 1.05 * (most + (least - most) * self._melt(day)) + _EDGE_WIDTH_KM

    def _melt(self, day: date) -> float:
        """1 at the yearly minimum and 0 half a year on. It leaves its minimum briskly, as real ice does."""
        minimum = date(day.year, 1, 1) + timedelta(days=_PACK[self.hemisphere][3] - 1)
        return float(1 - abs(np.sin(np.pi * (day - minimum).days / 365.25)) ** 1.3)
