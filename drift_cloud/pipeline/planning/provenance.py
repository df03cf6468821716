"""What a step was made from, what it could be made from now, and the difference between the two."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from drift_cloud.files.opening import InputFile
from drift_cloud.pipeline.inputs.inventory import Inventory, as_ranges, file_name
from drift_cloud.pipeline.planning.keys import InputKeys, digest_of, text_digest
from drift_cloud.products.product import UNDATED, FilesByStep, Need, Product
from drift_cloud.stores.day_log import DayLog

Logs = Callable[[str], DayLog]


class UsedFile(NamedTuple):
    """Short digests of a file's identity and of its stamp.

    The identity is the agency's granule if the name tells it, and else the name. For those, `reach` is how many days
    the file holds before and after the day that it served, so that another file can be seen to take its place.
    The stamp of a table ends in a slash and the count of its rows for that day.
    """

    identity: str
    stamp: str
    reach: tuple[int, int] | None

    @property
    def rows(self) -> int:
        return int(self.stamp.partition("/")[2] or 0)


class Slot(NamedTuple):
    """The files that served one day of one input. `rank` is 0 for the day's own, and grows with the distance."""

    rank: int
    files: tuple[UsedFile, ...]

    @property
    def days_away(self) -> int:
        """From the day to that of its files."""
        return self.rank // 2 * (1 if self.rank % 2 else -1)


class Upstream(NamedTuple):
    """A digest of the steps that were read from another store, and those steps as [first, stop] pairs."""

    digest: int
    ranges: list[list[int]]

    def steps(self) -> set[int]:
        return {step for first, stop in self.ranges for step in range(first, stop)}


@dataclass(frozen=True)
class Provenance:
    """Kept as JSON in the log. `files` is by input and day, and holds none that was skipped as unreadable."""

    version: int
    private_settings: int = 0
    files: Mapping[str, Mapping[int, Slot]] = field(default_factory=dict)
    stores: Mapping[str, Upstream] = field(default_factory=dict)
    complete: bool = True
    # The ids of a recurrence's checkpoints before the step and after it. These names are stored.
    previous: int = 0
    chain: int = 0
    # Set if nobody knows the step's files, only that they were there by this time, in seconds since 1970.
    presumed_at: float | None = None

    def text(self) -> str:
        content = {each.name: getattr(self, each.name) for each in fields(self) if not self._has_default(each)}
        return json.dumps(content, separators=(",", ":"))

    @classmethod
    def parse(cls, text: str) -> "Provenance":
        content = json.loads(text)
        files = {
            name: {int(day): Slot(rank, tuple(map(_used_file, used))) for day, (rank, used) in slots.items()}
            for name, slots in content.pop("files", {}).items()
        }
        stores = {name: Upstream(*entry) for name, entry in content.pop("stores", {}).items()}
        return cls(files=files, stores=stores, **content)

    def lists(self, file: InputFile) -> bool:
        """Whether a file of this name served, among those that are known by their names."""
        identity = _short_digest(file_name(file))
        slots = (slot for slots in self.files.values() for slot in slots.values())
        return any(used.identity == identity for slot in slots for used in slot.files)

    @staticmethod
    def is_exact(text: str) -> bool:
        """Without the cost of parsing it."""
        return bool(text) and '"presumed_at":' not in text

    def _has_default(self, each: Any) -> bool:
        return bool(getattr(self, each.name) == (each.default if each.default is not MISSING else {}))


def _used_file(entry: list[Any]) -> UsedFile:
    identity, stamp, reach = entry
    return UsedFile(identity, stamp, tuple(reach) if reach else None)


def checkpoint_at(log: DayLog, step: int) -> int:
    """The id of a recurrence's state after a step, or 0 if it has none."""
    text = log[step].provenance if step >= log.origin else ""
    return Provenance.parse(text).chain if text else 0


def days_needed(need: Need, step: int) -> Sequence[int]:
    return need.period or [step + offset for offset in need.offsets]


def private_digest(product: Product, settings: Mapping[str, Any]) -> int:
    """Of the private ones among a product's settings, or 0 if it has none."""
    private = [settings[key] for key in product.private_settings]
    return digest_of(private) if private else 0


@dataclass(frozen=True)
class StoredNeeds:
    """Which other stores a store is made from. It keeps this, so that `status` can check it without a run file."""

    needs: tuple[Need, ...]
    recurrent: bool

    @classmethod
    def of(cls, product: Product) -> "StoredNeeds":
        return cls(tuple(need for need in product.needs if need.source is None), product.recurrent)

    def text(self) -> str:
        needs = [
            [need.name, need.offsets, need.period and [need.period.start, need.period.stop], need.essential]
            for need in self.needs
        ]
        return json.dumps({"stores": needs, "recurrent": self.recurrent})

    @classmethod
    def parse(cls, text: str) -> "StoredNeeds":
        content = json.loads(text)
        needs = tuple(
            Need(name, offsets=tuple(offsets), period=period and range(*period), essential=essential)
            for name, offsets, period, essential in content["stores"]
        )
        return cls(needs, content["recurrent"])


