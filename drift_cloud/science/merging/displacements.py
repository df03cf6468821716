"""Displacements that were observed at points, by buoys, floes or SAR."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

# Of the cells in which they are gathered, whatever the merge's own.
CELL_KM = 25.0
LONGEST_DAYS = 7


@dataclass(frozen=True)
class Displacements:
    """The ice at `place` moved by `drift`, both x + iy in km on the EASE2 axes, from `start` to `end`.

    Times are in days, numbered so that the noon of a day is its ordinal. `sigma` is the error of one component in km,
    without what a point misses of a cell. `count` says how many buoys or vectors each is the mean of.
    """

    place: np.ndarray
    drift: np.ndarray
    start: np.ndarray
    end: np.ndarray
    sigma: np.ndarray
    count: np.ndarray

    def __len__(self) -> int:
        return len(self.place)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
