"""Matching each product with the store that is already there: keep it, extend it, replace it or refuse."""

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from drift_cloud.errors import FileError, RequestError
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.inputs.inventory import Inventory
from drift_cloud.pipeline.migration import upgrade_attrs
from drift_cloud.pipeline.planning.provenance import (
    Logs,
    StoredNeeds,
)
from drift_cloud.products.product import MONTHS, Context, Product
from drift_cloud.states import State
from drift_cloud.stores.credits import CREDITS, credits_attribute
from drift_cloud.stores.day_log import DayLog
from drift_cloud.stores.replacement import Replacement
from drift_cloud.stores.root import require_room
from drift_cloud.stores.skeleton import FORMAT_VERSION
from drift_cloud.stores.store import NEEDS_PUBLISHING, Store

_EXTEND = "make room for earlier days with drift-cloud extend"


@dataclass
class Target:
    """A product, its store if there is one to keep, and its log: as `saved`, and as this run will leave it.

    `replaced` is a store that `--overwrite` will replace, with the `difference` that calls for it. `store` is then its
    successor. A killed run may have left a successor that `is_changing_over`, or one that `has_remains` of no use.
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
    # The log of the replaced store, unless the loss of its days is accepted.
    must_keep: DayLog | None = None
    is_changing_over: bool = False
    has_remains: bool = False

    @property
    def written_at(self) -> Location:
        return Replacement(self.location).location if self.replaced else self.location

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
        is_moving = bool(self.replaced) or self.is_changing_over or self.has_remains
        return is_moving or self._needs_publishing or not self.log.equals(self.saved)

    def chunk_starts(self, steps: Any) -> Any:
        """The first step of the chunk that holds each."""
        return steps - (steps - self.log.origin) % self.chunk_steps

    def end_before(self, stop: int) -> None:
        """Ask for no step from this one on, unless it is finished."""
        stop = max(stop, int(self.finished.max(initial=0)) + 1)
        self.asked = range(self.asked.start, min(self.asked.stop, stop))
        self.log = self.log.until(max(self.asked.stop, self.saved.stop, self.log.origin + 1))

    def credit(self, inventories: Mapping[str, Inventory]) -> None:
        """Add the credits of the product's file inputs to the attributes, if it has any such."""
        if stated := {need.name: need.source.credit for need in self.product.needs if need.source}:
            found = {name: inventories[name].credits for name in stated}
            self.attrs[CREDITS] = credits_attribute(self.store, stated, found)

    def publish(self) -> None:
        """Bring the store's format, extent and attributes up to date."""
        successor = Replacement(self.location)
        if self.is_changing_over:
            successor.take_over()
            self.store = None if self.replaced else Store.open(self.location)
        if self.has_remains:
            successor.discard()
        self.is_changing_over = self.has_remains = False
        store, schema = self.store, replace(self.product.schema, chunk_steps=self.chunk_steps)
        if store and not self._needs_publishing and {**schema.attrs, **self.attrs}.items() <= store.attrs.items():
            return
        if store and store.lacks_part_of(schema):
            store.make_room(schema)
        self.store = Store.publish(self.written_at, schema, self.log.origin, len(self.log.state), self.attrs)

    @property
    def _needs_publishing(self) -> bool:
        store = self.store
        if store is None or store.length < len(self.log.state) or NEEDS_PUBLISHING in store.attrs or store.root_fault:
            return True
        if store.attrs["format_version"] < FORMAT_VERSION or store.attrs["needs"] != self.attrs["needs"]:
            return True
        if CREDITS in self.attrs and store.attrs.get(CREDITS) != self.attrs[CREDITS]:
            return True
        if "spatial_ref" not in store.attributes_of("crs"):
            # Without it, rioxarray takes the axes' km for metres.
            return True
        shows_a_secret = store.sources != json.loads(store.attrs["sources"])
        return shows_a_secret or store.lacks_part_of(self.product.schema)


def target_for(product: Product, context: Context, folder: Location, logs: Logs) -> Target:
    """Reads only. Raises if the run would have to replace results and may not."""
    location, existing = folder / f"{product.name}.zarr", context.existing.get(product.name)
    origin, asked = _extent(product, context, location)
    store, replaced, difference = existing, None, _difference(product, existing, origin) if existing else ""
    if existing is None:
        require_room(location, product.schema.outline())
    elif difference and context.overwrite:
        store, replaced = _successor_begun(product, location, existing, origin), existing
    elif difference:
        advice = _EXTEND if origin < existing.origin else "choose another output"
        raise RequestError(f"{location} {difference}. Pass --overwrite to replace it, or {advice}.")
    saved = DayLog.blank(origin, 0) if store is None else store.read_log() if replaced else logs(product.name)
    log = saved.until(max(saved.stop, asked.stop))
    target = Target(product, location, store, saved, log, asked, _attrs(product, context), replaced, difference)
    if existing is not None:
        target.is_changing_over = existing.location != location
        target.has_remains = context.overwrite and not (replaced and store) and Replacement(location).has_remains()
    if store is not None:
        target.attrs |= upgrade_attrs(store)
    if product.recurrent:
        # Every day follows from all before it, and the days already made must stay true to them.
        target.asked = range(origin, max(asked.stop, int(target.finished.max(initial=0)) + 1, origin))
    return target


def _extent(product: Product, context: Context, location: Location) -> tuple[int, range]:
    """The store's first step, and the steps that the run asks for."""
    if product.schema.axis != "time":
        return MONTHS.start, MONTHS
    start, first = context.request.start, context.first_day(product.name, product.recurrent)
    if start < first and not (product.recurrent and context.reaches_back_to(start)):
        raise RequestError(
            f"{location}: start {start} is before the record's beginning, {first}. "
            f"Set record_start to the earliest day you will ever want, in a new output; or {_EXTEND}."
        )
    return first.toordinal(), range(start.toordinal(), context.end.toordinal() + 1)


def _successor_begun(product: Product, location: Location, old: Store, origin: int) -> Store | None:
    """What an earlier run has made of the same replacement."""
    with contextlib.suppress(FileError):
        store = Store.open(Replacement(location).location)
        if store and old.location == location and not _difference(product, store, origin):
            return store
    return None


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


def _flatten(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
