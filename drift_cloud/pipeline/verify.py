"""The search for lost or damaged chunks."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from drift_cloud.errors import UnreadableFileError
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.commit import mark_damaged
from drift_cloud.states import HAS_DATA
from drift_cloud.stores.day_log import step_name
from drift_cloud.stores.lease import leased
from drift_cloud.stores.outputs import output_of, stores_under
from drift_cloud.stores.store import Store

_READING_THREADS = 4


def verify(output: Location) -> list[str]:
    """Read every chunk that should hold data, and mark the bad ones failed for the next run. Returns what was found."""
    # Those that cannot be opened are for `status` to name.
    stores = stores_under(output, faults=[])
    faults = {name: list(_faults(store)) for name, store in stores.items()}
    if not any(faults.values()):
        return []
    # Looked at again under the lease, since a run in progress removes and rewrites chunks.
    with leased(output_of(output)):
        names = [name for name in stores if faults[name]]
        return [line for name in names for line in _mark(name, stores_under(output, faults=[])[name])]


def _faults(store: Store) -> Iterator[tuple[range | None, str]]:
    """Each bad chunk's steps, or None for the store's coordinates and log, with the object at fault."""
    yield from ((None, key) for key in [*store.damaged_support(), store.root_fault] if key)
    try:
        log = store.read_log()
    except UnreadableFileError:
        return
    chunks = list(dict.fromkeys(map(store.chunk_of, log.steps[np.isin(log.state, HAS_DATA)].tolist())))
    with ThreadPoolExecutor(_READING_THREADS) as pool:
        found = zip(chunks, pool.map(partial(_chunk_fault, store), chunks), strict=True)
        yield from ((chunk, fault) for chunk, fault in found if fault)


def _chunk_fault(store: Store, chunk: range) -> str:
    try:
        for name in store.variables:
            store.read_packed(name, chunk)
    except UnreadableFileError as error:
        return error.file
    return ""


def _mark(name: str, store: Store) -> Iterator[str]:
    damaged = store.damaged_support()
    yield from (f"{name}.zarr: {key} is lost or damaged" for key in damaged)
    if store.root_fault:
        yield f"{name}.zarr: zarr.json {store.root_fault}"
    for key in damaged:
        (store.location / key).remove()
    log = store.read_log()
    for chunk, fault in _faults(store):
        if chunk is not None:
            steps = np.array([step for step in chunk if log[step].state in HAS_DATA])
            mark_damaged(store, steps, f"{fault} is lost or damaged")
            yield f"{name}.zarr: {step_name(steps[0])} to {step_name(steps[-1])} must be made again ({fault})"
    if damaged or store.root_fault:
        store.request_publishing()
