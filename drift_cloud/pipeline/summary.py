"""What a run did, or would do, in numbers and in words."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from drift_cloud.files.locations import is_remote
from drift_cloud.pipeline.planning.decide import FIRST_NOT_DUE, Reason
from drift_cloud.pipeline.planning.notes import in_brief
from drift_cloud.pipeline.planning.work import Work
from drift_cloud.pipeline.task import Outcomes
from drift_cloud.states import State
from drift_cloud.stores.day_log import DayLog, step_name

_NOTES_SHOWN = 12
_NOT_REMADE = "not remade, and left as it was"
_FAULTS = (State.FAILED.label, State.INCOMPLETE.label, _NOT_REMADE)


@dataclass(frozen=True)
class StoreSummary:
    """`computed` counts the steps of this run by how they ended, and `current` those that it left alone.

    `reasons` counts both kinds by why they were computed or left.
    """

    name: str
    url: str
    computed: dict[str, int]
    current: int
    notes: tuple[str, ...]
    reasons: dict[str, int] = field(default_factory=dict)


@dataclass
class RunSummary:
    """`remarks` tell of inputs that have stopped, of days that are held back, and of what a dry run would fetch.

    `assumed` is what the readers supplied that the files did not state.
    """

    output: str
    dry_run: bool
    stores: list[StoreSummary] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """False if a day failed or is incomplete, or a file could not be read."""
        return not self.unreadable and not any(label in store.computed for store in self.stores for label in _FAULTS)

    def __str__(self) -> str:
        width = max(len(store.name) for store in self.stores) + len(".zarr")
        lines = [f"{'Would write to' if self.dry_run else 'Output:'} {self.output}"]
        for store in self.stores:
            lines.append(f"  {store.name + '.zarr':{width}}  {_in_words(store)}")
            lines += [f"      {note}" for note in abridged(store.notes)]
        lines += [f"  Skipped, with no day to mark: {problem}" for problem in abridged(self.unreadable)]
        lines += [*self.remarks, *(f"Assumed of {line}" for line in self.assumed)]
        if any(Reason.OUTDATED.label in store.reasons for store in self.stores):
            lines.append("Outdated days are left as they are, since what they were made from is no longer all there.")
        if not self.ok:
            lines.append("Some days are failed or incomplete. The next run tries them again.")
        return "\n".join(lines)


def summarise(hemisphere: str, work: Work, outcomes: Outcomes) -> StoreSummary:
    """Of work that was carried out."""
    ended = Counter({State.NO_INPUT: len(work.empty)})
    ended.update(outcome.state for outcome in outcomes.values() if not outcome.rejected)
    computed = {state.label: ended[state] for state in State if ended[state]}
    reasons = work.reasons.copy()
    reasons[np.isin(work.steps, [step for step, outcome in outcomes.items() if outcome.rejected])] = Reason.OUTDATED
    notes = notes_of(work.target.log, np.array(sorted(outcomes), int))
    return _summary(hemisphere, work, computed, reasons, notes)


def summarise_foreseen(hemisphere: str, work: Work) -> StoreSummary:
    counts = {"to compute": len(work.due), State.NO_INPUT.label: len(work.empty)}
    if work.no_checkpoint is not None:
        counts[State.FAILED.label] = 1
    return _summary(hemisphere, work, {label: count for label, count in counts.items() if count}, work.reasons, ())


def fetches_foreseen(works: Iterable[Work]) -> list[str]:
    """Sentences on the remote files that the due steps would read."""
    files = {
        file.url: file
        for work in works
        for file in work.available.files_serving(work.due.tolist())
        if is_remote(file.url)
    }
    sized = [file for file in files.values() if file.size is not None]
    sentences = []
    if sized:
        gigabytes = sum(file.size or 0 for file in sized) / 1e9
        amount = np.format_float_positional(gigabytes, precision=3, fractional=False, trim="-")
        sentences.append(
            f"Would fetch {len(sized)} files of {amount} GB in all; of large ones, only the parts it needs."
        )
    if cached := sum(file.cached_parts().holds_any() for file in sized):
        sentences.append(f"The cache holds {cached} of them, in whole or in part.")
    return (
        sentences + [f"Would read {file}, whose size is not known." for file in files.values() if file.size is None][:3]
    )


def _summary(
    hemisphere: str, work: Work, computed: dict[str, int], reasons: np.ndarray, notes: Iterable[str]
) -> StoreSummary:
    target = work.target
    asked = (work.steps >= target.asked.start) & (work.steps < target.asked.stop)
    is_due = reasons < FIRST_NOT_DUE
    tally = Counter(reasons[is_due | asked | (reasons == Reason.OUTDATED)].tolist())
    by_reason = {reason.label: tally[reason] for reason in Reason if tally[reason]}
    name, current = f"{hemisphere}/{target.product.name}", int((asked & ~is_due).sum())
    return StoreSummary(name, str(target.location), computed, current, tuple(notes), by_reason)


def _in_words(store: StoreSummary) -> str:
    """Such as: 3 done (1 new, 2 input changed), 20 kept, 7 up to date."""
    left_alone = {reason.label for reason in Reason if reason >= FIRST_NOT_DUE}
    why = {label: count for label, count in store.reasons.items() if label not in left_alone}
    rest = {label: count for label, count in store.reasons.items() if label in left_alone}
    computed = f"{listed(store.computed)} ({listed(why)})" if why else listed(store.computed)
    return ", ".join(filter(None, [computed.strip(), listed(rest)])) or "waiting for its inputs"


def listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {label}" for label, count in counts.items())


def is_fault(note: str) -> bool:
    """Of a line from `notes_of`."""
    return note.partition(": ")[0].endswith(_FAULTS)


def abridged(notes: Iterable[str]) -> list[str]:
    notes = list(notes)
    more = len(notes) - _NOTES_SHOWN
    return [*notes[:_NOTES_SHOWN], f"and {more} more: see drift-cloud status"] if more > 1 else notes


def notes_of(log: DayLog, steps: np.ndarray) -> Iterator[str]:
    """One line for each run of steps that share a note, failures first."""
    entries = []
    days = log[steps]
    for step, state, note, fault in zip(steps.tolist(), days.state, days.note, days.fault, strict=True):
        if text := fault or (note and in_brief(note)):
            entries.append((_NOT_REMADE if fault else State(state).label, text, step))
    entries.sort(key=lambda entry: entry[0] not in _FAULTS)
    # Within a run of steps, each one's number less its place in the list is the same.
    keyed = [((label, note, step - place), step) for place, (label, note, step) in enumerate(entries)]
    for (label, note, _), group in itertools.groupby(keyed, lambda item: item[0]):
        members = [step for _, step in group]
        span = dict.fromkeys(step_name(step) for step in (members[0], members[-1]))
        yield f"{' to '.join(span)} {label}: {note}"
