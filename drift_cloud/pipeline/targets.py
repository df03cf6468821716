"""Matching each product with the store that is already there: keep it, extend it, replace it or refuse."""

import json
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.stages.product import Context, Product
from drift_cloud.storage import Location
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.record import HAS_DATA, Record
from drift_cloud.stores.store import NEEDS_PUBLISHING, Store

_MONTHS = range(1, 13)


@dataclass
class Target:
    """A product, its store if there is one to keep, and the record as this run will leave it."""

    product: Product
    location: Location
    store: Store | None
    replaced: Store | None
    record: Record
    asked: range
    attrs: dict[str, Any]

    @property
    def chunk_steps(self) -> int:
        return self.store.chunk_steps if self.store else self.product.schema.chunk_steps

    @property
    def needs_publishing(self) -> bool:
        store = self.store
        if store is None or store.length < len(self.record.state) or NEEDS_PUBLISHING in store.attrs:
            return True
        return store.layout["labels"] != self.product.schema.outline()["labels"]

    def publish(self) -> Store:
        """Bring the store's extent and attributes up to date."""
        if self.replaced is not None:
            self.replaced.delete()
            Checkpoints(self.location).folder.remove(recursive=True)
            self.replaced = None
        outdated = self.store is None or any(self.store.attrs.get(key) != value for key, value in self.attrs.items())
        if self.store is None or outdated or self.needs_publishing:
            schema = replace(self.product.schema, chunk_steps=self.chunk_steps)
            self.store = Store.publish(self.location, schema, self.record.origin, len(self.record.state), self.attrs)
        return self.store


def target_for(product: Product, context: Context, folder: Location) -> Target:
    """Reads only. Raises if the run would have to replace results and may not."""
    request, location = context.request, folder / f"{product.name}.zarr"
    store, replaced = context.existing.get(product.name), None
    daily = product.schema.axis == "time"
    asked = range(request.start.toordinal(), context.end.toordinal() + 1) if daily else _MONTHS
    origin = context.record_start.toordinal() if daily else _MONTHS.start
    if store is not None:
        if not (daily and request.record_start and origin < store.origin):
            origin = store.origin
        if asked.start < origin:
            raise RequestError(
                f"{location}: start {request.start} is before the record's beginning, {date.fromordinal(origin)}. "
                "Set record_start to the earliest day you will ever want, with --overwrite or a new output."
            )
        if difference := _difference(product, store, origin):
            _refuse_unless_replaceable(store, difference, asked, context.overwrite)
            store, replaced = None, store
    elif asked.start < origin:
        raise RequestError(
            f"{location}: start {request.start} is before the record's beginning, {context.record_start}. "
            "Set record_start to the earliest day you will ever want."
        )
    record = (store.read_record() if store else Record.blank(origin, 0)).grown(asked.stop - origin)
    if product.recurrent:
        # Every day follows from all before it, and the days already made must stay true to them.
        asked = range(origin, max(asked.stop, int(record.steps[np.isin(record.state, HAS_DATA)].max(initial=0)) + 1))
    sources = {need.name: need.source.described() if need.source else f"{need.name}.zarr" for need in product.needs}
    attrs = {
        "hemisphere": context.hemisphere,
        "settings": json.dumps(product.settings, sort_keys=True),
        "sources": json.dumps(sources),
        **({"comment": request.comment} if request.comment else {}),
    }
    return Target(product, location, store, replaced, record, asked, attrs)


def _difference(product: Product, store: Store, origin: int) -> str:
    """How the product differs from the store, or nothing. More labels, such as a further channel, are no difference."""
    if origin != store.origin:
        return f"begins on {date.fromordinal(store.origin)}, after record_start"
    outline = product.schema.outline()
    for part, wanted in outline.items():
        stored = store.layout[part]
        if part == "labels" and stored.keys() == wanted.keys():
            wanted = {dim: labels[: len(stored[dim])] for dim, labels in wanted.items()}
        if stored != wanted:
            return f"has other {part} ({stored})" if part == "labels" else f"has a different schema ({part})"
    old, new = _flatten(store.settings), _flatten(json.loads(json.dumps(product.settings)))
    added = [key for key in new if key not in old and key.split(".")[0] not in product.private_settings]
    changed = [key for key in old if old[key] != new.get(key)] + added
    described = (f"{key} was {old.get(key, 'not set')}, is {new.get(key, 'not set')}" for key in changed)
    return f"was made with other settings ({'; '.join(described)})" if changed else ""


def _refuse_unless_replaceable(store: Store, difference: str, asked: range, overwrite: bool) -> None:
    if not overwrite:
        raise RequestError(f"{store.location} {difference}. Pass --overwrite to replace it, or choose another output.")
    record = store.read_record()
    held = record.steps[np.isin(record.state, HAS_DATA)]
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
