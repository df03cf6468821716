"""Giving a provenance to finished steps that have none: those of format 1, and those whose log was damaged.

A step whose input key still matches was made from the files that are there now. Of any other, nothing is known but
when it was written, and `changes_since` presumes the worst.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from drift_cloud.pipeline.inputs.inventory import as_ranges
from drift_cloud.pipeline.planning.keys import REAL, InputKeys, digest_of, mix
from drift_cloud.pipeline.planning.provenance import (
    AvailableInputs,
    Logs,
    Provenance,
    Upstream,
    checkpoint_at,
    private_digest,
)
from drift_cloud.states import State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.day_log import UNKNOWN_INPUTS, DayLog, Entries
from drift_cloud.stores.store import Store

_UPGRADED = "upgraded_from_format_1"
# Every method of the first release had this version.
_FIRST_VERSION = 1


def upgrade_attrs(store: Store) -> dict[str, str]:
    """What an upgraded store must remember, since a run may look at only some of its days."""
    if store.attrs["format_version"] == 1:
        return {_UPGRADED: json.dumps(_describe(store))}
    return {_UPGRADED: store.attrs[_UPGRADED]} if _UPGRADED in store.attrs else {}


def adopt(
    store: Store, log: DayLog, steps: np.ndarray, available: AvailableInputs, others: Mapping[str, Store], logs: Logs
) -> None:
    """Fill in the log for those of these finished steps that need it. `available` is as this run found it."""
    product, days = available.product, log[steps]
    if all(map(Provenance.is_exact, days.provenance)):
        return
    attrs = upgrade_attrs(store)
    past = json.loads(attrs[_UPGRADED]) if attrs else _describe(store)
    first = InputKeys.of(product, steps, available.digests, _FIRST_VERSION, past["settings"])
    as_now = available.input_keys(steps).own == days.input_key
    as_first = _made_by_first_release(days, steps, first, product.recurrent)
    private = private_digest(product, past["settings"])
    retired = _retired_stores(past["sources"], available, others, logs)
    saved = Checkpoints(store.location).by_step() if product.recurrent else {}

    for place, step in enumerate(steps.tolist()):
        text = days.provenance[place]
        is_known = as_now[place] or as_first[place]
        if Provenance.is_exact(text) or (text and not is_known):
            continue
        made = available.provenance(step, _skipped(available, step, days.note[place]))
        if not as_now[place]:
            made = replace(made, version=_FIRST_VERSION, private_settings=private)
        if not is_known:
            written = 0.0 if days.input_key[place] == UNKNOWN_INPUTS else past["written"]
            made = replace(made, files={}, stores={**made.stores, **retired(step)}, presumed_at=written)
        made = replace(made, complete=bool(days.state[place] != State.INCOMPLETE))
        if product.recurrent:
            made = replace(made, previous=checkpoint_at(log, step - 1), chain=checkpoint_at(log, step))
            if not text:
                # Unless the input key names the step's checkpoint, only the folder can tell.
                is_unnamed = as_now[place] or days.input_key[place] <= UNKNOWN_INPUTS
                ids = saved.get(step, [])
                made = replace(made, chain=ids[0] if is_unnamed and len(ids) == 1 else int(days.input_key[place]))
        if is_known and not as_now[place]:
            log.update(step, input_key=first.own[place])
        log.update(step, provenance=made.text())


def forget_copies(log: DayLog, copies: Sequence[str]) -> None:
    """Version 0.2 took the copy of a store for a sensor. To do without that is no loss, so such steps are remade."""
    for name in copies:
        for step in log.steps[[json.dumps(name) in text for text in log.provenance]].tolist():
            made = Provenance.parse(log[step].provenance)
            stores = {other: used for other, used in made.stores.items() if other != name}
            log.update(step, provenance=replace(made, stores=stores).text(), rejected_key=0)


def _describe(store: Store) -> dict[str, Any]:
    return {"written": store.last_write() or 0.0, "settings": store.settings, "sources": list(store.sources)}


def _made_by_first_release(days: Entries, steps: np.ndarray, first: InputKeys, recurrent: bool) -> np.ndarray:
    """Whether each step's entry is what the first release would write for today's inputs."""
    stored, matches = days.input_key, np.zeros(len(steps), bool)
    if recurrent:
        # A recurrence's key was a running sum. Each is tried as the one before plus the step's own share, which holds
        # again after a stretch whose inputs have gone; and as the sum from the beginning.
        named = zip(days.provenance, stored, strict=True)
        stored = np.array([Provenance.parse(text).chain if text else key for text, key in named], np.uint64)
        shares, before = mix(first.totals + steps.astype(np.uint64)), np.roll(stored, 1)
        for guess in (before, before ^ REAL):
            matches |= replace(first, totals=(_unmix(guess) ^ first.private) + shares).own == stored
        first = replace(first, totals=np.cumsum(shares))
    matches |= first.own == stored
    # An incomplete step had no input key, but its output id took in the same and its note.
    for place in np.flatnonzero(days.state == State.INCOMPLETE):
        matches[place] |= digest_of(int(first.output_ids[place]), days.note[place]) == int(days.output_id[place])
    return matches


def _unmix(values: np.ndarray) -> np.ndarray:
    for shift, factor in ((31, 0x94D049BB133111EB), (27, 0xBF58476D1CE4E5B9), (30, 1)):
        values = values ^ (values >> np.uint64(shift)) ^ (values >> np.uint64(2 * shift))
        values = values * np.uint64(pow(factor, -1, 2**64))
    return values


def _skipped(available: AvailableInputs, step: int, note: str) -> set[str]:
    """Format 1 named skipped files only in the step's note."""
    if "skipped" not in note:
        return set()
    return {str(file) for *_, files in available.slots(step) for file in files if f"/{file.name}: " in note}


def _retired_stores(
    sources: list[str], available: AvailableInputs, others: Mapping[str, Store], logs: Logs
) -> Callable[[int], dict[str, Upstream]]:
    """For a step, the days that it may have taken from stores that are no longer among its needs."""
    needs = available.product.needs
    names = [name for name in sources if name in others and name not in {need.name for need in needs}]
    period = max((need.period for need in needs if need.period), key=lambda period: period.start, default=range(0))

    def used_by(step: int) -> dict[str, Upstream]:
        found = {}
        for name in names:
            own_days = range(step, step + (others[name].layout["span_days"] or 1))
            days = np.array(own_days if available.product.schema.axis == "time" else period, int)
            if ranges := as_ranges(days[logs(name).output_ids(days) != 0].tolist()):
                found[name] = Upstream(0, ranges)
        return found

    return used_by
