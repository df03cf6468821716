"""The one executor: a stage's tasks as a dask `map_blocks`, with each outcome recorded as it comes back."""

import uuid
from collections.abc import Callable, Iterator, Sequence

import dask.array as da
import numpy as np
from distributed import Client, as_completed, futures_of

from drift_cloud.pipeline.fingerprints import digest_of
from drift_cloud.pipeline.plan import Plan, Work
from drift_cloud.pipeline.task import Outcomes, Task
from drift_cloud.storage import Location
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.lease import confirm
from drift_cloud.stores.record import HAS_DATA, SETTLED, UNSETTLED, State


def execute(
    plan: Plan, works: Sequence[Work], lease: Location, client: Callable[[], Client], advance: Callable[[int], None]
) -> None:
    """Settle the work of one stage. Only this process writes records, and only after a task has written its data."""
    by_name = {work.target.product.name: work for work in works}
    tasks = [task for work in works for task in plan.tasks(work, lease)]
    for work in works:
        _open_for_writing(work, lease)
    recurrent = any(task.product.recurrent for task in tasks)
    for batch in [[task] for task in tasks] if recurrent else [tasks] if tasks else []:
        for finished in _map_blocks(batch, client()):
            confirm(lease)
            for name, work in by_name.items():
                mine = [outcomes for task, outcomes in finished if task.product.name == name]
                _record(work, {step: outcome for outcomes in mine for step, outcome in outcomes.items()})
            advance(sum(len(task.steps) for task, _ in finished))
            if recurrent and any(state == State.FAILED for _, outcomes in finished for state, _ in outcomes.values()):
                return
    for work in works if recurrent else ():
        _prune_checkpoints(work)


def build_graph(tasks: Sequence[Task]) -> da.Array:
    """One block for each task, whose value is its outcomes."""
    cells = np.empty(len(tasks), object)
    cells[:] = tasks
    token = uuid.uuid4().hex
    blocks = da.from_array(cells, chunks=1, name=f"tasks-{token}")
    name = f"{tasks[0].product.stage}-{token}"
    return blocks.map_blocks(_run_block, name=name, meta=np.empty(0, object))


def _run_block(cell: np.ndarray) -> np.ndarray:
    return np.array([cell[0].run()], object)


def _map_blocks(tasks: Sequence[Task], client: Client) -> Iterator[list[tuple[Task, Outcomes]]]:
    futures = futures_of(client.persist(build_graph(tasks)))
    try:
        for batch in as_completed(futures, with_results=True, raise_errors=False, loop=client.loop).batches():
            finished = []
            for future, result in batch:
                task = tasks[future.key[1]]
                if isinstance(result, np.ndarray):
                    finished.append((task, result[0]))
                else:
                    # The task never returned: it killed several workers in turn, or the cluster went away.
                    finished.append((task, task.failure(result[1] if isinstance(result, tuple) else result)))
            yield finished
    finally:
        if client.status == "running":
            client.cancel([future for future in futures if not future.done()])


def _open_for_writing(work: Work, lease: Location) -> None:
    """Publish the store, then withdraw the due steps, so that none counts as done while its data is being replaced."""
    target, record = work.target, work.target.record
    if not (len(work.due) or len(work.empty) or target.needs_publishing):
        return
    confirm(lease)
    store = target.publish()
    record.set(work.due, State.NOT_RUN, UNSETTLED)
    record.set(
        work.empty, State.NO_INPUT, np.array([work.fingerprints[step] for step in work.empty.tolist()], np.uint64)
    )
    store.write_record(record, [*work.due.tolist(), *work.empty.tolist()])


def _record(work: Work, outcomes: Outcomes) -> None:
    target = work.target
    for step, (state, note) in outcomes.items():
        digest = work.digests[step] if state in HAS_DATA else 0
        if state == State.INCOMPLETE:
            # Dependants follow when a later try skips other files, or none.
            digest = digest_of(digest, note)
        target.record.set(step, state, work.fingerprints[step] if state in SETTLED else UNSETTLED, digest, note)
    if outcomes and target.store is not None:
        # A task also reports the chunk's other days, if it found them lost.
        work.due = np.union1d(work.due, list(outcomes))
        target.store.write_record(target.record, outcomes)


def _prune_checkpoints(work: Work) -> None:
    """Keep the current checkpoints at chunk ends, and those of the last days."""
    target, record = work.target, work.target.record
    steps = record.steps[np.isin(record.state, HAS_DATA)]
    steps = steps[((steps - record.origin + 1) % target.chunk_steps == 0) | (steps > steps.max(initial=0) - 4)]
    # An incomplete step's record holds no fingerprint, but such a step was due in this run.
    current = {step: work.fingerprints.get(step, record.fingerprint[step - record.origin]) for step in steps.tolist()}
    folder = Checkpoints(target.location).folder
    for name in set(folder.children()) - {Checkpoints.name(step, int(value)) for step, value in current.items()}:
        (folder / name).remove()
