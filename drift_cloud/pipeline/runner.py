"""A whole run: check everything, take the output, then settle the stages in order."""

import logging
import os
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from functools import partial
from typing import Any

import numpy as np
from distributed import Client
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from drift_cloud.errors import RequestError
from drift_cloud.grids import Hemisphere
from drift_cloud.pipeline.cluster import Cluster
from drift_cloud.pipeline.executor import execute
from drift_cloud.pipeline.inventory import Surveyor
from drift_cloud.pipeline.plan import Plan, Work
from drift_cloud.pipeline.run_file import RunFile, load_run_file
from drift_cloud.pipeline.summary import RunSummary, StoreSummary, count_states, notes_of
from drift_cloud.storage import Location
from drift_cloud.stores.catalog import write_catalog
from drift_cloud.stores.lease import leased

_log = logging.getLogger(__name__)


def run(
    run_file: str | os.PathLike[str] | Mapping[str, Any],
    client: Client | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    stages: Sequence[str] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    cluster: str | None = None,
    dry_run: bool = False,
    overwrite: bool = False,
) -> RunSummary:
    """Do what `drift-cloud run` does, on `client` if one is given.

    `run_file` is a path, a URL or a mapping with the same keys; the keyword arguments are the command's options.
    Returns a summary to print, whose `ok` is False if any day failed. Raises ValueError for a bad request.
    """
    request = load_run_file(run_file, output=output, stages=stages, start=start, end=end, cluster=cluster)
    with request.destination.plain_errors(), Cluster(request.cluster, client) as workers:
        return _run(request, workers, dry_run, overwrite)


def _run(request: RunFile, cluster: Cluster, dry_run: bool, overwrite: bool) -> RunSummary:
    output = request.destination
    surveyor = Surveyor(output, cluster.map)
    hemispheres: list[Hemisphere] = ["nh", "sh"] if request.hemisphere == "both" else [request.hemisphere]
    ends = {hemisphere: _last_day(request, hemisphere, surveyor, overwrite) for hemisphere in hemispheres}
    previews = [Plan(request, hemisphere, end, overwrite) for hemisphere, end in ends.items()]
    for preview in previews:
        preview.survey(surveyor)
        for remark in preview.left_out:
            _log.warning(remark)
    inventories = [inventory for preview in previews for inventory in preview.inventories.values()]
    unreadable = list(dict.fromkeys(problem for inventory in inventories for problem in inventory.unplaced))
    summary = RunSummary(str(output), dry_run, unreadable=unreadable)

    foreseen = [(preview, work) for preview in previews for work in _foresee(preview)]
    if dry_run or not any(len(work.due) or len(work.empty) or work.target.needs_publishing for _, work in foreseen):
        summary.stores = [_summarise(preview, work, dry_run) for preview, work in foreseen]
        if not dry_run:
            write_catalog(output)
        return summary

    console = Console(stderr=True)
    progress = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, transient=True)
    progress.disable = not (console.is_terminal or console.is_jupyter)
    if any(len(work.due) for _, work in foreseen):
        cluster.client()
    with leased(output) as lease, progress:
        if any(len(work.due) for _, work in foreseen):
            samples: list[Location] = [next(iter(each.files.values()))[0] for each in inventories if each.files]
            cluster.check_access(lease, output, samples)
        surveyor.save()
        for preview in previews:
            # Planned afresh, since another run may have written between the preview and the lease.
            plan = Plan(request, preview.hemisphere, ends[preview.hemisphere], overwrite)
            plan.inventories = preview.inventories
            for wave in plan.waves():
                works = [plan.work_for(target) for target in wave]
                title, total = f"{plan.hemisphere} {wave[0].product.stage}", sum(len(work.due) for work in works)
                if total and progress.disable:
                    _log.info("%s: %d to compute", title, total)
                bar = progress.add_task(title, total=total, visible=total > 0)
                execute(plan, works, lease, cluster.client, partial(progress.advance, bar))
                summary.stores += [_summarise(plan, work, dry_run) for work in works]
        write_catalog(output)
    return summary


def _foresee(plan: Plan) -> list[Work]:
    works = []
    for target in plan.targets:
        works.append(plan.work_for(target))
        works[-1].assume_done()
        if works[-1].held_back:
            _log.warning("%s is kept, though its inputs have changed; --overwrite remakes it", target.product.name)
    return works


def _last_day(request: RunFile, hemisphere: Hemisphere, surveyor: Surveyor, overwrite: bool) -> date:
    """For `latest`, the newest day of the imagery or, without any, of all inputs. Late inputs are taken up later."""
    if request.end != "latest":
        return request.end
    today = max(datetime.now(UTC).date(), request.start)
    window = range(request.start.toordinal(), today.toordinal() + 1)
    needs = (need for target in Plan(request, hemisphere, today, overwrite).targets for need in target.product.needs)
    sources = {need.name: need.source for need in needs if need.source and need.period is None}
    leading = {name: source for name, source in sources.items() if name.startswith("imagery.")} or sources
    days = [day for name, source in leading.items() for day in surveyor.survey(name, source, hemisphere, window).files]
    if not days:
        raise RequestError(f"end is latest, but no input has a day from {request.start} on")
    return date.fromordinal(max(days))


def _summarise(plan: Plan, work: Work, dry_run: bool) -> StoreSummary:
    target, steps = work.target, np.sort(np.concatenate([work.due, work.empty]))
    computed = count_states(target.record, steps)
    if dry_run:
        computed = {"to compute" if label == "done" else label: count for label, count in computed.items()}
    current = len(target.asked) - int(((steps >= target.asked.start) & (steps < target.asked.stop)).sum())
    name = f"{plan.hemisphere}/{target.product.name}"
    return StoreSummary(name, str(target.location), computed, current, tuple(notes_of(target.record, steps)))
