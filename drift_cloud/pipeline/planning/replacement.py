"""`--overwrite` deletes a store before it makes the new one, so it must first be sure that it can."""

from collections.abc import Collection

from drift_cloud.errors import RequestError
from drift_cloud.files.opening import InputFile
from drift_cloud.pipeline.inputs.inventory import FileIndexer
from drift_cloud.pipeline.planning.changes import Changes, changes_since
from drift_cloud.pipeline.planning.provenance import Provenance
from drift_cloud.pipeline.planning.supply import AvailableInputs, days_needed
from drift_cloud.pipeline.planning.targets import Target
from drift_cloud.stores.day_log import DayLog, step_name


def refuse_if_days_would_be_lost(
    target: Target, old: DayLog, available: AvailableInputs, indexer: FileIndexer, retired: Collection[str]
) -> None:
    """`old` is the record of the store to be replaced, and `retired` the stores of sensors that left the run file."""
    steps = old.steps[old.holds_values]
    reissued: dict[InputFile, str] = {}
    for step, has_input in zip(steps.tolist(), available.input_keys(steps).has_input, strict=True):
        made = Provenance.parse(old.provenance[step - old.origin])
        if target.product.cumulative and made.presumed_at is not None:
            # Which days of its period it ever had is not known.
            continue
        changes = changes_since(made, available, step)
        if missing := _missing(changes, available, step, retired):
            raise _refusal(target, f"{step_name(step)} could not be made again without {' and '.join(missing)}")
        if not has_input:
            raise _refusal(target, f"{step_name(step)} would have no input")
        reissued |= changes.reissued
    for need in available.file_needs:
        assert need.source is not None
        files = [file for file, name in reissued.items() if name == need.name]
        if problems := indexer.unreadable(need.source, files):
            raise _refusal(target, problems[0])


def _missing(changes: Changes, available: AvailableInputs, step: int, retired: Collection[str]) -> list[str]:
    """What has gone. An input that the new settings do not ask for is no loss."""
    missing = {name for name in changes.gone if name in retired}
    for need in available.product.needs:
        if changes.gone.get(need.name, set()).intersection(days_needed(need, step)):
            missing.add(need.name)
    return [f"what it had from {name}" for name in sorted(missing)]


def _refusal(target: Target, cause: str) -> RequestError:
    return RequestError(
        f"{target.location} {target.difference}, and replacing it would lose days: {cause}. "
        "Restore the inputs, or choose another output. With --redo as well, the loss is accepted."
    )
