"""A whole run: check and plan everything, and carry that out if there is anything to do."""

from __future__ import annotations

import logging
import time
from functools import partial
from typing import TYPE_CHECKING

from drift_cloud.pipeline import run_log
from drift_cloud.pipeline.cluster import Cluster
from drift_cloud.pipeline.inputs.inventory import FileIndexer
from drift_cloud.pipeline.planning.plan import Plan
from drift_cloud.pipeline.run_file import RunFile
from drift_cloud.pipeline.summary import RunSummary, fetches_foreseen, summarise_foreseen
from drift_cloud.stores.catalog import write_catalog

if TYPE_CHECKING:
    from distributed import Client


def run_request(request: RunFile, client: Client | None, *, dry_run: bool, overwrite: bool, redo: bool) -> RunSummary:
    with request.destination.plain_errors(), Cluster(request.cluster, client) as workers:
        return _run(request, workers, dry_run, overwrite, redo)


def _run(request: RunFile, cluster: Cluster, dry_run: bool, overwrite: bool, redo: bool) -> RunSummary:
    output, began = request.destination, time.monotonic()
    indexer = FileIndexer(output, cluster.map, request.cache, redo)
    plan_for = partial(Plan, request, indexer=indexer, overwrite=overwrite, redo=redo)
    plans = [plan_for(hemisphere) for hemisphere in request.hemispheres]
    run_log.event("planned", output=str(output), seconds=time.monotonic() - began)
    inventories = [inventory for plan in plans for inventory in plan.inventories.values()]
    unreadable = list(dict.fromkeys(problem for inventory in inventories for problem in inventory.unplaced))
    remarks = list(dict.fromkeys(remark for plan in plans for remark in plan.remarks))
    summary = RunSummary(str(output), dry_run, unreadable=unreadable, remarks=remarks, assumed=indexer.assumptions())
    for problem in unreadable:
        run_log.event("fault", level=logging.ERROR, message=problem)

    works = [work for plan in plans for work in plan.works]
    if dry_run or not any(work.writes_anything() for work in works):
        summary.stores = [summarise_foreseen(plan.hemisphere, work) for plan in plans for work in plan.works]
        if dry_run:
            summary.remarks += fetches_foreseen(works)
        else:
            indexer.probes.answers.save()
            write_catalog(output)
        return summary

    # Only now is dask needed, which is slow to load.
    from drift_cloud.pipeline.carrying_out import carry_out

    summary.stores = carry_out(plans, plan_for, indexer, output, cluster)
    return summary
