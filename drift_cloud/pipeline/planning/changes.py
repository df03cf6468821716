"""How the inputs that a step has today differ from those that it was made from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from drift_cloud.files.opening import InputFile
from drift_cloud.pipeline.planning.provenance import Provenance, Slot, Upstream, UsedFile
from drift_cloud.pipeline.planning.supply import AvailableInputs
from drift_cloud.products.product import UNDATED, Need


@dataclass
class Changes:
    """`gone` holds days by input or store. `added` and `reissued` hold files, with the name of their input.

    It is `doubtful` if other files have taken the place of the step's own, and only making it can show whether they
    hold as much.
    """

    gone: dict[str, set[int]] = field(default_factory=dict)
    added: dict[InputFile, str] = field(default_factory=dict)
    reissued: dict[InputFile, str] = field(default_factory=dict)
    upstream: bool = False
    doubtful: bool = False

    def note_gone(self, name: str, days: Collection[int]) -> None:
        if days:
            self.gone.setdefault(name, set()).update(days)


def changes_since(made: Provenance, available: AvailableInputs, step: int) -> Changes:
    changes = store_changes(made.stores, available.stores.used_by(step))
    if made.presumed_at is not None:
        _presume_file_changes(made.presumed_at, available, step, changes)
        return changes
    unvisited = {name: set(slots) for name, slots in made.files.items()}
    for need, day, rank, files in available.slots(step):
        unvisited.get(need.name, set()).discard(day)
        _compare_day(need, day, made.files.get(need.name, {}).get(day), rank, files, changes)
    for name, days in unvisited.items():
        changes.note_gone(name, days)
    return changes


def store_changes(then: Mapping[str, Upstream], now: Mapping[str, Upstream]) -> Changes:
    changes = Changes(upstream=not now.keys() <= then.keys())
    for name, used in then.items():
        if now.get(name) != used:
            lost = used.steps() - (now[name].steps() if name in now else set())
            changes.note_gone(name, lost)
            changes.upstream |= not lost
    return changes


def _compare_day(
    need: Need, day: int, then: Slot | None, rank: int, files: Mapping[InputFile, UsedFile], changes: Changes
) -> None:
    if then is None or (files and rank < then.rank):
        changes.added |= dict.fromkeys(files, need.name)
        return
    if not files or rank > then.rank:
        changes.note_gone(need.name, [day])
        return
    unclaimed, lost = dict(files), []
    for used in then.files:
        same = next((file for file, now in unclaimed.items() if now.identity == used.identity), None)
        if same is None:
            lost.append(used)
        elif unclaimed.pop(same).stamp != used.stamp:
            changes.reissued[same] = need.name
    for used in lost:
        heir = next((file for file, now in unclaimed.items() if _has_one_file(need) or _covers(now, used)), None)
        if heir is None:
            changes.note_gone(need.name, [day])
        else:
            del unclaimed[heir]
            changes.reissued[heir] = need.name
            changes.doubtful |= not _has_one_file(need)
    changes.added |= dict.fromkeys(unclaimed, need.name)


def _presume_file_changes(written: float, available: AvailableInputs, step: int, changes: Changes) -> None:
    """For a step of which it is known only that something has changed since it was `written`.

    Any day without its own files may have had some. Where a day can have many files, and none is newer than the step,
    the change can only be that some have gone.
    """
    many_files: dict[str, list[int]] = {}
    for need, day, rank, files in available.slots(step):
        if rank or not files:
            changes.note_gone(need.name, [day])
        elif not _has_one_file(need):
            many_files.setdefault(need.name, []).append(day)
        changes.reissued |= {file: need.name for file in files if file.modified is None or file.modified > written}
    if changes.reissued:
        changes.doubtful = bool(many_files)
    else:
        for name, days in many_files.items():
            changes.note_gone(name, days)


def _has_one_file(need: Need) -> bool:
    return need.period == UNDATED or bool(need.source and need.source.one_file_a_day)


def _covers(now: UsedFile, then: UsedFile) -> bool:
    """Whether a file holds all the days that another did. Nothing takes the place of a known granule."""
    if now.reach is None or then.reach is None:
        return False
    return now.reach[0] >= then.reach[0] and now.reach[1] >= then.reach[1]
