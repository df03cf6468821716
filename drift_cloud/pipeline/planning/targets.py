"""Matching each product with the store that is already there: keep it, extend it, replace it or refuse."""

import json
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location
from drift_cloud.files.opening import InputFile
from drift_cloud.pipeline.inputs.inventory import FileIndexer
from drift_cloud.pipeline.migration import upgrade_attrs
from drift_cloud.pipeline.planning.provenance import (
    AvailableInputs,
    Changes,
    Logs,
    Provenance,
    StoredNeeds,
    changes_since,
    days_needed,
)
from drift_cloud.products.product import MONTHS, Context, Product
from drift_cloud.states import State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.day_log import DayLog, step_name
from drift_cloud.stores.root import require_room
from drift_cloud.stores.skeleton import FORMAT_VERSION
from drift_cloud.stores.store import NEEDS_PUBLISHING, Store


@dataclass
class Target:
    """A product, its store if there is one to keep, and its log: as `saved`, and as this run will leave it.

    `replaced` is a store that `--overwrite` will delete, with the `difference` that calls for it.
    """

    product: Product
    location: Location
    store: Store | None
    saved: DayLog
    log: DayLog
    asked: range
    attrs: dict[str, Any]
    replaced: Store | None = None
    difference: str = ""

    @property
    def chunk_steps(self) -> int:
        return self.store.chunk_steps if self.store else self.product.schema.chunk_steps

    @property
    def finished(self) -> np.ndarray:
        """The steps that a run must not lose. In a recurrence, one without input still carried the state on."""
        carried_on = (self.log.state == State.NO_INPUT) & self.product.recurrent
        return np.asarray(self.log.steps[self.log.holds_values | carried_on])

    @property
    def has_unsaved_changes(self) -> bool:
        return self._needs_publishing or not self.log.equals(self.saved)

    def chunk_starts(self, steps: Any) -> Any:
        """The first step of the chunk that holds each."""
        return steps - (steps - self.log.origin) % self.chunk_steps

    def end_before(self, stop: int) -> None:
        """Ask for no step from this one on, unless it is finished."""
        stop = max(stop, int(self.finished.max(initial=0)) + 1)
        self.asked = range(self.asked.start, min(self.asked.stop, stop))
        self.log = self.log.until(max(self.asked.stop, self.saved.stop, self.log.origin + 1))

    def publish(self) -> None:
        """Bring the store's format, extent and attributes up to date."""
        if self.replaced is not None:
            self.replaced.delete()
            Checkpoints(self.location).folder.remove(recursive=True)
            self.replaced = None
        store, schema = self.store, replace(self.product.schema, chunk_steps=self.chunk_steps)
        if store and not self._needs_publishing and {**schema.attrs, **self.attrs}.items() <= store.attrs.items():
            return
        if store and store.lacks_part_of(schema):
            store.make_room(schema)
        self.store = Store.publish(self.location, schema, self.log.origin, len(self.log.state), self.attrs)

    @property
    def _needs_publishing(self) -> bool:
        store = self.store
        if store is None or store.length < len(self.log.state) or NEEDS_PUBLISHING in store.attrs or store.root_fault:
            return True
        if store.attrs["format_version"] < FORMAT_VERSION or store.attrs["needs"] != self.attrs["needs"]:
            return True
        if "spatial_ref" not in store.attributes_of("crs"):
            # Without it, rioxarray takes the axes' km for metres.
            return True
        shows_a_secret = store.sources != json.loads(store.attrs["sources"])
        return shows_a_secret or store.lacks_part_of(self.product.schema)


def target_for(product: Product, context: Context, folder: Location, logs: Logs, overwrite: bool) -> Target:
    """Reads only. Raises if the run would have to replace results and may not."""
    request, location = context.request, folder / f"{product.name}.zarr"
    store, replaced, difference = context.existing.get(product.name), None, ""
    daily = product.schema.axis == "time"
    asked = range(request.start.toordinal(), context.end.toordinal() + 1) if daily else MONTHS
    origin = context.record_start.toordinal() if daily else MONTHS.start
    if store is not None:
        if not (daily and request.record_start and origin < store.origin):
            origin = store.origin
        if asked.start < origin:
            raise RequestError(
                f"{location}: start {request.start} is before the record's beginning, {date.fromordinal(origin)}. "
                "Set record_start to the earliest day you will ever want, with --overwrite or a new output."
            )
        if difference := _difference(product, store, origin):
            _refuse_unless_replaceable(store, logs(product.name), difference, asked, overwrite)
            store, replaced = None, store
    elif asked.start < origin:
        raise RequestError(
            f"{location}: start {request.start} is before the record's beginning, {context.record_start}. "
            "Set record_start to the earliest day you will ever want."
        )
    if product.name not in context.existing:
        require_room(location, product.schema.outline())
    saved = logs(product.name) if store else DayLog.blank(origin, 0)
    log = saved.until(max(saved.stop, asked.stop))
    target = Target(product, location, store, saved, log, asked, _attrs(product, context), replaced, difference)
    if store is not None:
        target.attrs |= upgrade_attrs(store)
    if product.recurrent:
        # Every day follows from all before it, and the days already made must stay true to them.
        target.asked = range(origin, max(asked.stop, int(target.finished.max(initial=0)) + 1))
    return target


