"""Which products a run makes: those of the stages that it names, or else all that its inputs allow."""

from collections.abc import Mapping
from datetime import date

from drift_cloud.errors import RequestError
from drift_cloud.grids import Hemisphere
from drift_cloud.pipeline.run_file import RunFile
from drift_cloud.stages import STAGES
from drift_cloud.stages.product import Context, MissingInputError
from drift_cloud.stores.store import Store, find_stores


def stores_of(run: RunFile, hemisphere: Hemisphere) -> dict[str, Store]:
    """Those that exist, by a name such as `drift/merged`."""
    found = find_stores(run.destination, [hemisphere])
    return {name.partition("/")[2]: store for name, store in found.items()}


def declare(
    run: RunFile, hemisphere: Hemisphere, end: date, existing: Mapping[str, Store]
) -> tuple[Context, list[str]]:
    """The context with its products planned, and a sentence for each stage whose absence might surprise."""
    origins = [date.fromordinal(store.origin) for store in existing.values() if store.layout["axis"] == "time"]
    context = Context(run, hemisphere, end, run.record_start or min(origins, default=run.start), existing)
    missing = []
    for stage in (stage for stage in STAGES if run.stages is None or stage in run.stages):
        try:
            context.planned |= {product.name: product for product in STAGES[stage](context)}
        except MissingInputError as error:
            if run.stages is not None:
                raise
            missing.append(error)
    if not context.planned:
        raise MissingInputError(f"there is nothing to run: {'; '.join(map(str, missing)) or 'stages is empty'}")
    _require_one_grid(context)
    return context, [f"Left out: {error}." for error in missing if error.worth_saying]


def _require_one_grid(context: Context) -> None:
    """A store that this run only reads may have been made with another spacing."""
    for product in context.planned.values():
        for name in (need.name for need in product.needs if need.source is None and not need.any_grid):
            if context.layout(name)["grid"] != product.schema.outline()["grid"]:
                spacing = context.layout(name)["grid"][3]
                raise RequestError(
                    f"{name}.zarr has cells of {spacing:g} km; set drift: spacing_km to match, or run its stage too"
                )
