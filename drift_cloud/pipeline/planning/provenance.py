"""What a step was made from, in enough detail to tell an input that has gone from one that has changed."""

import json
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, NamedTuple


class UsedFile(NamedTuple):
    """Short digests of a file's identity and of its stamp.

    The identity is the agency's granule if the name tells it, and else the name. For those, `reach` is how many days
    the file holds before and after the day that it served, so that another file can be seen to take its place.
    """

    identity: str
    stamp: str
    reach: tuple[int, int] | None


class Slot(NamedTuple):
    """The files that served one day of one input. `rank` is 0 for the day's own, and grows with the distance."""

    rank: int
    files: tuple[UsedFile, ...]


class Upstream(NamedTuple):
    """A digest of the steps that were read from another store, and those steps as [first, stop] pairs."""

    digest: int
    ranges: list[list[int]]

    def steps(self) -> set[int]:
        return {step for first, stop in self.ranges for step in range(first, stop)}


@dataclass(frozen=True)
class Provenance:
    """Kept as JSON in the log. `files` is by input and day, and holds none that was skipped as unreadable."""

    version: int
    private_settings: int = 0
    files: Mapping[str, Mapping[int, Slot]] = field(default_factory=dict)
    stores: Mapping[str, Upstream] = field(default_factory=dict)
    complete: bool = True
    # A recurrence's state before the step and after it. These name its checkpoints.
    previous: int = 0
    chain: int = 0
    # Set if nobody knows the step's files, only that they were there by this time, in seconds since 1970.
    presumed_at: float | None = None

    def text(self) -> str:
        content = {each.name: getattr(self, each.name) for each in fields(self) if not self._has_default(each)}
        return json.dumps(content, separators=(",", ":"))

    @classmethod
    def parse(cls, text: str) -> "Provenance":
        content = json.loads(text)
        files = {
            name: {int(day): Slot(rank, tuple(map(_used_file, used))) for day, (rank, used) in slots.items()}
            for name, slots in content.pop("files", {}).items()
        }
        stores = {name: Upstream(*entry) for name, entry in content.pop("stores", {}).items()}
        return cls(files=files, stores=stores, **content)

    @staticmethod
    def is_exact(text: str) -> bool:
        """Without the cost of parsing it."""
        return bool(text) and '"presumed_at":' not in text

    def _has_default(self, each: Any) -> bool:
        return bool(getattr(self, each.name) == (each.default if each.default is not MISSING else {}))


def _used_file(entry: list[Any]) -> UsedFile:
    identity, stamp, reach = entry
    return UsedFile(identity, stamp, tuple(reach) if reach else None)
