"""Setting a day log right, in memory, where it has fallen behind what its store holds."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.planning.provenance import Provenance
from drift_cloud.states import HAS_DATA, State
from drift_cloud.stores.chunk import damage_note
from drift_cloud.stores.day_log import NEVER_WRITTEN, UNKNOWN_INPUTS, UNSETTLED, DayLog
from drift_cloud.stores.overwriting import Overwriting
from drift_cloud.stores.store import Store

_FOUND = "its maps were found, but its entry in the log was lost"
_TORN = "a run was cut short while it wrote this day again, so its maps may be of two versions"


def recover(log: DayLog, store: Location) -> None:
    """Set a log right, in memory, after the loss of one of its arrays or after a remaking that did not end."""
    # The states and the output ids each say which steps have data, so either can stand in for the other.
    says_nothing = np.isin(log.state, (State.NOT_RUN, State.NO_INPUT))
    log.state[says_nothing & (log.input_key > UNSETTLED) & (log.output_id != 0)] = State.INCOMPLETE
    has_data = np.isin(log.state, HAS_DATA)
    log.input_key[has_data & (log.input_key == NEVER_WRITTEN)] = UNKNOWN_INPUTS
    lacks_id = has_data & (log.output_id == 0)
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


def find_values(store: Store, log: DayLog, steps: np.ndarray) -> np.ndarray:
    """Enter those of these steps whose maps are there, though the log says that they are not. Returns them.

    The log may have been lost or restored from a backup, or a damaged chunk may have been restored. Such a step is
    never current: it is remade if it can be, and else kept.
    """
    days = log[steps]
    # What an unsettled step holds may be the half of a write.
    in_doubt = steps[~np.isin(days.state, HAS_DATA) & (days.input_key != UNSETTLED)]
    in_doubt, found = in_doubt[in_doubt < store.origin + store.length], []
    firsts = {store.chunk_of(step).start for step in in_doubt.tolist()}
    for chunk in (chunk for chunk in (store.chunks_written() if firsts else ()) if chunk.start in firsts):
        objects = store.steps_with_values(chunk)
        for step in np.intersect1d(in_doubt, chunk).tolist():
            filled = {key: None if rows is None else bool(rows[step - chunk.start]) for key, rows in objects.items()}
            if (_heal if log[step].holds_values else _enter)(log, step, filled):
                found.append(step)
    return np.array(found, int)


def _enter(log: DayLog, step: int, filled: Mapping[str, bool | None]) -> bool:
    if not any(filled.values()):
        return False
    log.set(step, State.DONE, UNKNOWN_INPUTS, UNKNOWN_INPUTS, note=_FOUND)
    if damaged := [key for key, has_values in filled.items() if has_values is None]:
        log.set_damaged(step, damage_note(damaged))
    return True


def _heal(log: DayLog, step: int, filled: Mapping[str, bool | None]) -> bool:
    """To be readable is not enough: a later day's task leaves a blank for what it could not read of this one."""
    day = log[step]
    # Version 0.2 named some objects by their variable alone.
    named = [key for key in filled if f"/{key}" in day.note or f"/{key.partition('/')[0]} " in day.note]
    if None in filled.values() or not any(filled[key] for key in named or filled):
        return False
    was_complete = not day.provenance or Provenance.parse(day.provenance).complete
    state, output_id = State.DONE if was_complete else State.INCOMPLETE, day.output_id or UNKNOWN_INPUTS
    log.set(step, state, UNKNOWN_INPUTS, output_id, provenance=day.provenance)
    return True
