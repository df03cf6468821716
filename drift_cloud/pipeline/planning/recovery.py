"""Setting a record right after a remaking that did not end, or after the loss of one of its arrays."""

from dataclasses import replace

import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.planning.provenance import Provenance
from drift_cloud.states import HAS_DATA, State
from drift_cloud.stores.day_log import UNSETTLED, Record
from drift_cloud.stores.overwriting import Overwriting

_TORN = "a run was cut short while it wrote this day again, so its maps may be of two versions"


def recover(record: Record, store: Location) -> None:
    """A done step is called incomplete while it is due to be remade. It is done again if no task began to write it."""
    _restore_lost_arrays(record)
    incomplete = np.flatnonzero((record.state == State.INCOMPLETE) & (record.provenance != "")).tolist()
    provenances = {at: Provenance.parse(record.provenance[at]) for at in incomplete}
    waiting = {at: made for at, made in provenances.items() if made.complete}
    touched = Overwriting(store).steps() if waiting else set()
    for at, made in waiting.items():
        if record.origin + at in touched:
            record.provenance[at], record.note[at] = replace(made, complete=False).text(), _TORN
        else:
            record.state[at] = State.DONE


def _restore_lost_arrays(record: Record) -> None:
    """The states and the digests each say which steps have data, so either can stand in for the other."""
    is_real = record.fingerprint > UNSETTLED
    record.state[(record.state == State.NOT_RUN) & is_real & (record.digest != 0)] = State.INCOMPLETE
    lacks_digest = np.isin(record.state, HAS_DATA) & (record.digest == 0)
    record.digest[lacks_digest] = record.fingerprint[lacks_digest]