def _attrs(product: Product, context: Context) -> dict[str, Any]:
    sources = {need.name: need.source.described() if need.source else f"{need.name}.zarr" for need in product.needs}
    comment = context.request.comment
    return {
        "hemisphere": context.hemisphere,
        "settings": json.dumps(product.settings, sort_keys=True),
        "sources": json.dumps(sources),
        "needs": StoredNeeds.of(product).text(),
        **({"comment": comment} if comment else {}),
    }


def _gains_a_bit(stored: list[Any], wanted: list[Any] | None) -> bool:
    """Flags are never negative, so their bytes mean the same when they are read as unsigned."""
    return stored[:2] == ["int8", None] and wanted == ["uint8", *stored[1:]]


def _difference(product: Product, store: Store, origin: int) -> str:
    """How the product differs from the store, or nothing. More variables or labels are no difference."""
    if origin != store.origin:
        return f"begins on {date.fromordinal(store.origin)}, after record_start"
    outline = product.schema.outline()
    for part, wanted in outline.items():
        stored = store.layout[part]
        if part == "labels" and stored.keys() == wanted.keys():
            wanted = {dim: labels[: len(stored[dim])] for dim, labels in wanted.items()}
        if part == "variables":
            wanted = {name: wanted.get(name) for name in stored}
            stored = {name: wanted[name] if _gains_a_bit(kind, wanted[name]) else kind for name, kind in stored.items()}
        if stored != wanted:
            return f"has other {part} ({stored})" if part == "labels" else f"has a different schema ({part})"
    old, new = _flatten(store.settings), _flatten(json.loads(json.dumps(product.settings)))
    added = [key for key in new if key not in old and key.split(".")[0] not in product.private_settings]
    changed = [key for key in old if old[key] != new.get(key)] + added
    described = (f"{key} was {old.get(key, 'not set')}, is {new.get(key, 'not set')}" for key in changed)
    return f"was made with other settings ({'; '.join(described)})" if changed else ""


def _refuse_unless_replaceable(store: Store, log: DayLog, difference: str, asked: range, overwrite: bool) -> None:
    if not overwrite:
        raise RequestError(f"{store.location} {difference}. Pass --overwrite to replace it, or choose another output.")
    held = log.steps[log.holds_values]
    if len(held) and (held[0] < asked.start or held[-1] >= asked.stop):
        first, last = (date.fromordinal(int(step)) for step in held[[0, -1]])
        raise RequestError(
            f"{store.location} {difference}, and replacing it would lose days outside this run. "
            f"Run from {first} to {last}, delete the store, or choose another output."
        )


def _flatten(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def refuse_if_days_would_be_lost(
    target: Target, old: DayLog, available: AvailableInputs, indexer: FileIndexer, retired: Collection[str]
) -> None:
    """`old` is the log of the store to be replaced, and `retired` the stores of sensors that left the run file."""
    steps = old.steps[old.holds_values]
    reissued: dict[InputFile, str] = {}
    for step, has_input in zip(steps.tolist(), available.input_keys(steps).has_input, strict=True):
        made = Provenance.parse(old[step].provenance)
        if target.product.cumulative and made.presumed_at is not None:
            # Which days of its period it ever had is not known.
            continue
        changes = changes_since(made, available, step)
        if missing := _missing(changes, available, step, retired):
            raise _refusal(target, f"{step_name(step)} could not be made again without {' and '.join(missing)}")
        if not has_input:
            raise _refusal(target, f"{step_name(step)} would have no input")
        reissued |= changes.reissued
    for need in available.file_needs:
        assert need.source is not None
        files = [file for file, name in reissued.items() if name == need.name]
        if problems := indexer.unreadable(need.source, files):
            raise _refusal(target, problems[0])


def _missing(changes: Changes, available: AvailableInputs, step: int, retired: Collection[str]) -> list[str]:
    """What has gone. An input that the new settings do not ask for is no loss."""
    missing = {name for name in changes.gone if name in retired}
    for need in available.product.needs:
        if changes.gone.get(need.name, set()).intersection(days_needed(need, step)):
            missing.add(need.name)
    return [f"what it had from {name}" for name in sorted(missing)]


def _refusal(target: Target, cause: str) -> RequestError:
    return RequestError(
        f"{target.location} {target.difference}, and replacing it would lose days: {cause}. "
        "Restore the inputs, or choose another output. With --redo as well, the loss is accepted."
    )
