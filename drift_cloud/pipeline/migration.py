"""Giving a provenance to finished steps that have none: those of format 1, and those whose record was damaged.

A step whose fingerprint still matches was made from the files that are there now. Of any other, nothing is known but
when it was written, and `changes` presumes the worst.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from drift_cloud.pipeline.inputs.inventory import as_ranges
from drift_cloud.pipeline.planning.keys import InputKeys, digest_of
from drift_cloud.pipeline.planning.provenance import AvailableInputs, Logs, Provenance, Upstream, private_digest
from drift_cloud.states import State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.day_log import UNSETTLED, DayLog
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
    """Fill in the record for those of these finished steps that need it. `available` is as this run found it."""
    if all(map(Provenance.is_exact, log.provenance[steps - log.origin])):
        return
    product, index = available.product, steps - log.origin
    attrs = upgrade_attrs(store)
    past = json.loads(attrs[_UPGRADED]) if attrs else _describe(store)
    first = InputKeys.of(product, steps, available.digests, _FIRST_VERSION, past["settings"])
    as_now = available.input_keys(steps).own == log.input_key[index]
    as_first = _made_by_first_release(log, steps, first, product.recurrent)
    private = private_digest(product, past["settings"])
    retired = _retired_stores(past["sources"], available, others, logs)
    saved = Checkpoints(store.location).by_step() if product.recurrent else {}

    for position, (step, at) in enumerate(zip(steps.tolist(), index.tolist(), strict=True)):
        text = log.provenance[at]
        is_known = as_now[position] or as_first[position]
        if Provenance.is_exact(text) or (text and not is_known):
            continue
        made = available.provenance(step, _skipped(available, step, log.note[at]))
        if not as_now[position]:
            made = replace(made, version=_FIRST_VERSION, private_settings=private)
        if not is_known:
            made = replace(made, files={}, stores={**made.stores, **retired(step)}, presumed_at=past["written"])
        made = replace(made, complete=bool(log.state[at] != State.INCOMPLETE))
        if product.recurrent:
            made = replace(made, previous=checkpoint_at(log, step - 1), chain=checkpoint_at(log, step))
            if not text:
                # Unless the fingerprint names the step's checkpoint, only the folder can tell.
                is_unnamed = as_now[position] or log.input_key[at] == UNSETTLED
                chains = saved.get(step, [])
                made = replace(made, chain=chains[0] if is_unnamed and len(chains) == 1 else int(log.input_key[at]))
        if is_known and not as_now[position]:
            log.input_key[at] = first.own[position]
        log.provenance[at] = made.text()


def checkpoint_at(log: DayLog, step: int) -> int:
    """The name of a recurrence's state after a step, or 0 if it has none."""
    text = log.provenance[step - log.origin] if step >= log.origin else ""
    return Provenance.parse(text).chain if text else 0


def _describe(store: Store) -> dict[str, Any]:
    sources = json.loads(store.attrs.get("sources", "{}"))
    return {"written": store.last_write() or 0.0, "settings": store.settings, "sources": list(sources)}


def _made_by_first_release(log: DayLog, steps: np.ndarray, first: InputKeys, recurrent: bool) -> np.ndarray:
    """Whether each step's record is what the first release would write for today's inputs."""
    index = steps - log.origin
    stored = log.input_key[index]
    matches = np.zeros(len(steps), bool)
    if recurrent:
        texts = log.provenance[index]
        stored = np.array(
            [Provenance.parse(text).chain if text else own for text, own in zip(texts, stored, strict=True)], np.uint64
        )
        matches = first.follow_on(steps, stored)
        first = first.summed(steps)
    matches |= first.own == stored
    # An incomplete step had no input_key, but its digest took in the same and its note.
    for position in np.flatnonzero(log.state[index] == State.INCOMPLETE):
        at = index[position]
        matches[position] |= digest_of(int(first.digests[position]), log.note[at]) == int(log.output_id[at])
    return matches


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
            if ranges := as_ranges(days[logs(name).digests(days) != 0].tolist()):
                found[name] = Upstream(0, ranges)
        return found

    return used_by
