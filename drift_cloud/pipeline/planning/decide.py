"""The one place that decides each day: facts in, and out come a reason and what a remaking may not lose.

It reads no file and no store. "Finished days" in docs/methods/reruns.md has the rules as a table.
"""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

import numpy as np

from drift_cloud.states import Freshness, Labelled, State


class Reason(Labelled):
    NEW = 1
    TRIED_AGAIN = 2
    INPUT_CHANGED = 3
    UPSTREAM_CHANGED = 4
    OLDER_METHOD = 5
    CHANNELS_ADDED = 6
    # A recurrence starts from its last saved state, and so makes the days between again.
    REPLAYED = 7
    REDO = 8
    ASKED_AGAIN = 9
    # Those that follow leave the day as it is.
    OUTDATED = 10
    KEPT = 11
    UP_TO_DATE = 12


FIRST_NOT_DUE = Reason.OUTDATED
FRESHNESS = {Reason.UP_TO_DATE: Freshness.CURRENT, Reason.KEPT: Freshness.KEPT, Reason.OUTDATED: Freshness.OUTDATED}


class LossPolicy(IntEnum):
    """What a day's new result must keep of the old."""

    NOTHING = 0
    # Any change of method or input moves the edges of what can be retrieved.
    SOME_VALUE = 1
    # A reissued file may be sound, and yet lack a channel or a field.
    EACH_MAP = 2
    # The only proof that other files hold as much as those that have gone.
    EACH_CELL = 3


@dataclass
class Facts:
    """Arrays with one entry for each of a store's days, in order. A single truth value stands for all of them."""

    state: np.ndarray
    # It has values to lose. In a recurrence, a day without input counts too, since it carried the state on.
    is_finished: Any = False
    # It ended well, and from the settings and inputs that it has now.
    is_current: Any = False
    has_input: Any = True
    was_never_written: Any = False
    # It had inputs, and they gave nothing; and perhaps they are preliminary ones that will be filled in unannounced.
    gave_nothing: Any = False
    may_be_filled_in: Any = False
    # An earlier run found that it cannot be made again from the inputs that it has now, and whether it then kept it.
    was_rejected: Any = False
    was_kept: Any = False
    # How what it was made from differs from what there is now.
    lost_input: Any = False
    file_added: Any = False
    file_reissued: Any = False
    file_replaced_by_another: Any = False
    older_method: Any = False
    channels_added: Any = False
    upstream_changed: Any = False
    asked_to_redo: Any = False
    # In a recurrence: the day before has another state than it had; that state is saved; this run failed to remake it.
    state_before_changed: Any = False
    has_checkpoint_before: Any = False
    is_stuck: Any = False

    def __post_init__(self) -> None:
        for field in fields(self)[1:]:
            setattr(self, field.name, np.full(len(self.state), getattr(self, field.name), bool))


@dataclass(frozen=True)
class Decision:
    """By day. A day is `blocked` if something that it was made from has gone.

    Tasks compute the days that are `due`. The `empty` ones have no input and nothing to remove, so are only recorded.
    `no_checkpoint` is the place of a recurrence's first new day, if no saved state leads to it.
    """

    reasons: np.ndarray
    loss_policies: np.ndarray
    blocked: np.ndarray
    due: np.ndarray
    empty: np.ndarray
    no_checkpoint: int | None


class CannotRedoError(Exception):
    """A recurrence would have to start at the place `start`, and a day from there on cannot be made again."""

    def __init__(self, start: int) -> None:
        self.start = start


def decide(facts: Facts, recurrent: bool = False, cumulative: bool = False) -> Decision:
    """A `recurrent` day follows from the one before. A `cumulative` one can add new inputs to what it has stored."""
    reasons = _reasons(facts, cumulative)
    blocked = np.isin(reasons, (Reason.KEPT, Reason.OUTDATED))
    no_checkpoint = _make_replays(reasons, blocked | facts.is_stuck, facts) if recurrent else None
    wanted = reasons < FIRST_NOT_DUE
    has_nothing_stored = ~facts.is_finished & (facts.was_never_written | (facts.state == State.NO_INPUT))
    empty = wanted & ~facts.has_input & has_nothing_stored
    due = wanted & ~empty
    if no_checkpoint is not None:
        due[no_checkpoint:] = False
    loss_policies = _first_that_holds(
        (~facts.is_finished | facts.asked_to_redo, LossPolicy.NOTHING),
        (facts.file_replaced_by_another, LossPolicy.EACH_CELL),
        (facts.file_reissued & (not recurrent), LossPolicy.EACH_MAP),
        otherwise=LossPolicy.SOME_VALUE,
    )
    return Decision(reasons, loss_policies, blocked, due, empty, no_checkpoint)


