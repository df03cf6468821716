"""Following the ice from day to day on the 12.5 km grid. Drift is a complex map of km a day, on any EASE2 grid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.science.age.motion import LEAST_OPENNESS, carried
from drift_cloud.science.gridding.sampling import cells_of, interpolated
from drift_cloud.science.waters import Waters

# Across the widest pole hole. It is more than for the age, which has the recent drift to fall back on.
_REACH_KM = 750.0


@dataclass(frozen=True)
class Motion:
    """One day's displacements, with no gaps."""

    grid: Grid
    displacement: np.ndarray

    @classmethod
    def filled(cls, waters: Waters, displacement: np.ndarray) -> "Motion":
        """Each gap takes the nearest vector over water. Ice that none reaches stands still."""
        return cls(waters.grid, np.nan_to_num(carried(displacement, _sheltered(waters), _REACH_KM)[0]))

    def at(self, points: np.ndarray) -> np.ndarray:
        return interpolated(self.displacement, self.grid, points, extends=True)


@lru_cache(maxsize=2)
def _sheltered(waters: Waters) -> Waters:
    return waters.sheltered(LEAST_OPENNESS)


def occupied(points: np.ndarray, grid: Grid) -> np.ndarray:
    mask = np.zeros(grid.shape, bool)
    mask.ravel()[cells_of(points, grid)] = True
    return mask


def backtrack(points: np.ndarray, motions: Iterable[Motion]) -> Iterator[np.ndarray]:
    """Where points were one day earlier, two days earlier and so on. `motions` run backwards from today's."""
    for motion in motions:
        # A vector belongs to its start, which a first guess finds.
        points = points - motion.at(points - motion.at(points))
        yield points
