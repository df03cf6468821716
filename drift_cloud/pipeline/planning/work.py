"""What one store needs: a reason for each of its steps, found from its record and what is there to make them from."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.pipeline.planning.keys import InputKeys, next_checkpoint_id
from drift_cloud.pipeline.planning.provenance import AvailableInputs, Changes, Provenance, changes_since
from drift_cloud.pipeline.planning.reasons import (
    FIRST_NOT_DUE,
    FRESHNESS,
    Reason,
    reason_for_finished,
    reason_for_fruitless,
    reason_for_unfinished,
)
from drift_cloud.pipeline.planning.replays import forced_replay, last_replay
from drift_cloud.pipeline.planning.targets import Target
from drift_cloud.states import SETTLED, Freshness, State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.day_log import NEVER_WRITTEN, DayLog


@dataclass
class Work:
    """`reasons`, `input_keys` and `blocked` have an entry for each of `steps`, which are in order.

    A step is `blocked` if something that it was made from has gone. `chains` names each state of a recurrence, and
    `no_checkpoint` is its first new step if there is no saved state to go on from.
    """

    target: Target
    available: AvailableInputs
    steps: np.ndarray
    input_keys: InputKeys
    reasons: np.ndarray
    blocked: np.ndarray
    changes: dict[int, Changes] = field(default_factory=dict)
    chains: dict[int, int] = field(default_factory=dict)
    no_checkpoint: int | None = None
    # The steps that have nothing to be made from and nothing to remove, and need only be recorded.
    empty: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    # Those that tasks compute.
    due: np.ndarray = field(default_factory=lambda: np.zeros(0, int))

    def position(self, step: int) -> int:
        return int(np.searchsorted(self.steps, step))

    def reason(self, step: int) -> Reason:
        return Reason(self.reasons[self.position(step)])

    def writes_anything(self) -> bool:
        if len(self.due) or self.no_checkpoint is not None:
            return True
        return replace(self.target, log=self.judged()).has_unsaved_changes

    def judged(self) -> DayLog:
        """The store's log, with what was found of the steps that no task will compute."""
        log, own = self.target.log.copy(), self.input_keys.own
        for reason, freshness in FRESHNESS.items():
            chosen = self.reasons == reason
            log.set_freshness(self.steps[chosen], freshness, np.where(self.blocked, own, np.uint64(0))[chosen])
        log.set(self.empty, State.NO_INPUT, own[np.searchsorted(self.steps, self.empty)])
        return log

    def foreseen(self) -> DayLog:
        """The record as dependants would see it if every task went well."""
        log, positions = self.judged(), np.searchsorted(self.steps, self.due)
        digests = self.input_keys.digests[positions]
        if self.target.product.recurrent:
            chains = dict(self.chains)
            for step, own in zip(self.due.tolist(), self.input_keys.own[positions].tolist(), strict=True):
                chains[step] = next_checkpoint_id(chains.get(step - 1, 0), own)
            digests = np.array([chains[step] for step in self.due.tolist()], np.uint64)
        digests = digests ^ (self.reasons[positions] == Reason.REDO)
        # Nothing is known to have changed for a day that is asked about again, so its dependants are not due yet.
        has_input = self.input_keys.has_input[positions] & (self.reasons[positions] != Reason.ASKED_AGAIN)
        log.set(self.due[has_input], State.DONE, 0, digests[has_input])
        log.set(self.due[~has_input], State.NO_INPUT, 0)
        return log


