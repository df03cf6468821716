"""Which steps of which stores are missing, failed or stale, and the tasks that would settle them."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.grids import Hemisphere
from drift_cloud.pipeline.fingerprints import fingerprints
from drift_cloud.pipeline.inventory import Inventory, Surveyor
from drift_cloud.pipeline.run_file import RunFile
from drift_cloud.pipeline.targets import Target, target_for
from drift_cloud.pipeline.task import Task, pack_files
from drift_cloud.stages import STAGES
from drift_cloud.stages.product import Context, MissingInputError, Need
from drift_cloud.storage import Location
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.record import HAS_DATA, NEVER_WRITTEN, SETTLED, Record, State
from drift_cloud.stores.store import find_stores

_log = logging.getLogger(__name__)

_LEAST_REACH_DAYS = 2
# A run's last days are saved too: tomorrow's input can still change the very last.
_LAST_CHECKPOINTS = 3


@dataclass
class Work:
    """What one store needs. `due` steps are computed; `empty` ones need only be recorded as having no input."""

    target: Target
    due: np.ndarray
    empty: np.ndarray
    fingerprints: dict[int, int]
    digests: dict[int, int]
    resume: str | None
    held_back: bool

    def assume_done(self) -> None:
        """For a dry run: let dependants see what they would see if all went well."""
        for steps, state in ((self.due, State.DONE), (self.empty, State.NO_INPUT)):
            digests = [self.digests[step] if state == State.DONE else 0 for step in steps.tolist()]
            self.target.record.set(steps, state, 0, np.array(digests, np.uint64))


class Plan:
    """One hemisphere's part of a run. Making it writes nothing."""

    def __init__(self, run: RunFile, hemisphere: Hemisphere, end: date, overwrite: bool) -> None:
        self.folder, self.hemisphere, self._overwrite = run.destination / hemisphere, hemisphere, overwrite
        found = find_stores(run.destination).items()
        self._existing = {name.partition("/")[2]: store for name, store in found if name.startswith(hemisphere)}
        origins = [
            date.fromordinal(store.origin) for store in self._existing.values() if store.layout["axis"] == "time"
        ]
        record_start = run.record_start or min(origins, default=run.start)
        context = Context(run, hemisphere, end, record_start, self._existing, overwrite)
        missing = []
        self.left_out: list[str] = []
        for stage in (stage for stage in STAGES if run.stages is None or stage in run.stages):
            try:
                context.planned |= {product.name: product for product in STAGES[stage](context)}
            except MissingInputError as error:
                if run.stages is not None:
                    raise
                missing.append(str(error))
                self.left_out += [f"Left out: {error}."] * error.worth_saying
        if not context.planned:
            raise MissingInputError(f"there is nothing to run: {'; '.join(missing) or 'stages is empty'}")
        _require_one_grid(context)
        self.targets = [target_for(product, context, self.folder) for product in context.planned.values()]
        self.inventories: dict[str, Inventory] = {}
        self._records = {target.product.name: target.record for target in self.targets}
        self._redone: dict[str, np.ndarray] = {}

    def survey(self, surveyor: Surveyor) -> None:
        """List each input once, for all the days that any product may need, and let the products check it."""
        needs = [(need, target) for target in self.targets for need in target.product.needs if need.source]
        for name, source in {need.name: need.source for need, _ in needs}.items():
            spans = [_days_needed(need, _within_reach(target)) for need, target in needs if need.name == name]
            window = range(min(span.start for span in spans), max(span.stop for span in spans))
            assert source is not None
            self.inventories[name] = inventory = surveyor.survey(name, source, self.hemisphere, window)
            if not inventory.files:
                _log.warning("%s has no file for these dates", name)
        for target in self.targets:
            target.product.check({name: inventory.files for name, inventory in self.inventories.items()})

    def waves(self) -> list[list[Target]]:
        """The targets stage by stage. Those of one stage do not depend on each other."""
        stages = dict.fromkeys(target.product.stage for target in self.targets)
        return [[target for target in self.targets if target.product.stage == stage] for stage in stages]

    def work_for(self, target: Target) -> Work:
        """Call it only once the stages before are settled, since their records are read."""
        product, record = target.product, target.record
        reach = _within_reach(target)
        steps = np.arange(max(reach.start, record.origin), min(reach.stop, record.origin + len(record.state)))
        wanted, digests, fed = fingerprints(product, steps, self._digests)
        state, stored = record.state[steps - record.origin], record.fingerprint[steps - record.origin]
        stale = (stored != wanted) | ~np.isin(state, SETTLED)
        asked = (steps >= target.asked.start) & (steps < target.asked.stop)
        held_back = stale & (state == State.DONE) & (product.frozen and not self._overwrite)
        stale &= ~held_back
        if product.recurrent:
            stale = np.maximum.accumulate(stale) & asked
        due = stale & (asked | ((state != State.NOT_RUN) & self._follows_redone(product.needs, steps)))
        resume = None
        if product.recurrent and due.any():
            saved = set(Checkpoints(target.location).folder.children())
            first = int(due.argmax())
            while first and (resume := Checkpoints.name(int(steps[first - 1]), int(wanted[first - 1]))) not in saved:
                first, resume = first - 1, None
            due[first : int(due.argmax())] = True
        empty = due & ~fed & ((stored == NEVER_WRITTEN) | (state == State.NO_INPUT))
        self._redone[product.name] = steps[due]
        by_step = (dict(zip(steps[due].tolist(), values[due].tolist(), strict=True)) for values in (wanted, digests))
        return Work(
            target, steps[due & ~empty], steps[empty], next(by_step), next(by_step), resume, bool(held_back.any())
        )

    def tasks(self, work: Work, lease: Location) -> Iterator[Task]:
        """One for each chunk with steps that are due."""
        target, record = work.target, work.target.record
        chunks = (work.due - record.origin) // target.chunk_steps
        resume = work.resume
        for steps in np.split(work.due, np.flatnonzero(np.diff(chunks)) + 1) if len(work.due) else ():
            due = tuple(steps.tolist())
            first = (due[0] - record.origin) // target.chunk_steps * target.chunk_steps
            states = enumerate(record.state[first : first + target.chunk_steps].tolist(), record.origin + first)
            kept = tuple(step for step, state in states if state in HAS_DATA and step not in due)
            saves = {}
            if target.product.recurrent:
                last = (step for step in due if step == due[-1] or step > work.due[-1] - _LAST_CHECKPOINTS)
                saves = {step: Checkpoints.name(step, work.fingerprints[step]) for step in last}
            files = pack_files(self._files_for(target.product.needs, due))
            yield Task(target.product, self.folder, lease, due, kept, files, resume, saves)
            resume = saves.get(due[-1])

    def _files_for(self, needs: tuple[Need, ...], steps: tuple[int, ...]) -> Mapping[str, Mapping[int, list]]:
        files = {}
        for need in (need for need in needs if need.source):
            inventory = self.inventories[need.name]
            days = need.period or sorted({step + offset for step in steps for offset in need.offsets})
            served = (inventory.serving(day, need.nearest_days) for day in days)
            files[need.name] = {day: inventory.files[day] for day in served if day is not None}
        return files

    def _digests(self, need: Need, steps: np.ndarray) -> np.ndarray:
        if need.source:
            return self.inventories[need.name].digests(steps, need.nearest_days)
        return self._record(need.name).digests(steps)

    def _record(self, name: str) -> Record:
        if name not in self._records:
            self._records[name] = self._existing[name].read_record()
        return self._records[name]

    def _follows_redone(self, needs: tuple[Need, ...], steps: np.ndarray) -> np.ndarray:
        follows = np.zeros(len(steps), bool)
        for need in (need for need in needs if need.name in self._redone and need.period is None):
            for offset in need.offsets:
                follows |= np.isin(steps + offset, self._redone[need.name])
        return follows


def _require_one_grid(context: Context) -> None:
    """A store that this run only reads may have been made with another spacing."""
    for product in context.planned.values():
        for name in (need.name for need in product.needs if need.source is None and not need.any_grid):
            if context.layout(name)["grid"] != product.schema.outline()["grid"]:
                spacing = context.layout(name)["grid"][3]
                raise RequestError(
                    f"{name}.zarr has cells of {spacing:g} km; set drift: spacing_km to match, or run its stage too"
                )


def _within_reach(target: Target) -> range:
    """A day that is redone can make days near it stale, though they lie outside the range that was asked for."""
    offsets = (abs(offset) for need in target.product.needs for offset in need.offsets)
    reach = max([_LEAST_REACH_DAYS, *offsets])
    return range(target.asked.start - reach, target.asked.stop + reach)


def _days_needed(need: Need, asked: range) -> range:
    margin = need.nearest_days
    return need.period or range(asked.start + min(need.offsets) - margin, asked.stop + max(need.offsets) + margin)
