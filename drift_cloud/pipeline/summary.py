"""What a run did, or would do, in numbers and in words."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from drift_cloud.stores.record import Record, State

_NOTES_SHOWN = 12


@dataclass(frozen=True)
class StoreSummary:
    """`computed` counts the steps of this run by how they ended; `current` those that needed nothing."""

    name: str
    url: str
    computed: dict[str, int]
    current: int
    notes: tuple[str, ...]


@dataclass
class RunSummary:
    output: str
    dry_run: bool
    stores: list[StoreSummary] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """False if a day failed or is incomplete, or a file could not be read."""
        bad = (State.FAILED.label, State.INCOMPLETE.label)
        return not self.unreadable and not any(label in store.computed for store in self.stores for label in bad)

    def __str__(self) -> str:
        width = max(len(store.name) for store in self.stores) + len(".zarr")
        lines = [f"{'Would write to' if self.dry_run else 'Output:'} {self.output}"]
        for store in self.stores:
            counts = [f"{count} {label}" for label, count in store.computed.items()]
            counts += [f"{store.current} up to date"] if store.current else []
            lines.append(f"  {store.name + '.zarr':{width}}  {', '.join(counts)}")
            lines += [f"      {note}" for note in abridged(store.notes)]
        lines += [f"  Skipped, with no day to mark: {problem}" for problem in abridged(self.unreadable)]
        return "\n".join(
            [*lines, *([] if self.ok else ["Some days are failed or incomplete. The next run tries them again."])]
        )


def abridged(notes: Iterable[str]) -> list[str]:
    notes = list(notes)
    more = len(notes) - _NOTES_SHOWN
    return [*notes[:_NOTES_SHOWN], f"and {more} more: see drift-cloud status"] if more > 1 else notes


def count_states(record: Record, steps: np.ndarray) -> dict[str, int]:
    states, counts = np.unique(record.state[steps - record.origin], return_counts=True)
    return {State(state).label: int(count) for state, count in zip(states, counts, strict=True)}


def notes_of(record: Record, steps: np.ndarray) -> Iterator[str]:
    """One line for each run of steps that share a note, failures first."""
    noted = [step for step in steps.tolist() if record.note[step - record.origin]]
    entries = [(State(record.state[step - record.origin]), record.note[step - record.origin], step) for step in noted]
    entries.sort(key=lambda entry: entry[0] < State.FAILED)
    for (state, note, _), group in itertools.groupby(
        enumerate(entries), lambda item: (*item[1][:2], item[1][2] - item[0])
    ):
        members = [entry[2] for _, entry in group]
        span = dict.fromkeys(step_name(step) for step in (members[0], members[-1]))
        yield f"{' to '.join(span)} {state.label}: {note}"


def step_name(step: int) -> str:
    return f"month {step}" if step <= 12 else str(date.fromordinal(step))
