"""Which stretches of a recurrence to run. A step can be made only after the one before it, or from a checkpoint."""

import numpy as np


def last_replay(wanted: np.ndarray, blocked: np.ndarray, can_start: np.ndarray) -> range:
    """The shortest stretch up to the end that holds all the `wanted` steps that can be reached, by index.

    A `blocked` step cannot be made again, and must stay true to all before it, so no stretch begins before one.
    The stretch is empty if nothing is wanted, or if there is nowhere to start.
    """
    end = len(wanted)
    starts = np.flatnonzero(can_start & (np.arange(end) > np.flatnonzero(blocked).max(initial=-1)))
    if not len(starts):
        return range(end, end)
    reachable = starts[0] + np.flatnonzero(wanted[starts[0] :])
    if not len(reachable):
        return range(end, end)
    return range(int(starts[starts <= reachable[0]][-1]), end)


def forced_replay(first: int, blocked: np.ndarray, can_start: np.ndarray) -> range:
    """From the last checkpoint before the step `first`, for as far after it as the steps can be made."""
    start = int(np.flatnonzero(can_start[: first + 1])[-1])
    return range(start, first + int(np.flatnonzero(blocked[first:]).min(initial=len(blocked) - first)))
