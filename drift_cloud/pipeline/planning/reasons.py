"""Why a step is made, or left as it is. docs/operations.md has this as a table."""

from drift_cloud.pipeline.planning.changes import Changes
from drift_cloud.pipeline.planning.provenance import Provenance
from drift_cloud.pipeline.planning.supply import Supply
from drift_cloud.states import Labelled, Standing, State


class Reason(Labelled):
    NEW = 1
    TRIED_AGAIN = 2
    INPUT_CHANGED = 3
    UPSTREAM_CHANGED = 4
    OLDER_METHOD = 5
    CHANNELS_ADDED = 6
    # A recurrence starts from its last saved state, and so makes the days between again.
    REPLAYED = 7
    REDO = 8
    # Its preliminary files gave nothing, and the archive may fill them in without a sign.
    ASKED_AGAIN = 9
    # Those that follow leave the step as it is.
    OUTDATED = 10
    KEPT = 11
    UP_TO_DATE = 12


FIRST_NOT_DUE = Reason.OUTDATED
STANDINGS = {Reason.UP_TO_DATE: Standing.CURRENT, Reason.KEPT: Standing.KEPT, Reason.OUTDATED: Standing.OUTDATED}


def reason_for_finished(state: State, made: Provenance, changes: Changes, supply: Supply) -> Reason:
    """For a finished step that is not simply current. It is never remade from less than it was made from."""
    cause = _cause_to_remake(state, made, changes, supply)
    if not changes.gone:
        # With no cause to be seen, the fingerprint still says that something is not as it was.
        return cause or Reason.INPUT_CHANGED
    if cause is None:
        return Reason.KEPT
    return cause if supply.product.cumulative else Reason.OUTDATED


def reason_for_unfinished(state: State, is_fed: bool) -> Reason:
    """For a step that has no values to lose, and is not current."""
    if state == State.NO_INPUT and not is_fed:
        return Reason.UP_TO_DATE
    return Reason.TRIED_AGAIN if state == State.FAILED else Reason.NEW


def reason_for_fruitless(made: Provenance, changes: Changes, supply: Supply) -> Reason:
    """For a step whose inputs gave nothing. Fewer of them would not give more."""
    if changes.gone and _cause_to_remake(State.NO_INPUT, made, changes, supply) is None:
        return Reason.UP_TO_DATE
    return Reason.NEW


def _cause_to_remake(state: State, made: Provenance, changes: Changes, supply: Supply) -> Reason | None:
    if state in (State.FAILED, State.INCOMPLETE):
        return Reason.TRIED_AGAIN
    if changes.added or changes.reissued:
        return Reason.INPUT_CHANGED
    if made.version != supply.product.version:
        return Reason.OLDER_METHOD
    if made.private_settings != supply.private_settings:
        return Reason.CHANNELS_ADDED
    if changes.upstream:
        return Reason.UPSTREAM_CHANGED
    return None
