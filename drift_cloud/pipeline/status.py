"""The state of an output's stores, and the search for lost or damaged chunks."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from drift_cloud.errors import RequestError, UnreadableFileError
from drift_cloud.pipeline.summary import count_states, notes_of, step_name
from drift_cloud.storage import Location
from drift_cloud.stores.lease import leased
from drift_cloud.stores.record import HAS_DATA, UNSETTLED, State
from drift_cloud.stores.store import Store, find_stores

_READING_THREADS = 4


def stores_under(output: Location) -> dict[str, Store]:
    """The stores of an output, or the one store that the location is."""
    single = Store.open(output) if output.url.endswith(".zarr") else None
    stores = {output.name.removesuffix(".zarr"): single} if single else find_stores(output)
    if not stores:
        raise RequestError(f"{output} holds no drift-cloud store")
    return stores


def status(output: Location) -> tuple[list[str], bool]:
    """Lines that describe every store, and whether all is well."""
    lines, well = [], True
    for name, store in stores_under(output).items():
        record = store.read_record()
        counts = ", ".join(f"{count} {label}" for label, count in count_states(record, record.steps).items())
        lines.append(f"{name}.zarr  {step_name(record.steps[0])} to {step_name(record.steps[-1])}: {counts}")
        lines += [f"    {note}" for note in notes_of(record, record.steps)]
        well &= not np.isin(record.state, (State.FAILED, State.INCOMPLETE)).any()
    return lines, well


def verify(output: Location) -> list[str]:
    """Read every chunk that should hold data, and mark the bad ones failed for the next run. Returns what was found."""
    stores = stores_under(output)
    faults = {name: list(_faults(store)) for name, store in stores.items()}
    if not any(faults.values()):
        return []
    # Looked at again under the lease, since a run in progress removes and rewrites chunks.
    with leased(_output_of(output)):
        names = [name for name in stores if faults[name]]
        return [line for name in names for line in _mark(name, stores_under(output)[name])]


def _output_of(location: Location) -> Location:
    """The output that a store belongs to."""
    if not location.url.endswith(".zarr"):
        return location
    root = max((location.url.rpartition(f"/{hemisphere}/")[0] for hemisphere in ("nh", "sh")), key=len)
    return Location(root or location.url, location.storage_options)


def _faults(store: Store) -> Iterator[tuple[range | None, str]]:
    """Each bad chunk's steps, or None for the store's coordinates and record, with the object at fault."""
    yield from ((None, key) for key in store.damaged_support())
    try:
        record = store.read_record()
    except UnreadableFileError:
        return
    chunks = list(dict.fromkeys(map(store.chunk_of, record.steps[np.isin(record.state, HAS_DATA)].tolist())))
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
    for key in damaged:
        (store.location / key).remove()
    record = store.read_record()
    for chunk, fault in _faults(store):
        if chunk is not None:
            steps = np.array([step for step in chunk if record.state[step - record.origin] in HAS_DATA])
            record.set(steps, State.FAILED, UNSETTLED, note=f"{fault} is lost or damaged")
            store.write_record(record, steps.tolist())
            yield f"{name}.zarr: {step_name(steps[0])} to {step_name(steps[-1])} must be made again ({fault})"
    if damaged:
        store.request_publishing()
