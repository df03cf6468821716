"""The rules for each day, as tables. The first has a case for each row of the table in docs/methods/reruns.md."""

import re

import numpy as np
import pytest

from drift_cloud.pipeline.planning.decide import CannotRedoError, Facts, LossPolicy, Reason, decide
from drift_cloud.states import State
from tests.helpers import REPOSITORY

DONE = {"state": State.DONE, "is_finished": True}
NO_INPUT = {"state": State.NO_INPUT}
NOTHING, SOME_VALUE, EACH_MAP, EACH_CELL = LossPolicy

# How the manual's row begins, the facts, the reason, and what a new result must keep: None if none is computed.
FINISHED_DAYS = [
    ("Has not been made", {"state": State.NOT_RUN}, "new", NOTHING),
    ("Has not been made", NO_INPUT, "new", NOTHING),
    ("Has not been made", NO_INPUT | {"gave_nothing": True, "lost_input": True, "file_added": True}, "new", NOTHING),
    ("Has the inputs", DONE | {"is_current": True}, "up to date", None),
    ("Has the inputs", NO_INPUT | {"is_current": True}, "up to date", None),
    ("Has the inputs", NO_INPUT | {"has_input": False}, "up to date", None),
    ("Has the inputs", NO_INPUT | {"gave_nothing": True, "lost_input": True}, "up to date", None),
    ("Has a file reissued", DONE | {"file_added": True}, "input changed", SOME_VALUE),
    ("Has a file reissued", DONE | {"file_reissued": True, "older_method": True}, "input changed", EACH_MAP),
    ("Has a file reissued", DONE, "input changed", SOME_VALUE),
    ("Rests on a day", DONE | {"upstream_changed": True}, "upstream changed", SOME_VALUE),
    ("Was made by an older", DONE | {"older_method": True, "upstream_changed": True}, "older method", SOME_VALUE),
    ("Was made by an older", DONE | {"channels_added": True}, "channels added", SOME_VALUE),
    ("Got nothing from preliminary", NO_INPUT | {"is_current": True, "may_be_filled_in": True}, "asked again", NOTHING),
    ("Is failed or incomplete", {"state": State.FAILED}, "tried again", NOTHING),
    ("Is failed or incomplete", DONE | {"state": State.FAILED}, "tried again", SOME_VALUE),
    ("Is failed or incomplete", DONE | {"state": State.INCOMPLETE}, "tried again", SOME_VALUE),
    ("Has lost some", DONE | {"lost_input": True}, "kept", None),
    ("Has lost some", DONE | {"has_input": False}, "kept", None),
    ("Has lost some", DONE | {"was_rejected": True, "was_kept": True}, "kept", None),
    ("Should be remade, but has lost", DONE | {"lost_input": True, "file_reissued": True}, "outdated", None),
    ("Should be remade, but has lost", DONE | {"lost_input": True, "older_method": True}, "outdated", None),
    ("Should be remade, but has lost", DONE | {"lost_input": True, "state": State.INCOMPLETE}, "outdated", None),
    ("Should be remade, but has lost", DONE | {"was_rejected": True}, "outdated", None),
    # Only the task can see that a file is unreadable or holds too little. It is given a policy to hold the result to.
    ("Should be remade, but a file", DONE | {"file_reissued": True}, "input changed", EACH_MAP),
    (
        "Should be remade, but a file",
        DONE | {"file_reissued": True, "file_replaced_by_another": True},
        "input changed",
        EACH_CELL,
    ),
    ("Is asked for with", DONE | {"asked_to_redo": True, "is_current": True}, "redo", NOTHING),
    ("Is asked for with", DONE | {"asked_to_redo": True, "has_input": False, "was_rejected": True}, "redo", NOTHING),
]
REPLAYED_ROW = "Lies between a checkpoint"


def decided(facts, **kind):
    return decide(Facts(**facts | {"state": np.array([facts["state"]])}), **kind)


@pytest.mark.parametrize(("row", "facts", "reason", "policy"), FINISHED_DAYS)
def test_a_row_of_finished_days(row, facts, reason, policy):
    decision = decided(facts)
    assert Reason(decision.reasons[0]).label == reason
    assert (decision.loss_policies[0] if decision.due[0] else None) == policy
    assert decision.blocked[0] == (reason in ("kept", "outdated"))


