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
from drift_cloud.pipeline.planning.keys import Fingerprints, digest_of
from drift_cloud.pipeline.planning.provenance import Provenance, Upstream
from drift_cloud.pipeline.planning.supply import Records, Supply, private_digest
from drift_cloud.states import State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.day_log import UNSETTLED, Record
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
    store: Store, record: Record, steps: np.ndarray, supply: Supply, others: Mapping[str, Store], records: Records
) -> None:
    """Fill in the record for those of these finished steps that need it. `supply` is as this run found it."""
    if all(map(Provenance.is_exact, record.provenance[steps - record.origin])):
        return
    product, index = supply.product, steps - record.origin
    attrs = upgrade_attrs(store)
    past = json.loads(attrs[_UPGRADED]) if attrs else _describe(store)
    first = Fingerprints.of(product, steps, supply.digests, _FIRST_VERSION, past["settings"])
    as_now = supply.fingerprints(steps).own == record.fingerprint[index]
    as_first = _made_by_first_release(record, steps, first, product.recurrent)
    private = private_digest(product, past["settings"])
    retired = _retired_stores(past["sources"], supply, others, records)
    saved = Checkpoints(store.location).by_step() if product.recurrent else {}

    for position, (step, at) in enumerate(zip(steps.tolist(), index.tolist(), strict=True)):
        text = record.provenance[at]
        is_known = as_now[position] or as_first[position]
        if Provenance.is_exact(text) or (text and not is_known):
            continue
        made = supply.provenance(step, _skipped(supply, step, record.note[at]))
        if not as_now[position]:
            made = replace(made, version=_FIRST_VERSION, private_settings=private)
        if not is_known:
            made = replace(made, files={}, stores={**made.stores, **retired(step)}, presumed_at=past["written"])
        made = replace(made, complete=bool(record.state[at] != State.INCOMPLETE))
        if product.recurrent:
            made = replace(made, previous=chain_at(record, step - 1), chain=chain_at(record, step))
            if not text:
                # Unless the fingerprint names the step's checkpoint, only the folder can tell.
                is_unnamed = as_now[position] or record.fingerprint[at] == UNSETTLED
                chains = saved.get(step, [])
                made = replace(
                    made, chain=chains[0] if is_unnamed and len(chains) == 1 else int(record.fingerprint[at])
                )
        if is_known and not as_now[position]:
            record.fingerprint[at] = first.own[position]
        record.provenance[at] = made.text()


def chain_at(record: Record, step: int) -> int:
    """The name of a recurrence's state after a step, or 0 if it has none."""
    text = record.provenance[step - record.origin] if step >= record.origin else ""
    return Provenance.parse(text).chain if text else 0


def _describe(store: Store) -> dict[str, Any]:
    sources = json.loads(store.attrs.get("sources", "{}"))
    return {"written": store.last_write() or 0.0, "settings": store.settings, "sources": list(sources)}


def _made_by_first_release(record: Record, steps: np.ndarray, first: Fingerprints, recurrent: bool) -> np.ndarray:
    """Whether each step's record is what the first release would write for today's inputs."""
    index = steps - record.origin
    stored = record.fingerprint[index]
    matches = np.zeros(len(steps), bool)
    if recurrent:
        texts = record.provenance[index]
        stored = np.array(
            [Provenance.parse(text).chain if text else own for text, own in zip(texts, stored, strict=True)], np.uint64
        )
        matches = first.follow_on(steps, stored)
        first = first.summed(steps)
    matches |= first.own == stored
    # An incomplete step had no fingerprint, but its digest took in the same and its note.
    for position in np.flatnonzero(record.state[index] == State.INCOMPLETE):
        at = index[position]
        matches[position] |= digest_of(int(first.digests[position]), record.note[at]) == int(record.digest[at])
    return matches


def _skipped(supply: Supply, step: int, note: str) -> set[str]:
    """Format 1 named skipped files only in the step's note."""
    if "skipped" not in note:
        return set()
    return {str(file) for *_, files in supply.slots(step) for file in files if f"/{file.name}: " in note}


def _retired_stores(
    sources: list[str], supply: Supply, others: Mapping[str, Store], records: Records
) -> Callable[[int], dict[str, Upstream]]:
    """For a step, the days that it may have taken from stores that are no longer among its needs."""
    needs = supply.product.needs
    names = [name for name in sources if name in others and name not in {need.name for need in needs}]
    period = max((need.period for need in needs if need.period), key=lambda period: period.start, default=range(0))

    def used_by(step: int) -> dict[str, Upstream]:
        found = {}
        for name in names:
            own_days = range(step, step + (others[name].layout["span_days"] or 1))
            days = np.array(own_days if supply.product.schema.axis == "time" else period, int)
            if ranges := as_ranges(days[records(name).digests(days) != 0].tolist()):
                found[name] = Upstream(0, ranges)
        return found

    return used_by
