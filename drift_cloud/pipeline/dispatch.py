"""From a store's work to tasks."""

from collections.abc import Iterator

import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.guard import Guard
from drift_cloud.pipeline.planning.provenance import Provenance, checkpoint_at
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
        guards = {step: _guard(work, step) for step in due if work.loss_policy(step)}
        gone = {name: sorted(days) for name, days in work.gone.get(due[0], {}).items()}
        files = pack_files(work.available.files_for(due))
        recurrence = _recurrence(work, due) if product.recurrent else None
        yield Task(product, folder, lease, due, stored, files, guards, gone, recurrence)


def _guard(work: Work, step: int) -> Guard:
    day, added = work.target.log[step], work.added_files.get(step, frozenset())
    was_complete = Provenance.parse(day.provenance).complete
    return Guard(bool(day.state != State.NO_INPUT), was_complete, added, work.loss_policy(step))


def _recurrence(work: Work, due: tuple[int, ...]) -> Recurrence:
    saves = frozenset(step for step in due if step == due[-1] or step > work.due[-1] - _LAST_CHECKPOINTS)
    return Recurrence(checkpoint_at(work.target.log, due[0] - 1), {step: work.input_key(step) for step in due}, saves)
