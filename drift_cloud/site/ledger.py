"""What a site says of each day of each store. Its own data files are its memory of what has been drawn.

They are scripts, since a page that is opened from a disk may load those but not JSON. A month's file has the notes
and each image's key, and a year's only the states and series, so that no page needs more as the record grows.
"""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from itertools import groupby
from typing import Any

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location

# A day's `state` and `note`; with maps, also their `token` and what `drawing.Drawing` holds.
Entry = dict[str, Any]

INDEX = "site"
_UNTROUBLED = ("done", "kept")
_MONTH = re.compile(r"[ns]h-\d{4}-\d\d")
_OWN_FILE = re.compile(rf"({INDEX}|[ns]h-troubles|[ns]h-\d{{4}}(?:-\d\d)?)\.js")


class Ledger:
    """`entries` are by store and by the day's ordinal."""

    def __init__(self, site: Location) -> None:
        self._folder = site / "data"
        names = [found[1] for found in map(_OWN_FILE.fullmatch, self._folder.children()) if found]
        contents = site.for_each(Location.read_bytes, (self._folder / f"{name}.js" for name in names))
        self._saved = dict(zip(names, contents, strict=True))
        for name, content in self._saved.items():
            start = script(name, {}).partition(b"\n")[0]
            # One of ours may have been cut short.
            if not start.startswith((content or b"")[: len(start)]):
                raise RequestError(f"{site} has a file data/{name}.js that drift-cloud did not write; move it away")
        self.entries: dict[str, dict[int, Entry]] = defaultdict(dict)
        for name in filter(_MONTH.fullmatch, names):
            for store, days in _parsed(self._saved[name]).items():
                self.entries[store] |= {date.fromisoformat(day).toordinal(): entry for day, entry in days.items()}

    def contents(self) -> dict[str, bytes]:
        """Each month's and year's file, and each hemisphere's list of days to look at, by name."""
        files: dict[str, dict[str, Any]] = defaultdict(lambda: defaultdict(dict))
        for store, entries in sorted(self.entries.items()):
            hemisphere = store.partition("/")[0]
            for step, entry in sorted(entries.items()):
                day = date.fromordinal(step).isoformat()
                files[f"{hemisphere}-{day[:7]}"][store][day] = entry
                files[f"{hemisphere}-{day[:4]}"][store][day[5:]] = _outline(entry)
            files[f"{hemisphere}-troubles"][store] = _troubles(entries)
        return {name: script(name, content) for name, content in files.items()}

    def save(self, contents: Mapping[str, bytes]) -> None:
        """Write what has changed, in order, and then remove the months and years that have left the record."""
        for name, content in contents.items():
            if self._saved.get(name) != content:
                (self._folder / f"{name}.js").write_bytes(content, for_browsers=True)
                self._saved[name] = content
        for name in [name for name in self._saved if name not in contents]:
            (self._folder / f"{name}.js").remove()
            del self._saved[name]


def _outline(entry: Entry) -> list[Any]:
    return [entry["state"], entry["series"]] if entry.get("series") else [entry["state"]]


def _troubles(entries: Mapping[int, Entry]) -> list[list[str]]:
    """Each run of days in one state that calls for a look: its first and last, the state, and the first's note."""
    runs = []
    # Along a run, a day's ordinal less its place is constant.
    numbered = enumerate(sorted(entries))
    for (_, state), run in groupby(numbered, lambda each: (each[1] - each[0], entries[each[1]]["state"])):
        steps = [step for _, step in run]
        if state not in _UNTROUBLED:
            first = entries[steps[0]]
            days = (str(date.fromordinal(step)) for step in (steps[0], steps[-1]))
            runs.append([*days, state, first.get("fault") or first.get("note", "")])
    return runs


def script(name: str, content: Any) -> bytes:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False, sort_keys=True)
    return f'receive("{name}",\n{text}\n);\n'.encode()


def _parsed(content: bytes | None) -> dict[str, dict[str, Entry]]:
    """A damaged file counts as empty, so that its days are drawn again."""
    try:
        return dict(json.loads((content or b"").splitlines()[1]))
    except (ValueError, IndexError, TypeError):
        return {}
