"""What one store needs: the facts of its steps, from its log and its inputs, and what is decided on them."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.pipeline.planning.decide import FRESHNESS, CannotRedoError, Decision, Facts, LossPolicy, Reason, decide
from drift_cloud.pipeline.planning.keys import next_checkpoint_id, redone_output_id
from drift_cloud.pipeline.planning.notes import Notes
from drift_cloud.pipeline.planning.provenance import AvailableInputs, Provenance, changes_since, checkpoint_at
from drift_cloud.pipeline.planning.targets import Target
from drift_cloud.states import SETTLED, Freshness, State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.day_log import NEVER_WRITTEN, DayLog


class Work:
    """`keys` and `reasons` have an entry for each of `steps`. `due`, `empty` and `no_checkpoint` are steps.

    `redo` are the steps to make whatever their inputs, and `stuck` those that this run has failed to remake.
    """

    def __init__(
        self, target: Target, available: AvailableInputs, steps: np.ndarray, redo: range, stuck: Collection[int] = ()
    ) -> None:
        self.target, self.available, self.steps, self.keys = target, available, steps, available.input_keys(steps)
        # By step, for a cumulative product: the days of each need that went into its maps, and have gone.
        self.gone: dict[int, dict[str, set[int]]] = {}
        self.added_files: dict[int, frozenset[str]] = {}
        self.notes = Notes(available)
        facts = self._facts(redo, stuck)
        try:
            self._decision = decision = self._decide(facts)
        except CannotRedoError as error:
            asked, start = date.fromordinal(steps[facts.asked_to_redo][0]), date.fromordinal(steps[error.start])
            raise RequestError(
                f"{target.location} cannot be redone from {asked}: it has no saved state there, and inputs before that "
                f"day have gone. Start on {start}."
            ) from None
        self.reasons, self.due, self.empty = decision.reasons, steps[decision.due], steps[decision.empty]
        self.no_checkpoint = None if decision.no_checkpoint is None else int(steps[decision.no_checkpoint])

    def place(self, step: int) -> int:
        return int(np.searchsorted(self.steps, step))

    def input_key(self, step: int) -> int:
        return int(self.keys.own[self.place(step)])

    def loss_policy(self, step: int) -> LossPolicy:
        return LossPolicy(self._decision.loss_policies[self.place(step)])

    def is_redone(self, step: int) -> bool:
        return bool(self.reasons[self.place(step)] == Reason.REDO)

    def writes_anything(self) -> bool:
        if len(self.due) or self.no_checkpoint is not None:
            return True
        return replace(self.target, log=self.judged()).has_unsaved_changes

    def judged(self) -> DayLog:
        """The store's log, with what was found of the steps that no task will compute."""
        log, rejected_keys = self.target.log.copy(), np.where(self._decision.blocked, self.keys.own, np.uint64(0))
        for reason, freshness in FRESHNESS.items():
            log.set_freshness(self.steps[self.reasons == reason], freshness, rejected_keys[self.reasons == reason])
        log.set(self.empty, State.NO_INPUT, self.keys.own[self._decision.empty])
        log.update(np.fromiter(self._new_notes, int), note=list(self._new_notes.values()))
        return log

    def foreseen(self) -> DayLog:
        """The log as dependants would see it if every task went well.

        Nobody knows yet whether a step's `content` will change, so a dry run counts its dependants as due. The run
        leaves them if it comes out the same.
        """
        log, is_due, ids = self.judged(), self._decision.due, self.keys.output_ids.copy()
        for place in np.flatnonzero(is_due).tolist() if self.target.product.recurrent else ():
            previous = int(ids[place - 1]) if place and is_due[place - 1] else checkpoint_at(log, self.steps[place] - 1)
            ids[place] = next_checkpoint_id(previous, int(self.keys.own[place]))
        for place in np.flatnonzero(is_due & (self.reasons == Reason.REDO)).tolist():
            ids[place] = redone_output_id(int(ids[place]), int(log[self.steps[place]].output_id))
        # Nothing is known to have changed for a day that is asked about again, so its dependants are not due yet.
        gives_data = is_due & self.keys.has_input & (self.reasons != Reason.ASKED_AGAIN)
        log.set(self.due, State.NO_INPUT, 0)
        log.set(self.steps[gives_data], State.DONE, 0, ids[gives_data])
        return log

    @cached_property
    def _new_notes(self) -> dict[int, str]:
        """By step. A day without input keeps the note that it has, unless the store has come to need others."""
        target, days = self.target, self.target.log[self.steps]
        has_other_needs = bool(target.store and target.store.attrs.get("needs") != target.attrs["needs"])
        lacks_note = (days.note == "") | ((days.provenance == "") & has_other_needs)
        wanted = self._decision.empty | ((days.state == State.NO_INPUT) & lacks_note & ~self._decision.due)
        notes, nothing = self.notes.of_done_days(target.log), Provenance(target.product.version)
        for place in np.flatnonzero(wanted).tolist():
            step, text = int(self.steps[place]), "" if self._decision.empty[place] else days.provenance[place]
            if Provenance.is_exact(text):
                made = Provenance.parse(text)
            else:
                # Format 1 did not list the files that gave nothing.
                made = self.available.provenance(step) if self.keys.has_input[place] else nothing
            notes[step] = self.notes.completed("", step, State.NO_INPUT, made)
        return notes

    def _decide(self, facts: Facts) -> Decision:
        """A recurrence steps back from each checkpoint that it would start from and that proves to be damaged."""
        product, checkpoints = self.target.product, Checkpoints(self.target.location)
        while True:
            decision = decide(facts, product.recurrent, product.cumulative)
            is_start = np.diff(decision.due, prepend=False) & decision.due & facts.has_checkpoint_before
            before = (self.steps[is_start] - 1).tolist()
            are_sound = [checkpoints.is_sound(step, checkpoint_at(self.target.log, step)) for step in before]
            if all(are_sound):
                return decision
            facts.has_checkpoint_before[is_start] = are_sound

    def _facts(self, redo: range, stuck: Collection[int]) -> Facts:
        steps, days = self.steps, self.target.log[self.steps]
        facts = Facts(
            days.state,
            is_finished=np.isin(steps, self.target.finished),
            is_current=(days.input_key == self.keys.own) & np.isin(days.state, SETTLED),
            has_input=self.keys.has_input,
            was_never_written=days.input_key == NEVER_WRITTEN,
            gave_nothing=(days.state == State.NO_INPUT) & (days.provenance != ""),
            was_rejected=days.rejected_key == self.keys.own,
            was_kept=days.freshness == Freshness.KEPT,
            asked_to_redo=(steps >= redo.start) & (steps < redo.stop),
            is_stuck=np.isin(steps, list(stuck)),
        )
        # The keys settle most days. Comparing provenance costs far more, so only the others get that.
        is_in_doubt = np.where(facts.is_finished, ~facts.was_rejected, facts.gave_nothing & facts.has_input)
        for place in np.flatnonzero(is_in_doubt & ~facts.is_current).tolist():
            # Version 0.2 presumed a provenance for some days that had never had a file, and so passed over late ones.
            if facts.is_finished[place] or Provenance.is_exact(days.provenance[place]):
                self._compare(facts, place, Provenance.parse(days.provenance[place]))
        for place in np.flatnonzero(facts.is_current & ~facts.is_finished & facts.has_input).tolist():
            facts.may_be_filled_in[place] = self.available.may_be_filled_in(int(steps[place]))
        if self.target.product.recurrent:
            saved = Checkpoints(self.target.location).by_step()
            after: dict[int, int] = {}
            for place in np.flatnonzero(facts.is_finished).tolist():
                step, made = int(steps[place]), Provenance.parse(days.provenance[place])
                facts.state_before_changed[place], after[step] = made.previous != after.get(step - 1, 0), made.chain
            facts.has_checkpoint_before[:] = [after.get(step) in saved.get(step, ()) for step in (steps - 1).tolist()]
        return facts

    def _compare(self, facts: Facts, place: int, made: Provenance) -> None:
        step, product = int(self.steps[place]), self.target.product
        changes = changes_since(made, self.available, step)
        facts.lost_input[place], facts.upstream_changed[place] = bool(changes.gone), changes.upstream
        # More rows can rightly empty a map, as when they fill a gap in a track, so they count as another file would.
        facts.file_added[place] = bool(changes.added) or changes.grown
        facts.file_reissued[place] = bool(changes.reissued)
        facts.file_replaced_by_another[place] = changes.doubtful
        facts.older_method[place] = made.version != product.version
        facts.channels_added[place] = made.private_settings != self.available.private_settings
        self.added_files[step] = frozenset(map(str, changes.added))
        if product.cumulative and facts.is_finished[place] and not facts.asked_to_redo[place]:
            self.gone[step] = changes.gone
