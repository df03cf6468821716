"""The state of an output's stores: how each day ended, and whether it still agrees with what it was made from."""

import graphlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.cluster import Cluster
from drift_cloud.pipeline.inputs.inventory import FileIndexer
from drift_cloud.pipeline.planning.decide import Facts, Reason, decide
from drift_cloud.pipeline.planning.plan import Plan
from drift_cloud.pipeline.planning.provenance import Provenance, StoredNeeds, UpstreamStores, days_needed, store_changes
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.run_file import RunFile
from drift_cloud.pipeline.summary import listed, notes_of
from drift_cloud.states import Freshness, State, step_label
from drift_cloud.stores.day_log import DayLog, step_name
from drift_cloud.stores.outputs import find_stores, output_of, stores_under
from drift_cloud.stores.store import Store

_NOT_WELL = (State.FAILED.label, State.INCOMPLETE.label, Freshness.STALE.label)


@dataclass
class Status:
    """`stores` is as `status --json` prints it. `problems` kept stores or inputs from being checked or read."""

    stores: dict[str, dict[str, Any]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.problems and not any(
            label in store["days"] for store in self.stores.values() for label in _NOT_WELL
        )

    def lines(self) -> list[str]:
        lines = []
        for name, store in self.stores.items():
            lines.append(f"{name}.zarr  {store['extent'][0]} to {store['extent'][1]}: {listed(store['days'])}")
            lines += [f"    {note}" for note in store["notes"]]
        return lines + self.remarks + self.problems


def status(location: Location, run: RunFile | None = None) -> Status:
    """Of an output or one of its stores. With the run file, the days are checked against their input files too."""
    found = Status()
    shown = stores_under(location, found.problems)
    # One store is judged with the rest of its output.
    stores = find_stores(output_of(location), faults=[]) if location.url.endswith(".zarr") else shown
    works = _planned(run, found) if run else {}
    logs = _judged_logs(stores, works)
    full_names = {store.location.url: name for name, store in stores.items()}
    for name, store in shown.items():
        full_name = full_names.get(store.location.url)
        found.stores[name] = _describe(store, logs[full_name] if full_name else store.read_log())
        if store.root_fault:
            found.problems.append(f"{name}.zarr: zarr.json {store.root_fault}; a run or --verify puts it right")
        if "needs" not in store.attrs and full_name not in works:
            found.stores[name]["notes"].append("of an earlier format: give the run file, to look for stale days")
    return found


def _planned(run: RunFile, found: Status) -> dict[str, Work]:
    """What a run would do, for the stores that it would keep."""
    works: dict[str, Work] = {}
    try:
        with Cluster(run.cluster.model_copy(update={"use": "local"})) as cluster:
            indexer = FileIndexer(run.destination, cluster.map, run.cache)
            for plan in (Plan(run, hemisphere, indexer) for hemisphere in run.hemispheres):
                works |= {f"{plan.hemisphere}/{work.target.product.name}": work for work in plan.works}
                found.remarks += plan.remarks
                found.problems += [problem for inventory in plan.inventories.values() for problem in inventory.unplaced]
    except RequestError as error:
        found.problems.append(f"The inputs could not be checked: {error}")
    return works


def _judged_logs(stores: Mapping[str, Store], works: Mapping[str, Work]) -> dict[str, DayLog]:
    """Each store's log with today's freshness, those that others are made from first."""
    needs = {name: StoredNeeds.parse(store.attrs["needs"]) for name, store in stores.items() if "needs" in store.attrs}
    upstream = {
        name: {f"{name.partition('/')[0]}/{need.name}" for need in needs[name].needs} if name in needs else set()
        for name in stores
    }
    logs: dict[str, DayLog] = {}
    for name in graphlib.TopologicalSorter(upstream).static_order():
        logs[name] = log = stores[name].read_log() if name in stores else DayLog.blank(0, 1)
        hemisphere = name.partition("/")[0]
        if name in needs:
            _judge_by_stores(
                log, needs[name], {need.name: logs[f"{hemisphere}/{need.name}"] for need in needs[name].needs}
            )
        if name in works and name in stores:
            _judge_by_plan(log, works[name])
    return logs


def _judge_by_stores(log: DayLog, needs: StoredNeeds, upstream: Mapping[str, DayLog]) -> None:
    """With the files as the last run found them. A store that a step was made from may have changed, or be stale."""
    now = UpstreamStores(needs.needs, upstream.__getitem__)
    stale = {name: set(other.steps[other.freshness == Freshness.STALE].tolist()) for name, other in upstream.items()}
    essential = {need.name for need in needs.needs if need.essential}
    # Only the stores are in question, so every step counts as one that ended well and can be started from.
    facts = Facts(np.full(len(log.state), State.DONE), is_finished=True, has_checkpoint_before=True)
    facts.lost_input = np.isin(log.freshness, (Freshness.KEPT, Freshness.OUTDATED))
    for place in np.flatnonzero(log.holds_values | (log.state == State.NO_INPUT)).tolist() if needs.needs else ():
        step, had_input = log.origin + place, log.state[place] != State.NO_INPUT
        if log.provenance[place]:
            changes = store_changes(Provenance.parse(log.provenance[place]).stores, now.used_by(step))
            facts.upstream_changed[place] = changes.upstream or any(
                not stale[need.name].isdisjoint(days_needed(need, step)) for need in needs.needs if stale[need.name]
            )
            facts.lost_input[place] |= bool(changes.gone) and had_input
        elif not had_input:
            facts.upstream_changed[place] = not essential.isdisjoint(now.used_by(step))
    facts.is_current = ~facts.upstream_changed & ~facts.lost_input
    decision = decide(facts, needs.recurrent)
    if not needs.recurrent:
        log.freshness[(decision.reasons == Reason.KEPT) & (log.freshness == Freshness.CURRENT)] = Freshness.KEPT
    log.freshness[decision.reasons == Reason.OUTDATED] = Freshness.OUTDATED
    log.freshness[decision.due & (log.state != State.NOT_RUN)] = Freshness.STALE


def _judge_by_plan(log: DayLog, work: Work) -> None:
    steps = work.steps[work.steps < log.stop]
    is_stale = np.isin(steps, work.due) & (work.reasons[: len(steps)] != Reason.ASKED_AGAIN)
    log.update(steps, freshness=np.where(is_stale, Freshness.STALE, work.judged()[steps].freshness))
    log.update(steps[log[steps].freshness != Freshness.STALE], fault="")


def _describe(store: Store, log: DayLog) -> dict[str, Any]:
    labels = Counter(map(step_label, log.state.tolist(), log.freshness.tolist()))
    order = [*(state.label for state in State), *(freshness.label for freshness in Freshness)]
    last_day = log.last_with_data if store.layout["axis"] == "time" else None
    last_write = store.last_write()
    return {
        "days": {label: labels[label] for label in order if labels[label]},
        "extent": [step_name(int(step)) for step in log.steps[[0, -1]]],
        "last_day": last_day and str(date.fromordinal(last_day)),
        "last_write": last_write and datetime.fromtimestamp(last_write, UTC).isoformat(timespec="seconds"),
        "notes": list(notes_of(log, log.steps)),
    }
