"""From a store's work to tasks, and from their outcomes back to its log."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.guard import Guard, LossPolicy
from drift_cloud.pipeline.inputs.inventory import as_ranges
from drift_cloud.pipeline.migration import checkpoint_at
from drift_cloud.pipeline.planning.keys import digest_of
from drift_cloud.pipeline.planning.provenance import Changes, Provenance, Slot, Upstream
from drift_cloud.pipeline.planning.reasons import Reason
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.task import Outcome, Recurrence, Task, pack_files
from drift_cloud.states import HAS_DATA, Freshness, State
from drift_cloud.stores.day_log import UNSETTLED

# A run's last days are saved too: tomorrow's input can change the last four, since the optimal merge looks ahead.
_LAST_CHECKPOINTS = 5


def tasks_of(work: Work, folder: Location, lease: Location) -> Iterator[Task]:
    """One for each chunk with steps that are due. Those of a recurrence must be taken as the one before is recorded."""
    target, product = work.target, work.target.product
    finished = set(target.log.steps[target.finished].tolist())
    breaks = np.diff((work.due - target.log.origin) // target.chunk_steps) != 0
    if product.recurrent:
        breaks |= np.diff(work.due) != 1
    for steps in np.split(work.due, np.flatnonzero(breaks) + 1) if len(work.due) else ():
        due, log = tuple(steps.tolist()), target.log
        first = due[0] - (due[0] - log.origin) % target.chunk_steps
        chunk = log.stretch(first, first + target.chunk_steps)
        stored = tuple(chunk.steps[chunk.holds_values].tolist())
        guards = {step: _guard(work, step) for step in due if step in finished and work.reason(step) != Reason.REDO}
        gone = {name: sorted(days) for name, days in work.changes.get(due[0], Changes()).gone.items() if guards}
        files = pack_files(work.available.files_for(due))
        recurrence = _recurrence(work, due) if product.recurrent else None
        yield Task(product, folder, lease, due, stored, files, guards, gone, recurrence)


def record_outcome(work: Work, step: int, outcome: Outcome) -> None:
    log = work.target.log
    if outcome.damaged:
        log.set_damaged(step, outcome.note)
        return
    own = int(work.input_keys.own[work.position(step)])
    if outcome.rejected:
        log.set_freshness(step, Freshness.OUTDATED, rejected=own)
    elif outcome.unchanged:
        log.set_freshness(step, Freshness.STALE, fault=outcome.note)
    elif outcome.state == State.FAILED:
        log.set(step, State.FAILED, UNSETTLED, note=outcome.note)
    else:
        digest = _digest(work, step, outcome) if outcome.state in HAS_DATA else 0
        log.set(step, outcome.state, own, digest, outcome.note, _provenance(work, step, outcome).text())


def _guard(work: Work, step: int) -> Guard:
    log, changes = work.target.log, work.changes.get(step, Changes())
    at = step - log.origin
    if changes.doubtful:
        policy = LossPolicy.EACH_CELL
    elif changes.reissued and not work.target.product.recurrent:
        policy = LossPolicy.EACH_MAP
    else:
        policy = LossPolicy.ANYTHING
    was_complete = Provenance.parse(log.provenance[at]).complete
    return Guard(bool(log.state[at] != State.NO_INPUT), was_complete, frozenset(map(str, changes.added)), policy)


def _recurrence(work: Work, due: tuple[int, ...]) -> Recurrence:
    input_keys = {step: int(work.input_keys.own[work.position(step)]) for step in due}
    saves = frozenset(step for step in due if step == due[-1] or step > work.due[-1] - _LAST_CHECKPOINTS)
    return Recurrence(checkpoint_at(work.target.log, due[0] - 1), input_keys, saves)


def _digest(work: Work, step: int, outcome: Outcome) -> int:
    if outcome.content_hash is not None:
        return digest_of(outcome.content_hash)
    digest = outcome.chain or int(work.input_keys.digests[work.position(step)])
    if outcome.state == State.INCOMPLETE:
        # Dependants follow when a later try skips other files, or none.
        digest = digest_of(digest, outcome.note)
    if work.reason(step) == Reason.REDO:
        # The inputs may have changed in a way that cannot be seen, so dependants must follow.
        digest = digest_of(digest, int(work.target.log.output_id[step - work.target.log.origin]))
    return digest


def _provenance(work: Work, step: int, outcome: Outcome) -> Provenance:
    log, product = work.target.log, work.target.product
    made = replace(work.available.provenance(step, outcome.skipped), complete=outcome.state != State.INCOMPLETE)
    if product.recurrent:
        return replace(made, previous=checkpoint_at(log, step - 1), chain=outcome.chain)
    if product.cumulative and step in work.changes and work.reason(step) != Reason.REDO:
        return _with_gone(made, work.changes[step], Provenance.parse(log.provenance[step - log.origin]))
    return made


def _with_gone(made: Provenance, changes: Changes, before: Provenance) -> Provenance:
    """A cumulative step still holds what it took from the inputs that have gone."""
    files, stores = dict(made.files), dict(made.stores)
    for name, days in changes.gone.items():
        if name in before.stores:
            now = stores.get(name, Upstream(0, []))
            stores[name] = Upstream(now.digest, as_ranges(now.steps() | days))
        else:
            files[name] = {**files.get(name, {}), **dict.fromkeys(days, Slot(0, ()))}
    return replace(made, files=files, stores=stores)