class UpstreamStores:
    """The stores among some needs, as their logs stand when each is first asked for."""

    def __init__(self, needs: Sequence[Need], logs: Logs) -> None:
        self._logs = logs
        self._needs: dict[str, list[Need]] = {}
        for need in needs:
            if need.source is None:
                self._needs.setdefault(need.name, []).append(need)
        self._digests: dict[str, dict[int, int]] = {}
        self._periods: dict[str, Upstream] = {}

    def used_by(self, step: int) -> dict[str, Upstream]:
        """Those that have any of the days that a step needs."""
        found = {name: self._periods.get(name) or self._upstream(name, step) for name in self._needs}
        return {name: upstream for name, upstream in found.items() if upstream.ranges}

    def _upstream(self, name: str, step: int) -> Upstream:
        if name not in self._digests:
            log = self._logs(name)
            self._digests[name] = dict(zip(log.steps.tolist(), log.ids_with_data.tolist(), strict=True))
        digests, needs = self._digests[name], self._needs[name]
        days = sorted({day for need in needs for day in days_needed(need, step) if digests.get(day)})
        upstream = Upstream(text_digest(str([digests[day] for day in days])), as_ranges(days))
        if all(need.period for need in needs):
            self._periods[name] = upstream
        return upstream


class AvailableInputs:
    def __init__(self, product: Product, inventories: Mapping[str, Inventory], logs: Logs) -> None:
        self.product, self._inventories, self._logs = product, inventories, logs
        self.file_needs = tuple(need for need in product.needs if need.source)
        self.stores = UpstreamStores(product.needs, logs)
        self.private_settings = private_digest(product, product.settings)
        self._slots: dict[tuple[str, int], tuple[int, dict[InputFile, UsedFile]]] = {}

    def input_keys(self, steps: np.ndarray) -> InputKeys:
        return InputKeys.of(self.product, steps, self.digests, self.product.version, self.product.settings)

    def digests(self, need: Need, steps: np.ndarray) -> np.ndarray:
        if need.source:
            return self._inventories[need.name].digests(steps, need.nearest_days)
        return self._logs(need.name).output_ids(steps)

    def steps_with_data(self, need: Need) -> np.ndarray:
        """In order. Of an input, those that have files, among the days that were surveyed."""
        if need.source:
            return np.fromiter(self._inventories[need.name].files, int)
        log = self._logs(need.name)
        return np.asarray(log.steps[log.ids_with_data != 0])

    def files_for(self, steps: Sequence[int]) -> dict[str, FilesByStep]:
        files: dict[str, FilesByStep] = {}
        for need in self.file_needs:
            inventory = self._inventories[need.name]
            days = need.period or sorted({step + offset for step in steps for offset in need.offsets})
            # With the days that can stand in, since a day's own file may prove to be empty.
            near = sorted({day + shift for day in days for shift in range(-need.nearest_days, need.nearest_days + 1)})
            files[need.name] = {day: inventory.files[day] for day in near if day in inventory.files}
        return files

    def files_serving(self, steps: Iterable[int]) -> set[InputFile]:
        steps, files = list(steps), set()
        for need in self.file_needs if steps else ():
            inventory = self._inventories[need.name]
            for day in need.period or {day for step in steps for day in days_needed(need, step)}:
                if (served := inventory.serving(day, need.nearest_days)) is not None:
                    files.update(inventory.files[served])
        return files

    def slots(self, step: int) -> Iterator[tuple[Need, int, int, dict[InputFile, UsedFile]]]:
        """Each day of each input that a step needs, with the rank and the files that serve it, if any do."""
        for need in self.file_needs:
            for day in days_needed(need, step):
                if (need.name, day) not in self._slots:
                    self._slots[need.name, day] = self._slot(need, day)
                yield need, day, *self._slots[need.name, day]

    def may_be_filled_in(self, step: int) -> bool:
        """Whether the archives claim every day that a step needs, and some of those are preliminary."""
        served = [files for *_, files in self.slots(step)]
        return all(served) and any(file.is_preliminary for files in served for file in files)

    def provenance(self, step: int, skipped: Collection[str] = ()) -> Provenance:
        """Of a step that is made now, without the files that were `skipped`."""
        files: dict[str, dict[int, Slot]] = {}
        for need, day, rank, served in self.slots(step):
            if read := tuple(used for file, used in served.items() if not (skipped and str(file) in skipped)):
                files.setdefault(need.name, {})[day] = Slot(rank, read)
        return Provenance(self.product.version, self.private_settings, files, self.stores.used_by(step))

    def _slot(self, need: Need, day: int) -> tuple[int, dict[InputFile, UsedFile]]:
        inventory = self._inventories[need.name]
        served = inventory.serving(day, need.nearest_days)
        if served is None:
            return 0, {}
        files = {}
        for file in inventory.files[served]:
            coverage, name = inventory.coverages.get(file.url), file_name(file)
            stamp = file.revision or _short_digest(f"{name} {file.stamp}")
            if coverage is None:
                files[file] = UsedFile(_short_digest(name), stamp, (0, 0))
            elif coverage.granule:
                files[file] = UsedFile(_short_digest(coverage.granule), stamp, None)
            else:
                reach = served - coverage.days[0].toordinal(), coverage.days[-1].toordinal() - served
                files[file] = UsedFile(_short_digest(name), stamp, reach)
        # Of two days that are equally near, the earlier serves.
        return 2 * abs(served - day) + (served > day), files


