"""Setting a record right after a remaking that did not end, or after the loss of one of its arrays."""

from dataclasses import replace

import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.planning.provenance import Provenance
from drift_cloud.states import HAS_DATA, State
from drift_cloud.stores.day_log import UNSETTLED, DayLog
from drift_cloud.stores.overwriting import Overwriting

_TORN = "a run was cut short while it wrote this day again, so its maps may be of two versions"


def recover(log: DayLog, store: Location) -> None:
    """A done step is called incomplete while it is due to be remade. It is done again if no task began to write it."""
    _restore_lost_arrays(log)
    incomplete = np.flatnonzero((log.state == State.INCOMPLETE) & (log.provenance != "")).tolist()
    provenances = {at: Provenance.parse(log.provenance[at]) for at in incomplete}
    waiting = {at: made for at, made in provenances.items() if made.complete}
    touched = Overwriting(store).steps() if waiting else set()
    for at, made in waiting.items():
        if log.origin + at in touched:
            log.provenance[at], log.note[at] = replace(made, complete=False).text(), _TORN
        else:
            log.state[at] = State.DONE


def _restore_lost_arrays(log: DayLog) -> None:
    """The states and the digests each say which steps have data, so either can stand in for the other."""
    is_real = log.input_key > UNSETTLED
    log.state[(log.state == State.NOT_RUN) & is_real & (log.output_id != 0)] = State.INCOMPLETE
    lacks_digest = np.isin(log.state, HAS_DATA) & (log.output_id == 0)
    log.output_id[lacks_digest] = log.input_key[lacks_digest]
