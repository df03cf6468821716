"""What both methods take and give."""

from dataclasses import dataclass

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag

NO_VECTOR = complex(np.nan, np.nan)
WIND_FLAGS = (DriftFlag.GAPFILLED_WIND_PARAMETER, DriftFlag.FILLED_BY_WIND)
_FILLED_FLAGS = (DriftFlag.INTERPOLATED, *WIND_FLAGS)
_LEAST_SHARE_OF_DAY = 0.1


@dataclass(frozen=True, eq=False)
class SensorField:
    """One sensor's or source's complex displacements and their uncertainty, in km, with their `DriftFlag`s.

    Each runs from `start` to `end`, and `window` is the field's nominal interval. Times are in days, numbered so that
    the noon of a day is its ordinal.
    """

    sensor: str
    drift: np.ndarray
    uncertainty: np.ndarray
    flags: np.ndarray
    start: np.ndarray
    end: np.ndarray
    window: tuple[float, float]

    @property
    def days(self) -> float:
        return self.window[1] - self.window[0]

    @property
    def is_timely(self) -> np.ndarray:
        """Times that lie over a day outside the window are not believed."""
        return (self.start >= self.window[0] - 1) & (self.end <= self.window[1] + 1) & (self.end > self.start)

    def share_of(self, step: int) -> float:
        """How much of the 24 h up to a day's noon the window covers."""
        return max(min(self.window[1], step) - max(self.window[0], step - 1), 0)

    def lies_over(self, step: int) -> bool:
        return self.share_of(step) > _LEAST_SHARE_OF_DAY


@dataclass(frozen=True)
class Merged:
    """A day's complex displacement and its uncertainty in km, its flags, and how many sensors saw each cell."""

    drift: np.ndarray
    uncertainty: np.ndarray
    flags: np.ndarray
    sensor_count: np.ndarray


def is_observed(flags: np.ndarray) -> np.ndarray:
    """Another product's gap filling and wind-driven vectors are no observations."""
    return np.asarray((flags >= FIRST_VECTOR_FLAG) & ~np.isin(flags, _FILLED_FLAGS))


def count_sensors(observed: list[tuple[str, np.ndarray]], shape: tuple[int, int]) -> np.ndarray:
    """From each field's sensor and observed cells. A sensor counts once, however many of its windows cover the day."""
    by_sensor: dict[str, np.ndarray] = {}
    for sensor, cells in observed:
        by_sensor[sensor] = by_sensor.get(sensor, False) | cells
    return sum(by_sensor.values(), np.zeros(shape, int))
