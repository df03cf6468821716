"""Which days a site must draw: those asked for that are new, have changed, or have lost an image."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby

import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.site.drawing import Job, files_of
from drift_cloud.site.layers import Shown, short_hash
from drift_cloud.site.ledger import Entry
from drift_cloud.site.painting import DRAWING_VERSION
from drift_cloud.states import HAS_DATA, State, step_label
from drift_cloud.stores.day_log import DayLog, Entries

# Long enough for a cause and a file's name, and so short that a month of failures is still a small file.
_LONGEST_NOTE = 500
# The site's own states: a day that was bridged or lacked a source, say, and one that it could not read.
NOTED, DAMAGED = "done with a note", "damaged"
_DRAWING = ("token", "keys", "empty", "series")


class StorePlan:
    """`entries` are the site's days of a store as they stand now. `tokens` name what each due day is drawn from."""

    def __init__(self, shown: Shown, site: Location, published: dict[int, Entry], asked: range) -> None:
        self._shown, self._site = shown, site
        self._listings: dict[str, set[str]] = {}
        self.entries: dict[int, Entry] = {}
        self.tokens: dict[int, str] = {}
        self.obsolete_files: list[str] = []
        store, log = shown.store, shown.store.read_log()
        style = short_hash(DRAWING_VERSION, store.layout["grid"], shown.variables, shown.is_simulated)
        for step in _steps_run(log):
            if step not in asked and step not in published:
                continue
            day, before = log[step], published.get(step, {})
            self.entries[step] = entry = _account(day)
            if not shown.layers:
                continue
            if day.state not in HAS_DATA:
                self.obsolete_files += files_of(shown, step).values() if "token" in before else ()
                continue
            token = style + short_hash(int(day.state), int(day.input_key), int(day.output_id))
            if before.get("token", "").startswith(style):
                entry |= {name: before[name] for name in _DRAWING}
                entry |= {} if before["token"] == token else {"isOutdated": True}
            if step not in asked and "fault" in before:
                entry |= {"state": DAMAGED, "fault": before["fault"]}
            if step in asked and (entry.get("token") != token or not self._has_images(step)):
                self.tokens[step] = token

    def jobs(self) -> Iterator[Job]:
        """One for each chunk of the store, the newest first."""
        shown = self._shown
        for _, steps in groupby(sorted(self.tokens, reverse=True), shown.store.chunk_of):
            yield Job(shown.name, shown.store.location, shown.layers, list(steps), self._site)

    def enter(self, step: int, drawing: Entry) -> None:
        """A day that could not be read keeps its earlier images, if it had any, and is tried again next time."""
        entry = self.entries[step]
        entry |= drawing
        if "fault" in drawing:
            entry["state"] = DAMAGED
        else:
            entry["token"] = self.tokens[step]
            entry.pop("isOutdated", None)

    def _has_images(self, step: int) -> bool:
        folder = f"{self._shown.folder}/{date.fromordinal(step).year}"
        if folder not in self._listings:
            self._listings[folder] = {f"{folder}/{name}" for name in (self._site / folder).children()}
        return self._listings[folder].issuperset(files_of(self._shown, step).values())


def _steps_run(log: DayLog) -> range:
    """From the first to the last. A store may be laid out for years that nobody has asked for yet."""
    steps = log.steps[np.flatnonzero(log.state != State.NOT_RUN)]
    return range(int(steps[0]), int(steps[-1]) + 1) if len(steps) else range(0)


def _account(day: Entries) -> Entry:
    fault = day.fault and f"Not remade: {day.fault}"
    note = ". ".join(filter(None, [day.note, fault]))
    if len(note) > _LONGEST_NOTE:
        note = f"{note[:_LONGEST_NOTE]}… (drift-cloud status has the rest)"
    entry = {"state": step_label(day.state, day.freshness)}
    if note and entry["state"] == State.DONE.label:
        entry["state"] = NOTED
    return entry | {"note": note} if note else entry
