"""What a product's steps could be made from now: its inputs' files, and the days of the stores that it reads."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drift_cloud.files.opening import InputFile
from drift_cloud.pipeline.inputs.inventory import Inventory, as_ranges, file_name
from drift_cloud.pipeline.planning.keys import InputKeys, digest_of, text_digest
from drift_cloud.pipeline.planning.provenance import Provenance, Slot, Upstream, UsedFile
from drift_cloud.products.product import FilesByStep, Need, Product
from drift_cloud.stores.day_log import DayLog

Logs = Callable[[str], DayLog]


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
            self._digests[name] = dict(zip(log.steps.tolist(), log.output_id.tolist(), strict=True))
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
        return self._logs(need.name).digests(steps)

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
            stamp = _short_digest(f"{name} {file.stamp}")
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
