"""The one executor: a stage's tasks as a dask `map_blocks`, with each outcome recorded as it comes back."""

import uuid
from collections.abc import Callable, Iterator, Sequence

import dask.array as da
import numpy as np
from distributed import futures_of

from drift_cloud.files.locations import Location
from drift_cloud.files.opening import InputFile
from drift_cloud.pipeline import commit
from drift_cloud.pipeline.cluster import Cluster
from drift_cloud.pipeline.dispatch import tasks_of
from drift_cloud.pipeline.jobs import Job, jobs_of, run_block
from drift_cloud.pipeline.planning.plan import Plan
from drift_cloud.pipeline.planning.provenance import checkpoint_at
from drift_cloud.pipeline.planning.targets import Target
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.task import Outcomes, Task
from drift_cloud.states import State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.lease import confirm

# The checkpoints that daily runs leave are kept for so long, so that a late input needs few older ones with it.
_RECENT_CHECKPOINT_DAYS = 16


class Executor:
    def __init__(self, plans: Sequence[Plan], lease: Location, cluster: Cluster) -> None:
        self._lease, self._cluster = lease, cluster
        self._plans = {target.location: plan for plan in plans for target in plan.targets}
        self._outcomes: dict[Location, Outcomes] = {store: {} for store in self._plans}

    def run(self, works: Sequence[Work], advance: Callable[[int], None]) -> None:
        """Settle works that can run side by side, or one recurrence."""
        for work in works:
            self.outcomes(work).update(commit.begin(work, self._lease))
        if works[0].target.product.recurrent:
            self._recur(works[0], advance)
        else:
            self._compute(works, [task for work in works for task in self._tasks(work)], advance)
        for work in works:
            if len(work.due):
                commit.finish(work.target)
        for work in works:
            has_changed = len(work.due) or work.target.replaced
            if work.target.replaced:
                commit.change_over(work.target, self._lease)
            if has_changed and work.target.product.recurrent:
                _prune_checkpoints(work.target)
            self._plan_of(work).settle(work)

    def outcomes(self, work: Work) -> Outcomes:
        """How each step of a store ended that this run computed."""
        return self._outcomes[work.target.location]

    def files_of_faulty_steps(self, works: Sequence[Work]) -> Iterator[InputFile]:
        for work in works:
            outcomes = self.outcomes(work).items()
            faulty = (step for step, outcome in outcomes if outcome.skipped or outcome.state == State.FAILED)
            yield from work.available.files_serving(faulty)

    def _plan_of(self, work: Work) -> Plan:
        return self._plans[work.target.location]

    def _tasks(self, work: Work) -> Iterator[Task]:
        return tasks_of(work, self._plan_of(work).folder, self._lease)

    def _recur(self, work: Work, advance: Callable[[int], None]) -> None:
        """One task after another. If a finished step cannot be remade, the rest goes on from a later checkpoint."""
        target, outcomes = work.target, self.outcomes(work)
        stuck: set[int] = set()
        while len(work.due):
            for task in self._tasks(work):
                self._compute([work], [task], advance)
                stop = next((step for step in task.steps if outcomes[step].stops_a_recurrence), None)
                if stop is not None:
                    break
            if stop is None or not outcomes[stop].unchanged:
                break
            stuck.add(stop)
            commit.finish(target)
            work = self._plan_of(work).around(work, stuck)
            commit.withdraw(work)

    def _compute(self, works: Sequence[Work], tasks: Sequence[Task], advance: Callable[[int], None]) -> None:
        by_store = {work.target.location: work for work in works}
        for finished in _map_blocks(jobs_of(tasks), self._cluster) if tasks else ():
            confirm(self._lease)
            for task, outcomes in finished:
                self._outcomes[task.store] |= outcomes
                for step, outcome in outcomes.items():
                    commit.record(by_store[task.store], step, outcome)
            for store in {task.store for task, _ in finished}:
                commit.save(by_store[store].target)
            advance(sum(len(task.steps) for task, _ in finished))


def build_graph(jobs: Sequence[Job]) -> da.Array:
    """One block for each job, whose value is its tasks' outcomes."""
    cells = np.empty(len(jobs), object)
    cells[:] = jobs
    token = uuid.uuid4().hex
    blocks = da.from_array(cells, chunks=1, name=f"tasks-{token}")
    name = f"{jobs[0].tasks[0].product.stage}-{token}"
    return blocks.map_blocks(run_block, name=name, meta=np.empty(0, object))


def _map_blocks(jobs: Sequence[Job], cluster: Cluster) -> Iterator[list[tuple[Task, Outcomes]]]:
    futures = futures_of(cluster.client().persist(build_graph(jobs)))
    for batch in cluster.finishing(futures):
        finished: list[tuple[Task, Outcomes]] = []
        for future, result in batch:
            tasks = jobs[future.key[1]].tasks
            if isinstance(result, np.ndarray):
                finished += zip(tasks, result[0], strict=True)
            else:
                # The job never returned: it killed several workers in turn, or the cluster went away.
                error = result[1] if isinstance(result, tuple) else result
                finished += [(task, task.failure(error)) for task in tasks]
        yield finished


def _prune_checkpoints(target: Target) -> None:
    """Keep the current checkpoints at chunk ends, and those of the last days.

    A change to an older day is therefore replayed from the start of its chunk, which needs the inputs of up to a month
    before that day. That is why concentration must be kept a month longer than any input may be late.
    """
    checkpoints, finished = Checkpoints(target.location), set(target.finished.tolist())
    recent = max(finished, default=0) - _RECENT_CHECKPOINT_DAYS
    for step, ids in checkpoints.by_step().items():
        is_wanted = target.chunk_starts(step + 1) == step + 1 or step > recent
        current = checkpoint_at(target.log, step) if is_wanted and step in finished else None
        for checkpoint_id in ids:
            if checkpoint_id != current:
                checkpoints.file(step, checkpoint_id).remove()
