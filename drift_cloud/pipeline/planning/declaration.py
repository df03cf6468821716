"""Which products a run makes: those of the stages that it names, or else all that its inputs allow."""

import contextlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from drift_cloud.errors import RequestError
from drift_cloud.grids import Hemisphere
from drift_cloud.pipeline.run_file import RunFile
from drift_cloud.products.inputs import Input, SourceInput
from drift_cloud.products.product import MERGED, WIND_DRIFT, Context, MissingInputError, Product
from drift_cloud.readers.file_format import ReaderOptions
from drift_cloud.settings import Settings, as_stored
from drift_cloud.stages import STAGES
from drift_cloud.stores.outputs import find_stores
from drift_cloud.stores.store import Store


def stores_of(run: RunFile, hemisphere: Hemisphere) -> dict[str, Store]:
    """Those that exist, by a name such as `drift/merged`."""
    found = find_stores(run.destination, [hemisphere])
    return {name.partition("/")[2]: store for name, store in found.items()}


def copies_among(stores: Mapping[str, Store], run: RunFile) -> list[str]:
    """Those that lie where a sensor's store would, but under another name than they were made with.

    They are a user's copies, which a run neither uses nor changes. `status` and the catalog still list them.
    """
    sensors = {name: name.partition("/")[2] for name in stores if is_sensors(name)}
    misnamed = (name for name, sensor in sensors.items() if stores[name].attrs.get("sensor") != sensor)
    return [name for name in misnamed if sensors[name] not in run.inputs.imagery]


def is_sensors(name: str) -> bool:
    return name.startswith(("tb/", "drift/")) and name not in (MERGED, WIND_DRIFT)


def declare(
    run: RunFile,
    hemisphere: Hemisphere,
    end: date,
    existing: Mapping[str, Store],
    overwrite: bool = False,
    kind_of_files: Callable[[str, SourceInput], str] = Context.kind_of_files,
) -> tuple[Context, list[str]]:
    """The context with its products planned, and a sentence for each stage whose absence might surprise."""
    copies = copies_among(existing, run)
    existing = {name: store for name, store in existing.items() if name not in copies}
    origins = [date.fromordinal(store.origin) for store in existing.values() if store.layout["axis"] == "time"]
    request = _for_output(run, hemisphere, {path for store in existing.values() for path in store.input_paths})
    record_start = run.record_start or min(origins, default=run.start)
    context = Context(
        request, hemisphere, end, record_start, existing, overwrite=overwrite, kind_of_files=kind_of_files
    )
    missing = []
    for stage in STAGES.values():
        if not (stage.by_default if run.stages is None else stage.name in run.stages):
            continue
        try:
            _add(context, stage.products(context))
        except MissingInputError as error:
            if run.stages is not None:
                raise
            missing.append(error)
    if not context.planned:
        raise MissingInputError(f"there is nothing to run: {'; '.join(map(str, missing)) or 'stages is empty'}")
    _require_one_grid(context)
    return context, [f"Left out: {error}." for error in missing if error.worth_saying]


def _for_output(value: Any, hemisphere: Hemisphere, paths_used: Collection[str]) -> Any:
    """A run file, or a part of one, whose inputs go on as the stores began, and read this hemisphere of a file."""
    if isinstance(value, Input):
        value = value.as_continued(paths_used)
        return value.for_side(hemisphere) if isinstance(value, ReaderOptions) else value
    if isinstance(value, Settings):
        return value.model_copy(update=_for_output(dict(value), hemisphere, paths_used))
    if isinstance(value, dict):
        return {key: _for_output(part, hemisphere, paths_used) for key, part in value.items()}
    return value


def _add(context: Context, products: list[Product]) -> None:
    """Plan these, after the supporting stores that they need and that the run file's inputs can give."""
    names = {need.name for product in products for need in product.needs if need.source is None}
    for stage in STAGES.values():
        if stage.supporting and any(name.partition("/")[0] == stage.name for name in names - context.planned.keys()):
            # A store that is there already serves without its inputs.
            with contextlib.suppress(MissingInputError):
                _add(context, stage.products(context))
    for product in products:
        store = context.existing.get(product.name)
        product.settings = as_stored(product.settings, store.settings if store else None)
        context.planned[product.name] = product


def _require_one_grid(context: Context) -> None:
    """A store that this run only reads may have been made with another spacing."""
    for product in context.planned.values():
        for need in (need for need in product.needs if need.source is None and not need.any_grid):
            name, expected = need.name, replace(product.schema, grid=need.grid or product.schema.grid)
            if context.layout(name)["grid"] != expected.outline()["grid"]:
                spacing = context.layout(name)["grid"][3]
                raise RequestError(
                    f"{name}.zarr has cells of {spacing:g} km; set drift: spacing_km to match, or run its stage too"
                )
