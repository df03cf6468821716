"""A whole run: check everything, take the output, then settle the stages in order."""

import logging
import time
from collections.abc import Sequence
from functools import partial

from distributed import Client
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from drift_cloud.files.locations import Location
from drift_cloud.pipeline import run_log
from drift_cloud.pipeline.cluster import Cluster
from drift_cloud.pipeline.executor import Executor
from drift_cloud.pipeline.planning.inventory import Surveyor
from drift_cloud.pipeline.planning.plan import Plan
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.run_file import RunFile
from drift_cloud.pipeline.summary import RunSummary, StoreSummary, fetches_foreseen, summarise, summarise_foreseen
from drift_cloud.stores.catalog import write_catalog
from drift_cloud.stores.lease import leased

_log = logging.getLogger(__name__)


def run_request(request: RunFile, client: Client | None, *, dry_run: bool, overwrite: bool, redo: bool) -> RunSummary:
    with request.destination.plain_errors(), Cluster(request.cluster, client) as workers:
        return _run(request, workers, dry_run, overwrite, redo)


def _run(request: RunFile, cluster: Cluster, dry_run: bool, overwrite: bool, redo: bool) -> RunSummary:
    output, began = request.destination, time.monotonic()
    surveyor = Surveyor(output, cluster.map, request.cache, redo)
    plan_for = partial(Plan, request, surveyor=surveyor, overwrite=overwrite, redo=redo)
    plans = [plan_for(hemisphere) for hemisphere in request.hemispheres]
    run_log.event("planned", output=str(output), seconds=time.monotonic() - began)
    inventories = [inventory for plan in plans for inventory in plan.inventories.values()]
    unreadable = list(dict.fromkeys(problem for inventory in inventories for problem in inventory.unplaced))
    remarks = list(dict.fromkeys(remark for plan in plans for remark in plan.remarks))
    summary = RunSummary(str(output), dry_run, unreadable=unreadable, remarks=remarks)
    for problem in unreadable:
        run_log.event("fault", level=logging.ERROR, message=problem)

    works = [work for plan in plans for work in plan.works]
    if dry_run or not any(work.writes_anything() for work in works):
        summary.stores = [summarise_foreseen(plan.hemisphere, work) for plan in plans for work in plan.works]
        if dry_run:
            summary.remarks += fetches_foreseen(works)
        else:
            surveyor.probes.save()
            write_catalog(output)
        return summary

    console = Console(stderr=True)
    progress = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, transient=True)
    progress.disable = not (console.is_terminal or console.is_jupyter)
    has_tasks = any(len(work.due) for work in works)
    if has_tasks:
        cluster.client()
    with leased(output) as lease, progress:
        if has_tasks:
            samples: list[Location] = [each.files[max(each.files)][0] for each in inventories if each.files]
            cluster.check_access(lease, output, samples)
        surveyor.save()
        plans = [plan_for(plan.hemisphere) if plan.is_overtaken() else plan for plan in plans]
        executor = Executor(plans, lease, cluster)
        for waves in _rounds(plans):
            summary.stores += _carry_out(waves, executor, progress)
        summary.stores.sort(key=lambda store: store.name.partition("/")[0])
        # These may have been reissued or withdrawn since their servers were last asked.
        surveyor.probes.forget(executor.files_of_faulty_steps([work for plan in plans for work in plan.works]))
        surveyor.save()
        write_catalog(output)
    return summary


def _rounds(plans: Sequence[Plan]) -> list[dict[Plan, list[Work]]]:
    """The waves in turn, one hemisphere after the other. Their first run together if they can share their reading."""
    waves = {plan: plan.waves() for plan in plans}
    rounds = []
    if len(plans) == 2 and all(waves.values()):
        one, other = ([work.target.product for work in each[0]] for each in waves.values())
        if any(product.can_serve(partner) for product in one for partner in other):
            rounds.append({plan: waves[plan].pop(0) for plan in plans})
    return rounds + [{plan: wave} for plan in plans for wave in waves[plan]]


def _carry_out(waves: dict[Plan, list[Work]], executor: Executor, progress: Progress) -> list[StoreSummary]:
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
