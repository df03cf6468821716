"""What a store holds. Nothing about its layout is inferred from the data written to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from drift_cloud.grids import Grid


@dataclass(frozen=True)
class Variable:
    """One map a step, or one for each label of the dimension `along`.

    Floats are NaN where missing. Integers with a `scale` are packed, with the type's extreme for missing.
    Other integers are flags or counts, for which 0 must mean that nothing is known.
    """

    name: str
    dtype: str
    attrs: Mapping[str, Any]
    scale: float | None = None
    along: str | None = None
    # Byte shuffling pays for maps that are mostly smooth values, and not for those that are mostly fill.
    shuffle: bool = False

    @property
    def fill(self) -> float:
        if np.dtype(self.dtype).kind == "f":
            return np.nan
        if self.scale is None:
            return 0
        limits = np.iinfo(self.dtype)
        return limits.min or limits.max

    @property
    def is_flag(self) -> bool:
        return self.scale is None and np.dtype(self.dtype).kind != "f"

    def has_value(self, stored: np.ndarray) -> np.ndarray:
        return np.asarray(~np.isnan(stored) if stored.dtype.kind == "f" else stored != self.fill)

    def pack(self, values: np.ndarray) -> np.ndarray:
        if self.scale is None:
            return np.asarray(values, self.dtype)
        limits = np.iinfo(self.dtype)
        # Out-of-range values saturate: they must neither wrap round nor become the fill value.
        low, high = (limits.min + 1, limits.max) if limits.min else (0, limits.max - 1)
        counts = np.rint(values * (1 / self.scale))
        np.clip(counts, low, high, out=counts)
        counts[np.isnan(counts)] = self.fill
        return np.asarray(counts, self.dtype)

    def unpack(self, stored: np.ndarray) -> np.ndarray:
        if self.scale is None:
            return stored
        values: np.ndarray = stored.astype(np.float32 if stored.itemsize < 4 else np.float64)
        values *= self.scale
        values[stored == self.fill] = np.nan
        return values


@dataclass(frozen=True)
class Schema:
    """A store's steps are days, numbered by `date.toordinal`, or the twelve calendar months.

    `span_days` is the length of the interval that ends at each day's noon, for stores with time bounds.
    """

    grid: Grid
    variables: tuple[Variable, ...]
    attrs: Mapping[str, Any]
    chunk_steps: int
    labels: Mapping[str, tuple[str | int, ...]] = field(default_factory=dict)
    axis: Literal["time", "month"] = "time"
    span_days: int | None = None

    def step_shape(self, variable: Variable) -> tuple[int, ...]:
        return (len(self.labels[variable.along]), *self.grid.shape) if variable.along else self.grid.shape

    def outline(self) -> dict[str, Any]:
        """What must match for two schemas to share a store, as JSON would give it back."""
        grid = self.grid
        return {
            "grid": [grid.crs, grid.left, grid.top, grid.x_step, grid.y_step, *grid.shape],
            "axis": self.axis,
            "span_days": self.span_days,
            "variables": {
                variable.name: [variable.dtype, variable.scale, variable.along] for variable in self.variables
            },
            "labels": {dim: list(labels) for dim, labels in self.labels.items()},
        }
