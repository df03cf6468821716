"""One hemisphere's part of a run: its stores, their inputs, and the work that each needs. Planning writes nothing."""

import logging
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.grids import Hemisphere
from drift_cloud.pipeline.inputs.inventory import FileIndexer, Inventory
from drift_cloud.pipeline.inputs.latest import Latest, find_latest, stopped_inputs
from drift_cloud.pipeline.migration import adopt, forget_copies
from drift_cloud.pipeline.planning import losses
from drift_cloud.pipeline.planning.declaration import copies_among, declare, is_sensors, stores_of
from drift_cloud.pipeline.planning.provenance import AvailableInputs
from drift_cloud.pipeline.planning.targets import Target, target_for
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.recovery import find_values, recover
from drift_cloud.pipeline.run_file import RunFile
from drift_cloud.products.inputs import SourceInput
from drift_cloud.products.product import MONTHS, SOURCES, UNDATED, Need
from drift_cloud.states import State
from drift_cloud.stores.day_log import DayLog, step_name
from drift_cloud.stores.store import Store

_log = logging.getLogger(__name__)

_LEAST_REACH_DAYS = 2


class Plan:
    """`remarks` are what the user should know of the inputs. `works` are as foreseen, in the order of the stages."""

    def __init__(
        self, run: RunFile, hemisphere: Hemisphere, indexer: FileIndexer, overwrite: bool = False, redo: bool = False
    ) -> None:
        self.folder, self.hemisphere = run.destination / hemisphere, hemisphere
        self._run, self._indexer, self._redo = run, indexer, redo
        self._existing = stores_of(run, hemisphere)
        self._saved: dict[str, DayLog] = {}
        # What dependants see of each store: first as found, then as foreseen, and at last as its stage has left it.
        self._logs: dict[str, DayLog] = {}
        self._kinds: dict[str, str] = {}
        latest = self._latest() if run.end == "latest" else Latest(run.end)
        self._days = range(run.start.toordinal(), latest.day.toordinal() + 1)
        context, left_out = declare(run, hemisphere, latest.day, self._existing, overwrite, self._kind_of)
        self.targets = [
            target_for(product, context, self.folder, self._as_saved) for product in context.planned.values()
        ]
        self.inventories = self._survey(latest)
        self.remarks = [*latest.remarks, *stopped_inputs(context.planned.values(), self.inventories, self._days)]
        self.remarks += self._later_beginnings()

        for target in self.targets:
            target.credit(self.inventories)
            self._take_over(target)
        self._redone: dict[str, np.ndarray] = {}
        self._unforeseen: set[str] = set()
        self.works = [self._foresee(target) for target in self.targets]
        for remark in (*left_out, *self.remarks):
            _log.warning(remark)

    def is_overtaken(self) -> bool:
        """Whether another run has written here since the plan was made."""
        now = stores_of(self._run, self.hemisphere)
        if now.keys() != self._existing.keys() or any(now[name].attrs != self._existing[name].attrs for name in now):
            return True
        for target in (target for target in self.targets if target.replaced and target.store):
            if not ((successor := Store.open(target.written_at)) and successor.has_log(target.saved)):
                return True
        return not all(now[name].has_log(log) for name, log in self._saved.items())

    def waves(self) -> list[list[Work]]:
        """The works that run side by side: those of one stage that do not need each other. A recurrence is alone."""
        waves: list[list[Work]] = []
        for work in self.works:
            product = work.target.product
            others = [other.target.product for other in waves[-1]] if waves else []
            needed = {need.name for need in product.needs}
            apart = (other.stage != product.stage or other.name in needed or other.recurrent for other in others)
            if not others or product.recurrent or any(apart):
                waves.append([])
            waves[-1].append(work)
        return waves

    def revised(self, work: Work) -> Work:
        """The work as it stands once the stages before have run. It differs only if they did not end as foreseen."""
        if self._unforeseen.isdisjoint(need.name for need in work.target.product.needs):
            return work
        return self._find_work(work.target)

    def around(self, work: Work, stuck: Collection[int]) -> Work:
        """What is left to do of a recurrence, some of whose finished steps could not be remade."""
        return Work(work.target, work.available, work.steps, range(0), stuck)

    def settle(self, work: Work) -> None:
        """Let dependants see how a store's work has ended."""
        name, log = work.target.product.name, work.target.log
        if not np.array_equal(log.ids_with_data, self._logs[name].ids_with_data):
            self._unforeseen.add(name)
        self._logs[name] = log

    def _as_saved(self, name: str) -> DayLog:
        if name not in self._saved:
            self._saved[name] = self._existing[name].read_log()
        return self._saved[name]

    def _log_of(self, name: str) -> DayLog:
        if name not in self._logs:
            self._logs[name] = self._as_saved(name).copy() if name in self._existing else DayLog.blank(0, 1)
            recover(self._logs[name], self.folder / f"{name}.zarr")
        return self._logs[name]

    def _kind_of(self, name: str, source: SourceInput) -> str:
        if name not in self._kinds:
            start, end = self._run.start, self._run.end
            last = max(datetime.now(UTC).date(), start) if end == "latest" else end
            window = range(start.toordinal(), last.toordinal() + 1)
            self._kinds[name] = self._indexer.kind_of(name, source, self.hemisphere, window)
        return self._kinds[name]

    def _latest(self) -> Latest:
        def last_stored(name: str) -> int:
            return (self._as_saved(name).last_with_data or 0) if name in self._existing else 0

        today = max(datetime.now(UTC).date(), self._run.start)
        products = declare(self._run, self.hemisphere, today, self._existing, kind_of_files=self._kind_of)[0].planned
        window = range(self._run.start.toordinal(), today.toordinal() + 1)
        survey = partial(self._indexer.survey, hemisphere=self.hemisphere, window=window)
        return find_latest(products, self._run.start, survey, last_stored)

    def _survey(self, latest: Latest) -> dict[str, Inventory]:
        """List each input once, for all the days that any product may need, and let the products check it."""
        inventories = {}
        needs = [(need, target) for target in self.targets for need in target.product.needs if need.source]
        # Files that a store was made from may be pruned, to the last one.
        made_from = {name for store in self._existing.values() for name in store.sources}
        for name, source in {need.name: need.source for need, _ in needs}.items():
            spans = [_days_needed(need, _within_reach(target)) for need, target in needs if need.name == name]
            window = range(min(span.start for span in spans), max(span.stop for span in spans))
            assert source is not None
            inventories[name] = inventory = self._indexer.survey(name, source, self.hemisphere, window)
            if inventory.unmatched and name not in made_from:
                raise RequestError(inventory.unmatched[0])
            if name in latest.held_back:
                inventory.files.pop(latest.day.toordinal(), None)
        files = {name: inventory.files for name, inventory in inventories.items()}
        for target in self.targets:
            if all(files[need.name] for need in target.product.needs if need.period == UNDATED):
                target.product.check(files)
        return inventories

    def _later_beginnings(self) -> list[str]:
        return [
            f"{self.hemisphere}/{target.product.name}.zarr keeps its own beginning, {step_name(target.log.origin)}. "
            "To start it again earlier, set record_start and pass --overwrite."
            for target in self.targets
            if target.product.recurrent and target.log.origin > self._days.start
        ]

    def _take_over(self, target: Target) -> None:
        """Bring a store's log up to this release, while the stores that it was made from are as they were."""
        store = target.replaced or target.store
        if store is None:
            return
        found = self._log_of(target.product.name)
        find_values(store, found, found.steps[(found.state == State.FAILED) | (target.replaced is not None)])
        self._adopt(replace(target, log=found), store)
        forget_copies(found, copies_among(self._existing, self._run))
        if target.replaced:
            losses.require_whole_range(target, found)
            recover(target.log, target.written_at)
            target.must_keep = None if self._redo else found
        else:
            target.log = found.until(target.log.stop)

    def _adopt(self, target: Target, store: Store) -> None:
        available = AvailableInputs(target.product, self.inventories, self._log_of)
        steps, reach = target.finished, _within_reach(target)
        within_reach = steps[(steps >= reach.start) & (steps < reach.stop)]
        adopt(store, target.log, within_reach, available, self._existing, self._log_of)

    def _foresee(self, target: Target) -> Work:
        name = target.product.name
        if self._run.end == "latest":
            self._await_inputs(target)
        work = self._find_work(target)
        self._foresee_losses(work)
        for need in work.available.file_needs:
            if len(work.due) and need.period == UNDATED and self.inventories[need.name].unmatched:
                raise RequestError(self.inventories[need.name].unmatched[0])
        self._logs[name] = work.foreseen()
        return work

    def _foresee_losses(self, work: Work) -> None:
        target, available, name = work.target, work.available, work.target.product.name
        store = target.replaced or target.store
        if store is None or not (target.replaced or self._redo):
            return
        old, steps = (
            (self._log_of(name), target.asked) if target.replaced else (target.log, self._steps_to_redo(target))
        )
        foreseen = list(losses.prospects(store, old, steps, available, self._retired()))
        if not self._redo:
            losses.refuse_to_replace(target, foreseen, available, self._indexer)
            return
        losses.require_folders(foreseen, available, self.hemisphere)
        if target.product.schema.axis == "time":
            self.remarks += losses.told_in_words(f"{self.hemisphere}/{name}", foreseen)

    def _await_inputs(self, target: Target) -> None:
        for need in (need for need in target.product.needs if need.awaited):
            days = self.inventories[need.name].files if need.source else [self._log_of(need.name).last_with_data or 0]
            target.end_before(max(days, default=0) + 1)

    def _find_work(self, target: Target) -> Work:
        """Beside the days that were asked for, those near them that were made from a day that is now redone."""
        log, reach = target.log, _within_reach(target)
        steps = np.arange(max(reach.start, log.origin), min(reach.stop, log.stop))
        asked = (steps >= target.asked.start) & (steps < target.asked.stop)
        follows = np.zeros(len(steps), bool)
        for need in (need for need in target.product.needs if need.name in self._redone and need.period is None):
            for offset in need.offsets:
                follows |= np.isin(steps + offset, self._redone[need.name])
        follows &= (log[steps].state != State.NOT_RUN) & (not target.product.recurrent)
        available = AvailableInputs(target.product, self.inventories, self._log_of)
        work = Work(target, available, steps[asked | follows], self._steps_to_redo(target))
        # A task writes its chunk whole, so first see whether that holds more than the log knows of.
        touched = np.isin(target.chunk_starts(log.steps), target.chunk_starts(np.union1d(work.due, work.empty)))
        if target.store and len(find_values(target.store, log, log.steps[touched & ~log.holds_values])):
            self._adopt(target, target.store)
            return self._find_work(target)
        self._redone[target.product.name] = np.union1d(work.due, work.empty)
        return work

    def _steps_to_redo(self, target: Target) -> range:
        """Monthly maps rest on a whole period, so they are redone only with all of it, or if their stage is named."""
        product = target.product
        if not self._redo:
            return range(0)
        if product.schema.axis == "time":
            return self._days
        periods = [need.period for need in product.needs if need.period not in (None, UNDATED, MONTHS)]
        is_covered = all(period and period[0] in self._days and period[-1] in self._days for period in periods)
        return target.asked if (periods and is_covered) or product.stage in (self._run.stages or ()) else range(0)

    def _retired(self) -> set[str]:
        """The stores of the sensors and sources that the run file no longer names.

        A day that one of them served cannot be remade without `--redo`, which drops its share. A sensor that stays in
        the run file still serves from its stores, though its files have gone.
        """
        listed, planned = self._run.inputs.imagery, {target.product.name for target in self.targets}
        of_sensors = set(filter(is_sensors, self._existing))
        of_sources = {name for name in self._existing if name.startswith(f"{SOURCES}/")}
        return {name for name in of_sensors if listed and name.partition("/")[2] not in listed} | (of_sources - planned)


def _within_reach(target: Target) -> range:
    """A day that is redone can make days near it stale, though they lie outside the range that was asked for."""
    offsets = (abs(offset) for need in target.product.needs for offset in need.offsets)
    reach = max([_LEAST_REACH_DAYS, *offsets])
    return range(target.asked.start - reach, target.asked.stop + reach)


def _days_needed(need: Need, asked: range) -> range:
    margin = need.nearest_days
    return need.period or range(asked.start + min(need.offsets) - margin, asked.stop + max(need.offsets) + margin)
