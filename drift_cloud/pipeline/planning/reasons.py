"""Why a step is made, or left as it is. docs/operations.md has this as a table."""

from drift_cloud.pipeline.planning.provenance import AvailableInputs, Changes, Provenance
from drift_cloud.states import Freshness, Labelled, State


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
FRESHNESS = {Reason.UP_TO_DATE: Freshness.CURRENT, Reason.KEPT: Freshness.KEPT, Reason.OUTDATED: Freshness.OUTDATED}


def reason_for_finished(state: State, made: Provenance, changes: Changes, available: AvailableInputs) -> Reason:
    """For a finished step that is not simply current. It is never remade from less than it was made from."""
    cause = _cause_to_remake(state, made, changes, available)
    if not changes.gone:
        # With no cause to be seen, the fingerprint still says that something is not as it was.
        return cause or Reason.INPUT_CHANGED
    if cause is None:
        return Reason.KEPT
    return cause if available.product.cumulative else Reason.OUTDATED


def reason_for_unfinished(state: State, has_input: bool) -> Reason:
    """For a step that has no values to lose, and is not current."""
    if state == State.NO_INPUT and not has_input:
        return Reason.UP_TO_DATE
    return Reason.TRIED_AGAIN if state == State.FAILED else Reason.NEW


def reason_for_fruitless(made: Provenance, changes: Changes, available: AvailableInputs) -> Reason:
    """For a step whose inputs gave nothing. Fewer of them would not give more."""
    if changes.gone and _cause_to_remake(State.NO_INPUT, made, changes, available) is None:
        return Reason.UP_TO_DATE
    return Reason.NEW


def _cause_to_remake(state: State, made: Provenance, changes: Changes, available: AvailableInputs) -> Reason | None:
    if state in (State.FAILED, State.INCOMPLETE):
        return Reason.TRIED_AGAIN
    if changes.added or changes.reissued:
        return Reason.INPUT_CHANGED
    if made.version != available.product.version:
        return Reason.OLDER_METHOD
    if made.private_settings != available.private_settings:
        return Reason.CHANNELS_ADDED
    if changes.upstream:
        return Reason.UPSTREAM_CHANGED
    return None
