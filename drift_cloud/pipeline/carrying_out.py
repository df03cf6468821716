"""Carrying out plans: take the output, then settle the stages in order."""

import logging
import time
from collections.abc import Callable, Sequence
from functools import partial

from rich.progress import Progress

from drift_cloud.files.locations import Location
from drift_cloud.grids import Hemisphere
from drift_cloud.pipeline import run_log
from drift_cloud.pipeline.cluster import Cluster
from drift_cloud.pipeline.executor import Executor
from drift_cloud.pipeline.inputs.inventory import FileIndexer
from drift_cloud.pipeline.planning.plan import Plan
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.progress import progress_bar
from drift_cloud.pipeline.summary import StoreSummary, summarise
from drift_cloud.stores.catalog import write_catalog
from drift_cloud.stores.lease import leased

_log = logging.getLogger(__name__)


def carry_out(
    plans: Sequence[Plan],
    plan_again: Callable[[Hemisphere], Plan],
    indexer: FileIndexer,
    output: Location,
    cluster: Cluster,
) -> list[StoreSummary]:
    progress = progress_bar()
    most_jobs = max(map(_jobs_at_once, _rounds(plans)))
    if most_jobs:
        cluster.client(most_jobs)
    summaries = []
    with leased(output) as lease, progress:
        if most_jobs:
            inventories = [inventory for plan in plans for inventory in plan.inventories.values()]
            cluster.check_access(lease, output, [each.files[max(each.files)][0] for each in inventories if each.files])
        indexer.save()
        plans = [plan_again(plan.hemisphere) if plan.is_overtaken() else plan for plan in plans]
        executor = Executor(plans, lease, cluster)
        for waves in _rounds(plans):
            summaries += _settle(waves, executor, progress)
        # These may have been reissued or withdrawn since their servers were last asked.
        indexer.probes.forget(executor.files_of_faulty_steps([work for plan in plans for work in plan.works]))
        indexer.save()
        write_catalog(output)
    return sorted(summaries, key=lambda store: store.name.partition("/")[0])


def _jobs_at_once(waves: dict[Plan, list[Work]]) -> int:
    works = [work for wave in waves.values() for work in wave]
    chunks = sum(len(set(work.target.chunk_starts(work.due))) for work in works)
    return min(chunks, 1) if works[0].target.product.recurrent else chunks


def _rounds(plans: Sequence[Plan]) -> list[dict[Plan, list[Work]]]:
    """The waves in turn, one hemisphere after the other. Their first run together if they can share their reading."""
    waves = {plan: plan.waves() for plan in plans}
    rounds = []
    if len(plans) == 2 and all(waves.values()):
        one, other = ([work.target.product for work in each[0]] for each in waves.values())
        if any(product.can_serve(partner) for product in one for partner in other):
            rounds.append({plan: waves[plan].pop(0) for plan in plans})
    return rounds + [{plan: wave} for plan in plans for wave in waves[plan]]


def _settle(waves: dict[Plan, list[Work]], executor: Executor, progress: Progress) -> list[StoreSummary]:
    began = time.monotonic()
    by_hemisphere = {plan.hemisphere: [plan.revised(work) for work in wave] for plan, wave in waves.items()}
    works = [work for wave in by_hemisphere.values() for work in wave]
    stage, total = works[0].target.product.stage, sum(len(work.due) for work in works)
    title = f"{' and '.join(by_hemisphere)} {stage}"
    if total and progress.disable:
        _log.info("%s: %d to compute", title, total)
    bar = progress.add_task(title, total=total, visible=total > 0)
    executor.run(works, partial(progress.advance, bar))
    summaries = []
    for hemisphere, wave in by_hemisphere.items():
        stores = [summarise(hemisphere, work, executor.outcomes(work)) for work in wave]
        run_log.stage_ended(hemisphere, stage, time.monotonic() - began, stores)
        summaries += stores
    return summaries
