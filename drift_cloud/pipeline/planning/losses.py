"""What `--overwrite` and `--redo` would lose of finished days, as far as that can be seen before anything is made."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from drift_cloud.errors import RequestError
from drift_cloud.files.listing import absent_folder
from drift_cloud.files.opening import InputFile
from drift_cloud.pipeline.inputs.inventory import FileIndexer
from drift_cloud.pipeline.planning.provenance import AvailableInputs, Changes, Provenance, changes_since, days_needed
from drift_cloud.pipeline.planning.targets import Target
from drift_cloud.stores.day_log import DayLog, step_name
from drift_cloud.stores.store import Store


@dataclass(frozen=True)
class Prospect:
    """Of a finished step that is to be made anew. `missing` are the inputs and stores from which it would get less."""

    step: int
    changes: Changes
    missing: list[str]
    # Why it would have no value at all, or nothing.
    blank: str


def prospects(
    store: Store, log: DayLog, steps: range, available: AvailableInputs, retired: Collection[str]
) -> Iterator[Prospect]:
    """For those of the steps that hold values. `retired` are the stores of sensors that have left the run file."""
    product = available.product
    held = log.steps[log.holds_values & (log.steps >= steps.start) & (log.steps < steps.stop)]
    for step, has_input in zip(held.tolist(), available.input_keys(held).has_input, strict=True):
        made = Provenance.parse(log[step].provenance)
        # Of such a step it is not known which days of its period it ever had.
        is_unknown = product.cumulative and made.presumed_at is not None
        changes = Changes() if is_unknown else changes_since(made, available, step)
        # An input that the new settings do not ask for is no loss.
        missing = {name for name in changes.gone if name in retired}
        for need in product.needs:
            if changes.gone.get(need.name, set()).intersection(days_needed(need, step)):
                missing.add(need.name)
        blank = "" if has_input or is_unknown else "no input"
        if not blank and (cause := product.why_blank(step, available.stores.used_by(step))):
            blank = cause if any(store.which_are_filled(store.readable_maps(step)).values()) else ""
        yield Prospect(step, changes, sorted(missing), blank)


def refuse_to_replace(
    target: Target, foreseen: list[Prospect], available: AvailableInputs, indexer: FileIndexer
) -> None:
    """Unless every finished step looks as if it can be made again."""
    reissued: dict[InputFile, str] = {}
    for each in foreseen:
        if each.missing:
            missing = " and ".join(f"what it had from {name}" for name in each.missing)
            raise refusal(target, f"{step_name(each.step)} could not be made again without {missing}")
        if each.blank:
            steps = [other.step for other in foreseen if other.blank == each.blank]
            raise refusal(target, f"{some_of(steps)} would have {each.blank}")
        reissued |= each.changes.reissued
    for need in available.file_needs:
        assert need.source is not None
        files = [file for file, name in reissued.items() if name == need.name]
        if problems := indexer.unreadable(need.source, files):
            raise refusal(target, problems[0])


def refusal(target: Target, cause: str) -> RequestError:
    return RequestError(
        f"{target.location} {target.difference}, and replacing it would lose days: {cause}. "
        "Restore the inputs, or choose another output. With --redo as well, the loss is accepted."
    )


def some_of(steps: Sequence[int]) -> str:
    return step_name(steps[0]) + (f" and {len(steps) - 1} more" if len(steps) > 1 else "")


def require_whole_range(target: Target, old: DayLog) -> None:
    held = old.steps[old.holds_values]
    if len(held) and (held[0] < target.asked.start or held[-1] >= target.asked.stop):
        first, last = (date.fromordinal(int(step)) for step in held[[0, -1]])
        raise RequestError(
            f"{target.location} {target.difference}, and replacing it would lose days outside this run. "
            f"Run from {first} to {last}, delete the store, or choose another output."
        )


def require_folders(foreseen: list[Prospect], available: AvailableInputs, hemisphere: str) -> None:
    """Files that were withdrawn leave their folder behind. Where that has gone too, it may only be unmounted."""
    missing = {name for each in foreseen for name in each.missing}
    for need in (need for need in available.file_needs if need.name in missing):
        assert need.source is not None
        for path in need.source.path:
            if folder := absent_folder(path, hemisphere, need.source.storage_options):
                raise RequestError(
                    f"{need.name}: the folder {folder} is absent, so --redo would lose what was made from it. Is it "
                    "mounted? If its files are meant to be withdrawn, make the folder, with a hidden file on a bucket."
                )


def told_in_words(name: str, foreseen: list[Prospect]) -> list[str]:
    """A sentence on what `--redo` accepts, if there is anything to say."""
    counts = {
        "lost": sum(1 for each in foreseen if each.blank),
        "made from fewer inputs": sum(1 for each in foreseen if each.missing and not each.blank),
    }
    parts = [f"{count} would be {fate}" for fate, count in counts.items() if count]
    return [f"{name}.zarr: of {len(foreseen)} finished days, {' and '.join(parts)}."] if parts else []
