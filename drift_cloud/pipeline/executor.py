"""The one executor: a stage's tasks as a dask `map_blocks`, with each outcome recorded as it comes back."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from datetime import date

import dask.array as da
import numpy as np
from distributed import futures_of

from drift_cloud.files.locations import Location
from drift_cloud.files.opening import InputFile
from drift_cloud.pipeline.cluster import Cluster
from drift_cloud.pipeline.dispatch import record_outcome, tasks_of
from drift_cloud.pipeline.jobs import Job, jobs_of, run_block
from drift_cloud.pipeline.migration import checkpoint_at
from drift_cloud.pipeline.planning.plan import Plan
from drift_cloud.pipeline.planning.recovery import recover
from drift_cloud.pipeline.planning.targets import Target
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.task import Outcome, Outcomes, Task
from drift_cloud.states import Freshness, State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.day_log import UNSETTLED
from drift_cloud.stores.lease import confirm
from drift_cloud.stores.overwriting import Overwriting

# The checkpoints that daily runs leave are kept for so long, so that a late input needs few older ones with it.
_RECENT_CHECKPOINT_DAYS = 16


class Executor:
    """Only this process writes logs, and only after a task has written its data."""

    def __init__(self, plans: Sequence[Plan], lease: Location, cluster: Cluster) -> None:
        self._lease, self._cluster = lease, cluster
        self._plans = {target.location: plan for plan in plans for target in plan.targets}
        self._outcomes: dict[Location, Outcomes] = {store: {} for store in self._plans}

    def run(self, works: Sequence[Work], advance: Callable[[int], None]) -> None:
        """Settle works that can run side by side, or one recurrence."""
        for work in works:
            self._begin(work)
        if works[0].target.product.recurrent:
            self._recur(works[0], advance)
        else:
            self._compute(works, [task for work in works for task in self._tasks(work)], advance)
        for work in works:
            if len(work.due):
                self._end(work.target)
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

    def _begin(self, work: Work) -> None:
        """Publish the store, and save what was found of the steps that are not due."""
        target = work.target
        target.log = work.judged()
        if work.no_checkpoint is not None:
            self._strand(work, work.no_checkpoint)
        if len(work.due) or target.has_unsaved_changes:
            confirm(self._lease)
            target.publish()
            target.save()
            Overwriting(target.location).clear()
            self._withdraw(work)

    def _withdraw(self, work: Work) -> None:
        """No due step counts as done while its data is being replaced. A finished one keeps its values and its past."""
        target, log = work.target, work.target.log
        finished = target.finished[work.due - log.origin]
        log.set(work.due[~finished], State.NOT_RUN, UNSETTLED)
        log.set_freshness(work.due[finished], Freshness.STALE)
        index = work.due[finished] - log.origin
        log.state[index[log.state[index] == State.DONE]] = State.INCOMPLETE
        target.save()

    def _strand(self, work: Work, step: int) -> None:
        note = (
            f"no saved state leads to {date.fromordinal(step)}, and earlier days cannot be made again. "
            "Restore the checkpoints or the inputs."
        )
        work.target.log.set(step, State.FAILED, UNSETTLED, note=note)
        self.outcomes(work)[step] = Outcome(State.FAILED, note)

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
            self._end(target)
            work = self._plan_of(work).around(work, stuck)
            self._withdraw(work)
        if len(work.due) or stuck:
            _prune_checkpoints(target)

    def _compute(self, works: Sequence[Work], tasks: Sequence[Task], advance: Callable[[int], None]) -> None:
        by_store = {work.target.location: work for work in works}
        for finished in _map_blocks(jobs_of(tasks), self._cluster) if tasks else ():
            confirm(self._lease)
            for task, outcomes in finished:
                self._outcomes[task.store] |= outcomes
                for step, outcome in outcomes.items():
                    record_outcome(by_store[task.store], step, outcome)
            for store in {task.store for task, _ in finished}:
                by_store[store].target.save()
            advance(sum(len(task.steps) for task, _ in finished))

    def _end(self, target: Target) -> None:
        """Finished steps that were not remade after all are done again."""
        recover(target.log, target.location)
        target.save()
        Overwriting(target.location).clear()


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
    """Keep the current checkpoints at chunk ends, and those of the last days."""
    log, checkpoints = target.log, Checkpoints(target.location)
    finished = set(log.steps[target.finished].tolist())
    last = max(finished, default=0)
    for step, chains in checkpoints.by_step().items():
        is_wanted = (step - log.origin + 1) % target.chunk_steps == 0 or step > last - _RECENT_CHECKPOINT_DAYS
        current = checkpoint_at(log, step) if is_wanted and step in finished else None
        for chain in chains:
            if chain != current:
                checkpoints.file(step, chain).remove()
