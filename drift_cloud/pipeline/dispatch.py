"""From a store's work to tasks."""

from collections.abc import Iterator

import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.guard import Guard
from drift_cloud.pipeline.planning.decide import LossPolicy
from drift_cloud.pipeline.planning.provenance import Provenance, changes_since, checkpoint_at
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.task import Recurrence, Task, pack_files
from drift_cloud.states import State

# A run's last days are saved too: tomorrow's input can change the last four, since the optimal merge looks ahead.
_LAST_CHECKPOINTS = 5


def tasks_of(work: Work, folder: Location, lease: Location) -> Iterator[Task]:
    """One for each chunk with steps that are due. Those of a recurrence must be taken as the one before is recorded."""
    target, product = work.target, work.target.product
    breaks = np.diff(target.chunk_starts(work.due)) != 0
    if product.recurrent:
        breaks |= np.diff(work.due) != 1
    for steps in np.split(work.due, np.flatnonzero(breaks) + 1) if len(work.due) else ():
        due, first = tuple(steps.tolist()), target.chunk_starts(steps)[0]
        chunk = np.arange(first, min(first + target.chunk_steps, target.log.stop))
        stored = tuple(chunk[target.log[chunk].holds_values].tolist())
        guards = {step: guard for step in due if (guard := _guard(work, step))}
        gone = {name: sorted(days) for name, days in work.gone.get(due[0], {}).items()}
        files = pack_files(work.available.files_for(due))
        recurrence = _recurrence(work, due) if product.recurrent else None
        yield Task(product, folder, lease, due, stored, files, guards, gone, recurrence, target.written_at)


def _guard(work: Work, step: int) -> Guard | None:
    target, old = work.target, work.target.must_keep
    if policy := work.loss_policy(step):
        day, added = target.log[step], work.added_files.get(step, frozenset())
        return Guard(bool(day.state != State.NO_INPUT), Provenance.parse(day.provenance).complete, added, policy)
    # Monthly maps are drawn from a period, and a shorter one may rightly leave some empty.
    if old is None or target.product.schema.axis != "time" or not old.origin <= step < old.stop:
        return None
    if not old[step].holds_values:
        return None
    made = Provenance.parse(old[step].provenance)
    changes = changes_since(made, work.available, step)
    policy = LossPolicy.EACH_MAP if changes.reissued and not target.product.recurrent else LossPolicy.SOME_VALUE
    return Guard(True, made.complete, frozenset(map(str, changes.added)), policy, is_for_successor=True)


def _recurrence(work: Work, due: tuple[int, ...]) -> Recurrence:
    saves = frozenset(step for step in due if step == due[-1] or step > work.due[-1] - _LAST_CHECKPOINTS)
    return Recurrence(checkpoint_at(work.target.log, due[0] - 1), {step: work.input_key(step) for step in due}, saves)