def _reasons(facts: Facts, cumulative: bool) -> np.ndarray:
    cause = _first_that_holds(
        (np.isin(facts.state, (State.FAILED, State.INCOMPLETE)), Reason.TRIED_AGAIN),
        (facts.file_added | facts.file_reissued, Reason.INPUT_CHANGED),
        (facts.older_method, Reason.OLDER_METHOD),
        (facts.channels_added, Reason.CHANNELS_ADDED),
        (facts.upstream_changed, Reason.UPSTREAM_CHANGED),
        otherwise=0,
    )
    has_less = facts.lost_input | ~facts.has_input
    has_only_less = has_less & (cause == 0)
    unfinished = _first_that_holds(
        (facts.is_current & facts.may_be_filled_in, Reason.ASKED_AGAIN),
        (facts.is_current | ((facts.state == State.NO_INPUT) & ~facts.has_input), Reason.UP_TO_DATE),
        # Fewer of the inputs that gave nothing would not give more.
        (facts.gave_nothing & has_only_less, Reason.UP_TO_DATE),
        (facts.state == State.FAILED, Reason.TRIED_AGAIN),
        otherwise=Reason.NEW,
    )
    finished = _first_that_holds(
        (facts.is_current, Reason.UP_TO_DATE),
        (facts.was_rejected, np.where(facts.was_kept, Reason.KEPT, Reason.OUTDATED)),
        # A finished day is never remade from less than it was made from.
        (has_only_less, Reason.KEPT),
        (has_less & (not cumulative), Reason.OUTDATED),
        (cause != 0, cause),
        # With no cause to be seen, the input key still says that something is not as it was.
        otherwise=Reason.INPUT_CHANGED,
    )
    return _first_that_holds((facts.asked_to_redo, Reason.REDO), (facts.is_finished, finished), otherwise=unfinished)


def _make_replays(reasons: np.ndarray, blocked: np.ndarray, facts: Facts) -> int | None:
    """Turn the reasons of single days into stretches that begin at a checkpoint, in place. Returns `no_checkpoint`."""
    reasons[facts.state_before_changed & (reasons == Reason.UP_TO_DATE)] = Reason.UPSTREAM_CHANGED
    reasons[facts.state_before_changed & (reasons == Reason.KEPT)] = Reason.OUTDATED
    places, wanted = np.arange(len(reasons)), reasons < FIRST_NOT_DUE
    can_start = facts.has_checkpoint_before | (places == 0)

    # A blocked day must stay true to all before it, so the stretch to the end begins after the last one.
    starts = places[can_start & (places > places[blocked].max(initial=-1))]
    first_wanted = places[wanted & (places >= starts.min(initial=len(places)))].min(initial=len(places))
    replayed = (places >= starts[starts <= first_wanted].max(initial=0)) & (first_wanted < len(places))
    if facts.asked_to_redo.any():
        # From the last checkpoint before the first such day, for as long as days can be made.
        first = places[facts.asked_to_redo][0]
        start = places[can_start & (places <= first)][-1]
        stretch = (places >= start) & (places < places[blocked & (places >= first)].min(initial=len(places)))
        if (stretch & blocked).any():
            raise CannotRedoError(int(start))
        replayed |= stretch

    is_new = places > places[facts.is_finished].max(initial=-1)
    reasons[wanted & ~replayed & ~is_new] = Reason.OUTDATED
    after_cause = np.maximum.accumulate(wanted & replayed)
    reasons[replayed & ~wanted] = np.where(after_cause, Reason.UPSTREAM_CHANGED, Reason.REPLAYED)[replayed & ~wanted]
    return int(places[is_new][0]) if (is_new & ~replayed).any() else None


def _first_that_holds(*rules: tuple[np.ndarray, Any], otherwise: Any) -> np.ndarray:
    conditions, results = zip(*rules, strict=True)
    return np.select(conditions, results, otherwise).astype(np.int8)
