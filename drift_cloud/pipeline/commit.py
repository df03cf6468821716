"""The only writer of a store's day log. It runs in the client, and records a step only after its data is written."""

from dataclasses import replace
from datetime import date

import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.inputs.inventory import as_ranges
from drift_cloud.pipeline.planning import losses
from drift_cloud.pipeline.planning.keys import digest_of, redone_output_id
from drift_cloud.pipeline.planning.provenance import Provenance, Slot, Upstream, checkpoint_at
from drift_cloud.pipeline.planning.targets import Target
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.recovery import recover
from drift_cloud.pipeline.task import Outcome, Outcomes
from drift_cloud.states import HAS_DATA, Freshness, State
from drift_cloud.stores.day_log import NEVER_WRITTEN, UNSETTLED, DayLog
from drift_cloud.stores.lease import confirm
from drift_cloud.stores.overwriting import Overwriting
from drift_cloud.stores.replacement import Replacement
from drift_cloud.stores.root import arrays_of
from drift_cloud.stores.store import Store


def begin(work: Work, lease: Location) -> Outcomes:
    """Publish the store, and save what was found of the steps that are not due. Returns those that failed already."""
    target, failed = work.target, {}
    target.log = work.judged()
    if (step := work.no_checkpoint) is not None:
        cause = f"no saved state leads to {date.fromordinal(step)}, and earlier days cannot be made again"
        failed[step] = Outcome(State.FAILED, f"{cause}. Restore the checkpoints or the inputs.", may_be_torn=True)
        record(work, step, failed[step])
    if len(work.due) or target.has_unsaved_changes:
        confirm(lease)
        target.publish()
        save(target)
        Overwriting(target.written_at).clear()
        withdraw(work)
    return failed


def withdraw(work: Work) -> None:
    """No due step counts as done while its data is being replaced. A finished one keeps its values and its past."""
    log, finished = work.target.log, np.intersect1d(work.due, work.target.finished)
    log.set(np.setdiff1d(work.due, finished), State.NOT_RUN, UNSETTLED)
    log.set_freshness(finished, Freshness.STALE)
    log.update(finished[log[finished].state == State.DONE], state=State.INCOMPLETE)
    save(work.target)


def record(work: Work, step: int, outcome: Outcome) -> None:
    """Enter how a step ended, for the next `save`."""
    log = work.target.log
    if outcome.damaged:
        log.set_damaged(step, outcome.note)
    elif outcome.rejected:
        log.set_freshness(step, Freshness.OUTDATED, rejected_key=work.input_key(step))
    elif outcome.unchanged:
        log.set_freshness(step, Freshness.STALE, fault=outcome.note)
    elif outcome.state == State.FAILED:
        log.set(step, State.FAILED, UNSETTLED if outcome.may_be_torn else NEVER_WRITTEN, note=outcome.note)
    else:
        output_id, made = _output_id(work, step, outcome), _provenance(work, step, outcome)
        note = work.notes.completed(outcome.note, step, outcome.state, made)
        log.set(step, outcome.state, work.input_key(step), output_id, note=note, provenance=made.text())


def save(target: Target) -> None:
    """Write what has changed in the log."""
    assert target.store is not None
    target.store.write_log(target.log, target.saved)
    target.saved = target.log.copy()


def finish(target: Target) -> None:
    """Finished steps that were not remade after all are done again."""
    recover(target.log, target.written_at)
    save(target)
    Overwriting(target.written_at).clear()


def change_over(target: Target, lease: Location) -> None:
    """Put a successor in its store's place, unless it lacks a day that it must keep."""
    assert target.replaced is not None
    if (old := target.must_keep) is not None:
        steps, log = old.steps[old.holds_values], target.log.until(max(target.log.stop, old.stop))
        if lost := steps[~np.isin(log[steps].state, HAS_DATA)].tolist():
            cause = log[lost[0]].note or State(log[lost[0]].state).label
            raise losses.refusal(
                target, f"{losses.some_of(lost)} could not be made again ({cause}), so it is as it was"
            )
    confirm(lease)
    successor = Replacement(target.location)
    successor.declare_ready(arrays_of(target.replaced.layout))
    successor.take_over()
    Overwriting(target.location).clear()
    target.store, target.replaced = Store.open(target.location), None


def save_repairs(store: Store, log: DayLog) -> None:
    """Outside a run."""
    store.write_log(log, store.read_log())


def _output_id(work: Work, step: int, outcome: Outcome) -> int:
    if outcome.state not in HAS_DATA:
        return 0
    if outcome.content_hash is not None:
        return digest_of(outcome.content_hash)
    made = outcome.checkpoint_id or int(work.keys.output_ids[work.place(step)])
    if outcome.state == State.INCOMPLETE:
        # Dependants follow when a later try skips other files, or none.
        made = digest_of(made, outcome.note)
    return redone_output_id(made, int(work.target.log[step].output_id)) if work.is_redone(step) else made


def _provenance(work: Work, step: int, outcome: Outcome) -> Provenance:
    log = work.target.log
    made = replace(work.available.provenance(step, outcome.skipped), complete=outcome.state != State.INCOMPLETE)
    if work.target.product.recurrent:
        return replace(made, previous=checkpoint_at(log, step - 1), chain=outcome.checkpoint_id)
    # A cumulative step still holds what it took from the inputs that have gone.
    files, stores = dict(made.files), dict(made.stores)
    for name, days in work.gone.get(step, {}).items():
        if name in Provenance.parse(log[step].provenance).stores:
            now = stores.get(name, Upstream(0, []))
            stores[name] = Upstream(now.digest, as_ranges(now.steps() | days))
        else:
            files[name] = {**files.get(name, {}), **dict.fromkeys(days, Slot(0, ()))}
    return replace(made, files=files, stores=stores)
