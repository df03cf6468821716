"""A store's account of each step: how it ended, and from what it was made."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Any

import numpy as np

from drift_cloud.states import HAS_DATA, Freshness, State

# Input keys with a meaning of their own: no map of the step was written; some may have been; all were, but from what is
# not known. Real ones have the second bit set.
NEVER_WRITTEN, UNSETTLED, UNKNOWN_INPUTS = 0, 1, 2


@dataclass
class Entries:
    """What the log says of one step, or of several as arrays.

    A step is current if its `input_key` is the one that its settings and inputs give today. Its `output_id` is what
    dependants put into their own keys while it has data. `provenance` lists what it was made from.
    `rejected_key` is the key of the inputs from which it was last found that it cannot be made again, and `fault` says
    why the last try at that failed.
    """

    state: Any
    input_key: Any
    output_id: Any
    note: Any
    provenance: Any
    freshness: Any
    rejected_key: Any
    fault: Any

    @property
    def holds_values(self) -> np.ndarray:
        """The steps with data, and those that had data until some of it was found damaged."""
        return np.asarray(np.isin(self.state, HAS_DATA) | ((self.state == State.FAILED) & (self.input_key > UNSETTLED)))

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in _NAMES}


_NAMES = [field.name for field in fields(Entries)]


@dataclass
class DayLog(Entries):
    """The entries of every step from `origin`. It is indexed by step: `log[step].state`."""

    origin: int

    @classmethod
    def blank(cls, origin: int, length: int) -> "DayLog":
        arrays: dict[str, Any] = {name: np.zeros(length, np.int8) for name in ("state", "freshness")}
        arrays |= {name: np.zeros(length, np.uint64) for name in ("input_key", "output_id", "rejected_key")}
        arrays |= {name: np.full(length, "", object) for name in ("note", "provenance", "fault")}
        return cls(**arrays, origin=origin)

    def __getitem__(self, steps: np.ndarray | int) -> Entries:
        index = steps - self.origin
        return Entries(*(getattr(self, name)[index] for name in _NAMES))

    def update(self, steps: np.ndarray | int, **entries: Any) -> None:
        for name, value in entries.items():
            getattr(self, name)[steps - self.origin] = value

    def set(self, steps: np.ndarray | int, state: State, input_key: Any, output_id: Any = 0, **texts: str) -> None:
        """Replace all that is recorded of these steps. The texts are `note` and `provenance`."""
        self.update(steps, state=state, input_key=input_key, output_id=output_id, note="", provenance="")
        self.update(steps, **texts)
        self.set_freshness(steps, Freshness.CURRENT)

    def set_damaged(self, steps: np.ndarray | int, note: str) -> None:
        """Dependants stop reading these steps. What they were made from is remembered, and what is sound stays."""
        self.update(steps, state=State.FAILED, note=note)

    def set_freshness(self, steps: np.ndarray | int, freshness: int, rejected_key: Any = 0, fault: str = "") -> None:
        self.update(steps, freshness=freshness, rejected_key=rejected_key, fault=fault)

    @property
    def stop(self) -> int:
        """The step after the last."""
        return self.origin + len(self.state)

    @property
    def steps(self) -> np.ndarray:
        return np.arange(self.origin, self.stop)

    @property
    def last_with_data(self) -> int | None:
        steps = self.steps[np.isin(self.state, HAS_DATA)]
        return int(steps[-1]) if len(steps) else None

    @property
    def ids_with_data(self) -> np.ndarray:
        """The output ids as dependants see them. A damaged step keeps its own, for the day that it is restored."""
        return np.where(self.state == State.FAILED, np.uint64(0), self.output_id)

    def output_ids(self, steps: np.ndarray) -> np.ndarray:
        """0 for steps outside the store."""
        inside = (steps >= self.origin) & (steps < self.stop)
        return np.where(inside, self.ids_with_data[np.where(inside, steps - self.origin, 0)], np.uint64(0))

    def until(self, stop: int) -> "DayLog":
        """A copy that is cut or padded, to end before this step."""
        copy, shared = DayLog.blank(self.origin, stop - self.origin), min(stop, self.stop) - self.origin
        for name, values in copy.arrays().items():
            values[:shared] = getattr(self, name)[:shared]
        return copy

    def since(self, origin: int) -> "DayLog":
        """A copy that is padded, to begin at this earlier step."""
        copy = DayLog.blank(origin, self.stop - origin)
        copy.update(self.steps, **self.arrays())
        return copy

    def copy(self) -> "DayLog":
        return self.until(self.stop)

    def equals(self, other: "DayLog") -> bool:
        return all(np.array_equal(values, getattr(other, name)) for name, values in self.arrays().items())


def step_name(step: int) -> str:
    return f"month {step}" if step <= 12 else str(date.fromordinal(step))
