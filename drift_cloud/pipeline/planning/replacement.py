"""`--overwrite` deletes a store before it makes the new one, so it must first be sure that it can."""

from collections.abc import Collection

from drift_cloud.errors import RequestError
from drift_cloud.files.opening import InputFile
from drift_cloud.pipeline.inputs.inventory import Surveyor
from drift_cloud.pipeline.planning.changes import Changes, changes_since
from drift_cloud.pipeline.planning.provenance import Provenance
from drift_cloud.pipeline.planning.supply import Supply, days_needed
from drift_cloud.pipeline.planning.targets import Target
from drift_cloud.stores.day_log import Record, step_name


def refuse_if_days_would_be_lost(
    target: Target, old: Record, supply: Supply, surveyor: Surveyor, retired: Collection[str]
) -> None:
    """`old` is the record of the store to be replaced, and `retired` the stores of sensors that left the run file."""
    steps = old.steps[old.holds_values]
    reissued: dict[InputFile, str] = {}
    for step, is_fed in zip(steps.tolist(), supply.fingerprints(steps).fed, strict=True):
        made = Provenance.parse(old.provenance[step - old.origin])
        if target.product.cumulative and made.presumed_at is not None:
            # Which days of its period it ever had is not known.
            continue
        changes = changes_since(made, supply, step)
        if missing := _missing(changes, supply, step, retired):
            raise _refusal(target, f"{step_name(step)} could not be made again without {' and '.join(missing)}")
        if not is_fed:
            raise _refusal(target, f"{step_name(step)} would have no input")
        reissued |= changes.reissued
    for need in supply.file_needs:
        assert need.source is not None
        files = [file for file, name in reissued.items() if name == need.name]
        if problems := surveyor.unreadable(need.source, files):
            raise _refusal(target, problems[0])


def _missing(changes: Changes, supply: Supply, step: int, retired: Collection[str]) -> list[str]:
    """What has gone. An input that the new settings do not ask for is no loss."""
    missing = {name for name in changes.gone if name in retired}
    for need in supply.product.needs:
        if changes.gone.get(need.name, set()).intersection(days_needed(need, step)):
            missing.add(need.name)
    return [f"what it had from {name}" for name in sorted(missing)]


def _refusal(target: Target, cause: str) -> RequestError:
    return RequestError(
        f"{target.location} {target.difference}, and replacing it would lose days: {cause}. "
        "Restore the inputs, or choose another output. With --redo as well, the loss is accepted."
    )
