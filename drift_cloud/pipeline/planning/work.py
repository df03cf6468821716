"""What one store needs: a reason for each of its steps, found from its record and what is there to make them from."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.pipeline.planning.changes import Changes, changes_since
from drift_cloud.pipeline.planning.keys import Fingerprints, chained
from drift_cloud.pipeline.planning.provenance import Provenance
from drift_cloud.pipeline.planning.reasons import (
    FIRST_NOT_DUE,
    STANDINGS,
    Reason,
    reason_for_finished,
    reason_for_fruitless,
    reason_for_unfinished,
)
from drift_cloud.pipeline.planning.replays import forced_replay, last_replay
from drift_cloud.pipeline.planning.supply import Supply
from drift_cloud.pipeline.planning.targets import Target
from drift_cloud.states import SETTLED, Standing, State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.day_log import NEVER_WRITTEN, Record


@dataclass
class Work:
    """`reasons`, `fingerprints` and `blocked` have an entry for each of `steps`, which are in order.

    A step is `blocked` if something that it was made from has gone. `chains` names each state of a recurrence, and
    `stranded` is its first new step if there is no saved state to go on from.
    """

    target: Target
    supply: Supply
    steps: np.ndarray
    fingerprints: Fingerprints
    reasons: np.ndarray
    blocked: np.ndarray
    changes: dict[int, Changes] = field(default_factory=dict)
    chains: dict[int, int] = field(default_factory=dict)
    stranded: int | None = None
    # The steps that have nothing to be made from and nothing to remove, and need only be recorded.
    empty: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    # Those that tasks compute.
    due: np.ndarray = field(default_factory=lambda: np.zeros(0, int))

    def position(self, step: int) -> int:
        return int(np.searchsorted(self.steps, step))

    def reason(self, step: int) -> Reason:
        return Reason(self.reasons[self.position(step)])

    def writes_anything(self) -> bool:
        if len(self.due) or self.stranded is not None:
            return True
        return replace(self.target, record=self.judged()).has_unsaved_changes

    def judged(self) -> Record:
        """The store's record, with what was found of the steps that no task will compute."""
        record, own = self.target.record.copy(), self.fingerprints.own
        for reason, standing in STANDINGS.items():
            chosen = self.reasons == reason
            record.set_standing(self.steps[chosen], standing, np.where(self.blocked, own, np.uint64(0))[chosen])
        record.set(self.empty, State.NO_INPUT, own[np.searchsorted(self.steps, self.empty)])
        return record

    def foreseen(self) -> Record:
        """The record as dependants would see it if every task went well."""
        record, positions = self.judged(), np.searchsorted(self.steps, self.due)
        digests = self.fingerprints.digests[positions]
        if self.target.product.recurrent:
            chains = dict(self.chains)
            for step, own in zip(self.due.tolist(), self.fingerprints.own[positions].tolist(), strict=True):
                chains[step] = chained(chains.get(step - 1, 0), own)
            digests = np.array([chains[step] for step in self.due.tolist()], np.uint64)
        digests = digests ^ (self.reasons[positions] == Reason.REDO)
        # Nothing is known to have changed for a day that is asked about again, so its dependants are not due yet.
        fed = self.fingerprints.fed[positions] & (self.reasons[positions] != Reason.ASKED_AGAIN)
        record.set(self.due[fed], State.DONE, 0, digests[fed])
        record.set(self.due[~fed], State.NO_INPUT, 0)
        return record


def find_work(target: Target, supply: Supply, steps: np.ndarray, redo: range, stuck: Collection[int] = ()) -> Work:
    """`redo` are the steps to make whatever their inputs; `stuck` those that this run has failed to remake."""
    record, index = target.record, steps - target.record.origin
    fingerprints = supply.fingerprints(steps)
    states, finished = record.state[index], target.finished[index]
    reasons = np.full(len(steps), Reason.UP_TO_DATE, np.int8)
    work = Work(target, supply, steps, fingerprints, reasons, blocked=np.zeros(len(steps), bool))

    is_current = (record.fingerprint[index] == fingerprints.own) & np.isin(states, SETTLED)
    for state in map(State, np.unique(states)):
        for is_fed in (True, False):
            chosen = ~is_current & ~finished & (states == state) & (fingerprints.fed == is_fed)
            reasons[chosen] = reason_for_unfinished(state, is_fed)
    for position in np.flatnonzero(~is_current & finished).tolist():
        reasons[position] = _judge_finished(work, position)
    was_tried_in_vain = (reasons == Reason.NEW) & (states == State.NO_INPUT) & (record.provenance[index] != "")
    for position in np.flatnonzero(was_tried_in_vain).tolist():
        made = Provenance.parse(record.provenance[index[position]])
        reasons[position] = reason_for_fruitless(made, changes_since(made, supply, int(steps[position])), supply)
    for position in np.flatnonzero(is_current & ~finished & (states == State.NO_INPUT) & fingerprints.fed).tolist():
        if supply.may_be_filled_in(int(steps[position])):
            reasons[position] = Reason.ASKED_AGAIN
    forced = (steps >= redo.start) & (steps < redo.stop)
    reasons[forced], work.blocked[forced] = Reason.REDO, False
    if target.product.recurrent:
        _choose_replays(work, forced, np.isin(steps, list(stuck)))

    due = reasons < FIRST_NOT_DUE
    has_nothing_stored = ~finished & ((record.fingerprint[index] == NEVER_WRITTEN) | (states == State.NO_INPUT))
    empty = due & ~fingerprints.fed & has_nothing_stored
    work.due, work.empty = steps[due & ~empty], steps[empty]
    if work.stranded is not None:
        work.due = work.due[work.due < work.stranded]
    return work


def _judge_finished(work: Work, position: int) -> Reason:
    record, step = work.target.record, int(work.steps[position])
    at = step - record.origin
    if record.declined[at] == work.fingerprints.own[position]:
        work.blocked[position] = True
        return Reason.KEPT if record.standing[at] == Standing.KEPT else Reason.OUTDATED
    made = Provenance.parse(record.provenance[at])
    changes = changes_since(made, work.supply, step)
    if not work.fingerprints.fed[position] and not changes.gone:
        changes.note_gone(next(need.name for need in work.target.product.needs if need.essential), [step])
    reason = reason_for_finished(State(record.state[at]), made, changes, work.supply)
    if reason < FIRST_NOT_DUE:
        work.changes[step] = changes
    else:
        work.blocked[position] = True
    return reason


def _choose_replays(work: Work, forced: np.ndarray, stuck: np.ndarray) -> None:
    """Turn the reasons of single steps into stretches that begin at a checkpoint."""
    record, steps, reasons = work.target.record, work.steps, work.reasons
    finished = work.target.finished[steps - record.origin]
    for position in np.flatnonzero(finished).tolist():
        step = int(steps[position])
        made = Provenance.parse(record.provenance[step - record.origin])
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
        work.stranded = int(steps[new][0])

    reasons[wanted & ~replayed & ~new] = Reason.OUTDATED
    after_cause = np.maximum.accumulate(wanted & replayed)
    reasons[replayed & ~wanted] = np.where(after_cause, Reason.UPSTREAM_CHANGED, Reason.REPLAYED)[replayed & ~wanted]
