"""A store's account of each step: how it ended, and from what it was made."""

from dataclasses import dataclass, fields
from datetime import date

import numpy as np

from drift_cloud.states import HAS_DATA, Standing, State

# Fingerprints with a meaning of their own. Real ones have the second bit set.
NEVER_WRITTEN, UNSETTLED = 0, 1


@dataclass
class Record:
    """Arrays with one entry for each step from `origin`.

    A step is current if its `fingerprint` is the one that its settings and inputs give today. Its `digest` is what
    dependants put into their own fingerprints; it is 0 if the step has no data. `provenance` lists what it was made
    from. `declined` is the fingerprint of the inputs from which it was last found that it cannot be made again, and
    `fault` says why the last try at that failed.
    """

    origin: int
    state: np.ndarray
    fingerprint: np.ndarray
    digest: np.ndarray
    note: np.ndarray
    provenance: np.ndarray
    standing: np.ndarray
    declined: np.ndarray
    fault: np.ndarray

    @classmethod
    def blank(cls, origin: int, length: int) -> "Record":
        return cls(
            origin,
            state=np.zeros(length, np.int8),
            fingerprint=np.zeros(length, np.uint64),
            digest=np.zeros(length, np.uint64),
            note=np.full(length, "", object),
            provenance=np.full(length, "", object),
            standing=np.zeros(length, np.int8),
            declined=np.zeros(length, np.uint64),
            fault=np.full(length, "", object),
        )

    @property
    def steps(self) -> np.ndarray:
        return self.origin + np.arange(len(self.state))

    @property
    def holds_values(self) -> np.ndarray:
        """The steps with data, and those that had data until some of it was found damaged."""
        return np.asarray(
            np.isin(self.state, HAS_DATA) | ((self.state == State.FAILED) & (self.fingerprint > UNSETTLED))
        )

    @property
    def last_with_data(self) -> int | None:
        steps = self.steps[np.isin(self.state, HAS_DATA)]
        return int(steps[-1]) if len(steps) else None

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "origin"}

    def resized(self, length: int) -> "Record":
        """A copy with this many steps."""
        resized, shared = Record.blank(self.origin, length), min(length, len(self.state))
        for name, values in resized.arrays().items():
            values[:shared] = getattr(self, name)[:shared]
        return resized

    def stretch(self, first: int, stop: int) -> "Record":
        """A view of some steps."""
        return Record(
            first, **{name: values[first - self.origin : stop - self.origin] for name, values in self.arrays().items()}
        )

    def equals(self, other: "Record") -> bool:
        return all(np.array_equal(values, getattr(other, name)) for name, values in self.arrays().items())

    def copy(self) -> "Record":
        return self.resized(len(self.state))

    def digests(self, steps: np.ndarray) -> np.ndarray:
        """0 for steps outside the store."""
        index = steps - self.origin
        inside = (index >= 0) & (index < len(self.digest))
        return np.where(inside, self.digest[np.where(inside, index, 0)], np.uint64(0))

    def set(
        self,
        steps: np.ndarray | int,
        state: State,
        fingerprint: object,
        digest: object = 0,
        note: str = "",
        provenance: str = "",
    ) -> None:
        """Replace all that is recorded of these steps."""
        index = steps - self.origin
        self.state[index], self.note[index] = state, note
        self.fingerprint[index], self.digest[index] = fingerprint, digest
        self.provenance[index] = provenance
        self.set_standing(steps, Standing.CURRENT)

    def set_standing(self, steps: np.ndarray | int, standing: Standing, declined: object = 0, fault: str = "") -> None:
        index = steps - self.origin
        self.standing[index], self.declined[index], self.fault[index] = standing, declined, fault

    def set_damaged(self, steps: np.ndarray | int, note: str) -> None:
        """Dependants stop reading these steps. What they were made from is remembered, and what is sound stays."""
        index = steps - self.origin
        self.state[index], self.digest[index], self.note[index] = State.FAILED, 0, note


def step_name(step: int) -> str:
    return f"month {step}" if step <= 12 else str(date.fromordinal(step))
