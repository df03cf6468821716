"""The search for whatever is lost or damaged in a store, and for what has been restored."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from drift_cloud.errors import UnreadableFileError
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.commit import save_repairs
from drift_cloud.pipeline.inputs.inventory import as_ranges
from drift_cloud.pipeline.recovery import find_values, recover
from drift_cloud.states import HAS_DATA
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.chunk import damage_note
from drift_cloud.stores.day_log import DayLog, step_name
from drift_cloud.stores.lease import leased
from drift_cloud.stores.outputs import output_of, stores_under
from drift_cloud.stores.skeleton import ROOT
from drift_cloud.stores.store import Store

_READING_THREADS = 4


def verify(output: Location) -> list[str]:
    """Read all that each store holds, and bring its log into line with that. Returns what was found."""
    # Those that cannot be opened are for `status` to name.
    names = [name for name, store in stores_under(output, faults=[]).items() if any(_faults(store, mend=False))]
    if not names:
        return []
    # Looked at again under the lease, since a run in progress removes and rewrites chunks.
    with leased(output_of(output)):
        stores = stores_under(output, faults=[])
        return [f"{name}.zarr: {fault}" for name in names for fault in _faults(stores[name], mend=True)]


def _faults(store: Store, mend: bool) -> Iterator[str]:
    if store.root_fault:
        yield f"{ROOT} {store.root_fault}"
    damaged = store.damaged_support()
    yield from (f"{key} is lost or damaged" for key in damaged)
    if mend and (damaged or store.root_fault):
        store.request_publishing()
        store.location.remove_files(damaged)
    checkpoints = Checkpoints(store.location)
    for step, ids in checkpoints.by_step().items():
        for file in (checkpoints.file(step, each) for each in ids if not checkpoints.is_sound(step, each)):
            yield f"checkpoint {file.name} is damaged; without it, a run starts from an earlier one"
            if mend:
                file.remove()
    try:
        log = store.read_log()
    except UnreadableFileError as error:
        yield str(error)
        return
    recover(log, store.location)
    faults = list(_chunk_faults(store, log))
    if mend and faults:
        save_repairs(store, log)
    yield from faults


def _chunk_faults(store: Store, log: DayLog) -> Iterator[str]:
    """Each is entered in the log too."""
    for first, stop in as_ranges(find_values(store, log, log.steps).tolist()):
        yield f"{step_name(first)} to {step_name(stop - 1)} hold maps that the log had lost; they are entered again"
    with_data = log.steps[np.isin(log.state, HAS_DATA)]
    chunks = list(dict.fromkeys(map(store.chunk_of, with_data.tolist())))
    with ThreadPoolExecutor(_READING_THREADS) as pool:
        for chunk, objects in zip(chunks, pool.map(store.steps_with_values, chunks), strict=True):
            if keys := [key for key, rows in objects.items() if rows is None]:
                steps, note = np.intersect1d(with_data, chunk), damage_note(keys)
                log.set_damaged(steps, note)
                yield f"{step_name(steps[0])} to {step_name(steps[-1])} must be restored or made again ({note})"