def find_work(
    target: Target, available: AvailableInputs, steps: np.ndarray, redo: range, stuck: Collection[int] = ()
) -> Work:
    """`redo` are the steps to make whatever their inputs; `stuck` those that this run has failed to remake."""
    log, index = target.log, steps - target.log.origin
    input_keys = available.input_keys(steps)
    states, finished = log.state[index], target.finished[index]
    reasons = np.full(len(steps), Reason.UP_TO_DATE, np.int8)
    work = Work(target, available, steps, input_keys, reasons, blocked=np.zeros(len(steps), bool))

    is_current = (log.input_key[index] == input_keys.own) & np.isin(states, SETTLED)
    for state in map(State, np.unique(states)):
        for has_input in (True, False):
            chosen = ~is_current & ~finished & (states == state) & (input_keys.has_input == has_input)
            reasons[chosen] = reason_for_unfinished(state, has_input)
    for position in np.flatnonzero(~is_current & finished).tolist():
        reasons[position] = _judge_finished(work, position)
    was_tried_in_vain = (reasons == Reason.NEW) & (states == State.NO_INPUT) & (log.provenance[index] != "")
    for position in np.flatnonzero(was_tried_in_vain).tolist():
        made = Provenance.parse(log.provenance[index[position]])
        reasons[position] = reason_for_fruitless(made, changes_since(made, available, int(steps[position])), available)
    for position in np.flatnonzero(is_current & ~finished & (states == State.NO_INPUT) & input_keys.has_input).tolist():
        if available.may_be_filled_in(int(steps[position])):
            reasons[position] = Reason.ASKED_AGAIN
    forced = (steps >= redo.start) & (steps < redo.stop)
    reasons[forced], work.blocked[forced] = Reason.REDO, False
    if target.product.recurrent:
        _choose_replays(work, forced, np.isin(steps, list(stuck)))

    due = reasons < FIRST_NOT_DUE
    has_nothing_stored = ~finished & ((log.input_key[index] == NEVER_WRITTEN) | (states == State.NO_INPUT))
    empty = due & ~input_keys.has_input & has_nothing_stored
    work.due, work.empty = steps[due & ~empty], steps[empty]
    if work.no_checkpoint is not None:
        work.due = work.due[work.due < work.no_checkpoint]
    return work


def _judge_finished(work: Work, position: int) -> Reason:
    log, step = work.target.log, int(work.steps[position])
    at = step - log.origin
    if log.rejected_key[at] == work.input_keys.own[position]:
        work.blocked[position] = True
        return Reason.KEPT if log.freshness[at] == Freshness.KEPT else Reason.OUTDATED
    made = Provenance.parse(log.provenance[at])
    changes = changes_since(made, work.available, step)
    if not work.input_keys.has_input[position] and not changes.gone:
        changes.note_gone(next(need.name for need in work.target.product.needs if need.essential), [step])
    reason = reason_for_finished(State(log.state[at]), made, changes, work.available)
    if reason < FIRST_NOT_DUE:
        work.changes[step] = changes
    else:
        work.blocked[position] = True
    return reason


def _choose_replays(work: Work, forced: np.ndarray, stuck: np.ndarray) -> None:
    """Turn the reasons of single steps into stretches that begin at a checkpoint."""
    log, steps, reasons = work.target.log, work.steps, work.reasons
    finished = work.target.finished[steps - log.origin]
    for position in np.flatnonzero(finished).tolist():
        step = int(steps[position])
        made = Provenance.parse(log.provenance[step - log.origin])
        work.chains[step] = made.chain
        if made.previous != work.chains.get(step - 1, 0):
            after_change = {Reason.UP_TO_DATE: Reason.UPSTREAM_CHANGED, Reason.KEPT: Reason.OUTDATED}
            reasons[position] = after_change.get(reasons[position], reasons[position])
    saved = Checkpoints(work.target.location).by_step()
    can_start = np.array([work.chains.get(step - 1) in saved.get(step - 1, ()) for step in steps.tolist()], bool)
    can_start[:1] = True
    wanted, blocked = reasons < FIRST_NOT_DUE, work.blocked | stuck

    replayed = np.zeros(len(steps), bool)
    if forced.any():
        stretch = forced_replay(int(forced.argmax()), blocked, can_start)
        if blocked[stretch].any():
            raise RequestError(
                f"{work.target.location} cannot be redone from {date.fromordinal(steps[forced][0])}: it has no saved "
                f"state there, and inputs before that day have gone. Start on {date.fromordinal(steps[stretch.start])}."
            )
        replayed[stretch] = True
    if last := last_replay(wanted, blocked, can_start):
        replayed[last] = True
    new = np.arange(len(steps)) > np.flatnonzero(finished).max(initial=-1)
    if (new & ~replayed).any():
        work.no_checkpoint = int(steps[new][0])

    reasons[wanted & ~replayed & ~new] = Reason.OUTDATED
    after_cause = np.maximum.accumulate(wanted & replayed)
    reasons[replayed & ~wanted] = np.where(after_cause, Reason.UPSTREAM_CHANGED, Reason.REPLAYED)[replayed & ~wanted]
