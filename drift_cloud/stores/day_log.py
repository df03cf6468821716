"""A store's account of each step: how it ended, and from what it was made."""

from dataclasses import dataclass, fields
from datetime import date

import numpy as np

from drift_cloud.states import HAS_DATA, Freshness, State

# Input keys with a meaning of their own. Real ones have the second bit set.
NEVER_WRITTEN, UNSETTLED = 0, 1


@dataclass
class DayLog:
    """Arrays with one entry for each step from `origin`.

    A step is current if its `input_key` is the one that its settings and inputs give today. Its `output_id` is what
    dependants put into their own keys; it is 0 if the step has no data. `provenance` lists what it was made from.
    `rejected_key` is the key of the inputs from which it was last found that it cannot be made again, and
    `fault` says why the last try at that failed.
    """

    origin: int
    state: np.ndarray
    input_key: np.ndarray
    output_id: np.ndarray
    note: np.ndarray
    provenance: np.ndarray
    freshness: np.ndarray
    rejected_key: np.ndarray
    fault: np.ndarray

    @classmethod
    def blank(cls, origin: int, length: int) -> "DayLog":
        return cls(
            origin,
            state=np.zeros(length, np.int8),
            input_key=np.zeros(length, np.uint64),
            output_id=np.zeros(length, np.uint64),
            note=np.full(length, "", object),
            provenance=np.full(length, "", object),
            freshness=np.zeros(length, np.int8),
            rejected_key=np.zeros(length, np.uint64),
            fault=np.full(length, "", object),
        )

    @property
    def steps(self) -> np.ndarray:
        return self.origin + np.arange(len(self.state))

    @property
    def holds_values(self) -> np.ndarray:
        """The steps with data, and those that had data until some of it was found damaged."""
        return np.asarray(np.isin(self.state, HAS_DATA) | ((self.state == State.FAILED) & (self.input_key > UNSETTLED)))

    @property
    def last_with_data(self) -> int | None:
        steps = self.steps[np.isin(self.state, HAS_DATA)]
        return int(steps[-1]) if len(steps) else None

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "origin"}

    def resized(self, length: int) -> "DayLog":
        """A copy with this many steps."""
        resized, shared = DayLog.blank(self.origin, length), min(length, len(self.state))
        for name, values in resized.arrays().items():
            values[:shared] = getattr(self, name)[:shared]
        return resized

    def stretch(self, first: int, stop: int) -> "DayLog":
        """A view of some steps."""
        return DayLog(
            first, **{name: values[first - self.origin : stop - self.origin] for name, values in self.arrays().items()}
        )

    def equals(self, other: "DayLog") -> bool:
        return all(np.array_equal(values, getattr(other, name)) for name, values in self.arrays().items())

    def copy(self) -> "DayLog":
        return self.resized(len(self.state))

    def digests(self, steps: np.ndarray) -> np.ndarray:
        """0 for steps outside the store."""
        index = steps - self.origin
        inside = (index >= 0) & (index < len(self.output_id))
        return np.where(inside, self.output_id[np.where(inside, index, 0)], np.uint64(0))

    def set(
        self,
        steps: np.ndarray | int,
        state: State,
        input_key: object,
        digest: object = 0,
        note: str = "",
        provenance: str = "",
    ) -> None:
        """Replace all that is recorded of these steps."""
        index = steps - self.origin
        self.state[index], self.note[index] = state, note
        self.input_key[index], self.output_id[index] = input_key, digest
        self.provenance[index] = provenance
        self.set_freshness(steps, Freshness.CURRENT)

    def set_freshness(
        self, steps: np.ndarray | int, freshness: Freshness, rejected: object = 0, fault: str = ""
    ) -> None:
        index = steps - self.origin
        self.freshness[index], self.rejected_key[index], self.fault[index] = freshness, rejected, fault

    def set_damaged(self, steps: np.ndarray | int, note: str) -> None:
        """Dependants stop reading these steps. What they were made from is remembered, and what is sound stays."""
        index = steps - self.origin
        self.state[index], self.output_id[index], self.note[index] = State.FAILED, 0, note


def step_name(step: int) -> str:
    return f"month {step}" if step <= 12 else str(date.fromordinal(step))