def test_each_row_of_the_manual_has_its_cases_and_names_their_reasons():
    section = (
        (REPOSITORY / "docs/methods/reruns.md").read_text("utf-8").partition("## Finished days")[2].partition("##")[0]
    )
    rows = re.findall(r"^\| (.*?) \|(.*?)\|", section, re.MULTILINE)[2:]
    cases = [(row, reason) for row, _, reason, _ in FINISHED_DAYS] + [(REPLAYED_ROW, "replayed")]
    assert {reason for _, reason in cases} == {reason.label for reason in Reason}
    for day, named in rows:
        reasons = {reason for row, reason in cases if day.startswith(row)}
        assert reasons, day
        assert reasons == set(re.findall(r"`(.*?)`", named)) or not named.strip(), day


@pytest.mark.parametrize(
    ("facts", "is_computed"),
    [
        ({"state": State.NOT_RUN, "was_never_written": True}, False),
        (NO_INPUT | {"asked_to_redo": True}, False),
        # A run that was killed may have left maps there.
        ({"state": State.NOT_RUN}, True),
        ({"state": State.FAILED}, True),
    ],
)
def test_a_day_without_input_gets_a_task_only_if_there_may_be_something_to_remove(facts, is_computed):
    decision = decided(facts | {"has_input": False})
    assert (decision.due[0], decision.empty[0]) == (is_computed, not is_computed)


def test_a_cumulative_day_takes_new_inputs_though_old_ones_have_gone():
    assert decided(DONE | {"lost_input": True, "file_added": True}, cumulative=True).reasons == Reason.INPUT_CHANGED
    assert decided(DONE | {"lost_input": True}, cumulative=True).reasons == Reason.KEPT


# A recurrence's days are drawn as letters. A bar before one is a checkpoint.
DAYS = {
    ".": DONE | {"is_current": True},
    "c": DONE | {"file_reissued": True},
    "p": DONE | {"lost_input": True},
    "s": DONE | {"file_reissued": True, "is_stuck": True},
    "f": DONE | {"is_current": True, "state_before_changed": True},
    "r": DONE | {"is_current": True, "asked_to_redo": True},
    "n": {"state": State.NOT_RUN},
}
LETTERS = {
    Reason.UP_TO_DATE: ".",
    Reason.INPUT_CHANGED: "C",
    Reason.UPSTREAM_CHANGED: "U",
    Reason.REPLAYED: "R",
    Reason.REDO: "D",
    Reason.NEW: "N",
    Reason.KEPT: "k",
    Reason.OUTDATED: "o",
}


def recurrence(drawing):
    days = [DAYS[letter] | {"has_checkpoint_before": bool(bar)} for bar, letter in re.findall(r"(\|?)(.)", drawing)]
    names = {name for day in days for name in day}
    return decide(Facts(**{name: np.array([day.get(name, False) for day in days]) for name in names}), recurrent=True)


@pytest.mark.parametrize(
    ("drawing", "reasons"),
    [
        ("..|..", "...."),
        ("..|nn", "..NN"),
        # These are the manual's days that lie between a checkpoint and a changed day.
        ("..|.n", "..RN"),
        ("..|.c|.", "..RCU"),
        ("..c.", "RRCU"),
        (".|f|.", ".UU"),
        # No replay may cross a day that cannot be made again.
        ("pp|.|c.", "kk.CU"),
        ("c|p|.n", "okRN"),
        ("p.c|.", "k.o."),
        (".|s|.n", ".oRN"),
        # A redo goes back to a checkpoint, and on for as long as it can.
        ("p|.r.", "kRDU"),
        ("r.p|.", "DUk."),
    ],
)
def test_a_recurrence_is_remade_in_stretches_that_begin_at_a_checkpoint(drawing, reasons):
    decision = recurrence(drawing)
    assert "".join(LETTERS[reason] for reason in decision.reasons) == reasons
    assert decision.due.tolist() == [letter.isupper() for letter in reasons]
    assert decision.no_checkpoint is None
    # Its state carries a loss on, so a map that empties is no sign of a bad file.
    assert EACH_MAP not in decision.loss_policies


def test_new_days_that_no_checkpoint_leads_to_are_not_computed():
    decision = recurrence(".|p.nn")
    assert (decision.no_checkpoint, decision.due.any()) == (3, False)


def test_a_redo_that_would_cross_a_pruned_day_is_refused_with_the_day_to_start_on():
    with pytest.raises(CannotRedoError) as refusal:
        recurrence(".|p.r")
    assert refusal.value.start == 1
