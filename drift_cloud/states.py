"""How a day of a store ended, and how it stands to its inputs."""

from enum import IntEnum


class Labelled(IntEnum):
    @property
    def label(self) -> str:
        """As it is shown to users."""
        return self.name.lower().replace("_", " ")


class State(Labelled):
    NOT_RUN = 0
    DONE = 1
    NO_INPUT = 2
    FAILED = 3
    INCOMPLETE = 4


class Freshness(Labelled):
    """How a finished step stood to its inputs when a run last looked."""

    CURRENT = 0
    # Its inputs have gone.
    KEPT = 1
    # It should be made again, but cannot be.
    OUTDATED = 2
    # It should be made again, and the next run tries.
    STALE = 3


HAS_DATA = (State.DONE, State.INCOMPLETE)
SETTLED = (State.DONE, State.NO_INPUT)


def step_label(state: int, freshness: int) -> str:
    """Each step counts once. An incomplete one that can no longer be made whole is outdated, and no cause for alarm."""
    if state in (State.NOT_RUN, State.FAILED) or freshness == Freshness.CURRENT:
        return State(state).label
    if state == State.INCOMPLETE and freshness == Freshness.STALE:
        return State.INCOMPLETE.label
    return Freshness(freshness).label
