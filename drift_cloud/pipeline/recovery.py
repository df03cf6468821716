"""Setting a day log right, in memory, where it has fallen behind what its store holds."""

from dataclasses import replace

import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.planning.provenance import Provenance
from drift_cloud.states import HAS_DATA, State
from drift_cloud.stores.day_log import UNSETTLED, DayLog
from drift_cloud.stores.overwriting import Overwriting

_TORN = "a run was cut short while it wrote this day again, so its maps may be of two versions"


def recover(log: DayLog, store: Location) -> None:
    """Set a log right, in memory, after the loss of one of its arrays or after a remaking that did not end."""
    # The states and the output ids each say which steps have data, so either can stand in for the other.
    log.state[(log.state == State.NOT_RUN) & (log.input_key > UNSETTLED) & (log.output_id != 0)] = State.INCOMPLETE
    lacks_id = np.isin(log.state, HAS_DATA) & (log.output_id == 0)
    log.output_id[lacks_id] = log.input_key[lacks_id]
    # A done step is called incomplete while it is due to be remade. It is done again if no task began to write it.
    incomplete = log.steps[(log.state == State.INCOMPLETE) & (log.provenance != "")].tolist()
    waiting = {step: made for step in incomplete if (made := Provenance.parse(log[step].provenance)).complete}
    touched = Overwriting(store).steps() if waiting else set()
    for step, made in waiting.items():
        if step in touched:
            log.update(step, provenance=replace(made, complete=False).text(), note=_TORN)
        else:
            log.update(step, state=State.DONE)
