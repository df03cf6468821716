"""A store's account of each step: how it ended, and from what it was made."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class State(IntEnum):
    NOT_RUN = 0
    DONE = 1
    NO_INPUT = 2
    FAILED = 3
    INCOMPLETE = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


HAS_DATA = (State.DONE, State.INCOMPLETE)
SETTLED = (State.DONE, State.NO_INPUT)

# Fingerprints with a meaning of their own. Real ones have the second bit set.
NEVER_WRITTEN, UNSETTLED = 0, 1


@dataclass
class Record:
    """Arrays with one entry for each step from `origin`.

    A step is current if its `fingerprint` is the one that its settings and inputs give today. Its `digest` is what
    dependants put into their own fingerprints; it is 0 if the step has no data.
    """

    origin: int
    state: np.ndarray
    fingerprint: np.ndarray
    digest: np.ndarray
    note: np.ndarray

    @classmethod
    def blank(cls, origin: int, length: int) -> "Record":
        zeros = np.zeros(length, np.uint64)
        return cls(origin, np.zeros(length, np.int8), zeros, zeros.copy(), np.full(length, "", object))

    @property
    def steps(self) -> np.ndarray:
        return self.origin + np.arange(len(self.state))

    def grown(self, length: int) -> "Record":
        """A copy with at least `length` steps."""
        grown = Record.blank(self.origin, max(length, len(self.state)))
        for name in ("state", "fingerprint", "digest", "note"):
            getattr(grown, name)[: len(self.state)] = getattr(self, name)
        return grown

    def digests(self, steps: np.ndarray) -> np.ndarray:
        """0 for steps outside the store."""
        index = steps - self.origin
        inside = (index >= 0) & (index < len(self.digest))
        return np.where(inside, self.digest[np.where(inside, index, 0)], np.uint64(0))

    def set(
        self, steps: np.ndarray | int, state: State, fingerprint: object, digest: object = 0, note: str = ""
    ) -> None:
        index = steps - self.origin
        self.state[index], self.note[index] = state, note
        self.fingerprint[index], self.digest[index] = fingerprint, digest
