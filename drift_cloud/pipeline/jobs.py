"""What one block of the graph does: a task, or the two hemispheres' tasks that read the same files."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from drift_cloud.pipeline.task import Outcomes, Task
from drift_cloud.pipeline.worker_turns import taking_turns
from drift_cloud.products.product import Partner


@dataclass(frozen=True, repr=False)
class Job:
    tasks: tuple[Task, ...]

    def run(self) -> list[Outcomes]:
        """Each task writes its own store, and one's failure is not the other's."""
        if len(self.tasks) == 1:
            return [self.tasks[0].run()]
        first, second = self.tasks
        partner = Partner(second.steps, second.files())
        return [first.run(partner=partner), second.run(served=partner.results)]


def run_block(cell: np.ndarray) -> np.ndarray:
    """What dask calls, on a block that holds one job."""
    outcomes = np.empty(1, object)
    outcomes[0] = taking_turns(cell[0].run)
    return outcomes


def jobs_of(tasks: Iterable[Task]) -> list[Job]:
    """A task joins the other hemisphere's if that has its first day, and can serve it."""
    groups: list[list[Task]] = []
    by_day: dict[tuple[str, int], list[Task]] = {}
    for task in tasks:
        group = by_day.get((task.product.name, task.steps[0]), [])
        if len(group) == 1 and group[0].product.can_serve(task.product):
            group.append(task)
        else:
            groups.append([task])
            by_day |= {(task.product.name, step): groups[-1] for step in task.steps}
    return [Job(tuple(group)) for group in groups]