def _short_digest(text: str) -> str:
    return f"{text_digest(text) >> 32:x}"


@dataclass
class Changes:
    """`gone` holds days by input or store. `added` and `reissued` hold files, with the name of their input.

    It is `doubtful` if other files have taken the place of the step's own, and only making it can show whether they
    hold as much. A table has `grown` if it has other rows for the day, but no fewer.
    """

    gone: dict[str, set[int]] = field(default_factory=dict)
    added: dict[InputFile, str] = field(default_factory=dict)
    reissued: dict[InputFile, str] = field(default_factory=dict)
    upstream: bool = False
    doubtful: bool = False
    grown: bool = False

    def note_gone(self, name: str, days: Collection[int]) -> None:
        if days:
            self.gone.setdefault(name, set()).update(days)


def changes_since(made: Provenance, available: AvailableInputs, step: int) -> Changes:
    changes = store_changes(made.stores, available.stores.used_by(step))
    if made.presumed_at is not None:
        _presume_file_changes(made.presumed_at, available, step, changes)
        return changes
    unvisited = {name: set(slots) for name, slots in made.files.items()}
    for need, day, rank, files in available.slots(step):
        unvisited.get(need.name, set()).discard(day)
        _compare_day(need, day, made.files.get(need.name, {}).get(day), rank, files, changes)
    for name, days in unvisited.items():
        changes.note_gone(name, days)
    return changes


def store_changes(then: Mapping[str, Upstream], now: Mapping[str, Upstream]) -> Changes:
    changes = Changes(upstream=not now.keys() <= then.keys())
    for name, used in then.items():
        if now.get(name) != used:
            lost = used.steps() - (now[name].steps() if name in now else set())
            changes.note_gone(name, lost)
            changes.upstream |= not lost
    return changes


def _compare_day(
    need: Need, day: int, then: Slot | None, rank: int, files: Mapping[InputFile, UsedFile], changes: Changes
) -> None:
    if then is None or (files and rank < then.rank):
        changes.added |= dict.fromkeys(files, need.name)
        return
    if not files or rank > then.rank:
        changes.note_gone(need.name, [day])
        return
    unclaimed, lost = dict(files), []
    for used in then.files:
        same = next((file for file, now in unclaimed.items() if now.identity == used.identity), None)
        if same is None:
            lost.append(used)
        elif (now := unclaimed.pop(same)).rows < used.rows:
            changes.note_gone(need.name, [day])
        elif now.stamp != used.stamp and now.rows:
            changes.grown = True
        elif now.stamp != used.stamp:
            changes.reissued[same] = need.name
    for used in lost:
        heir = next((file for file, now in unclaimed.items() if _is_whole_day(need, file) or _covers(now, used)), None)
        if heir is None:
            changes.note_gone(need.name, [day])
        else:
            del unclaimed[heir]
            changes.reissued[heir] = need.name
            changes.doubtful |= not _is_whole_day(need, heir)
    changes.added |= dict.fromkeys(unclaimed, need.name)


def _presume_file_changes(written: float, available: AvailableInputs, step: int, changes: Changes) -> None:
    """For a step of which it is known only that something has changed since it was `written`.

    Any day without its own files may have had some. Where a day can have many files, and none is newer than the step,
    the change can only be that some have gone. A Zarr store has no time of change, and counts as newer: so winds from
    ARCO are remade once, which is right since they may have been ERA5T.
    """
    many_files: dict[str, list[int]] = {}
    for need, day, rank, files in available.slots(step):
        if rank or not files:
            changes.note_gone(need.name, [day])
        elif not all(_is_whole_day(need, file) for file in files):
            many_files.setdefault(need.name, []).append(day)
        changes.reissued |= {file: need.name for file in files if file.modified is None or file.modified > written}
    if changes.reissued:
        changes.doubtful = bool(many_files)
    else:
        for name, days in many_files.items():
            changes.note_gone(name, days)


def _is_whole_day(need: Need, file: InputFile) -> bool:
    return need.period == UNDATED or bool(need.source and need.source.holds_whole_day(file.url))


def _covers(now: UsedFile, then: UsedFile) -> bool:
    """Whether a file holds all the days that another did. Nothing takes the place of a known granule."""
    if now.reach is None or then.reach is None or now.rows < then.rows:
        return False
    return now.reach[0] >= then.reach[0] and now.reach[1] >= then.reach[1]
