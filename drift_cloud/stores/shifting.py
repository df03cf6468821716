"""Copying a store so that it begins earlier. Only its time axis, and the places of days in chunks, depend on that."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.locations import Location
from drift_cloud.states import State
from drift_cloud.stores import skeleton
from drift_cloud.stores.chunk import Chunk
from drift_cloud.stores.day_log import DayLog, step_name
from drift_cloud.stores.root import members_of, own_objects, with_extent
from drift_cloud.stores.store import Maps, Store

_CHUNKS_AT_ONCE = 4


def copy_with_origin(store: Store, log: DayLog, origin: int, location: Location) -> None:
    """In the store's own format. What an earlier call has written of the same copy is kept, and the root comes last."""
    log = log.since(origin)
    copy = Store(location, with_extent(store.root, origin, len(log.state)))
    present, held = set(location.files()), log.steps[log.holds_values]

    def copy_chunk(steps: range) -> None:
        if present.issuperset(key for name in copy.variables for key in copy.object_keys(name, steps.start)):
            return
        # A store remembers the chunks that it last read, so each thread needs its own.
        source, chunk = Store(store.location, store.root), Chunk(copy, steps.start, ())
        for step in np.intersect1d(held, steps).tolist():
            chunk.put(step, _maps(source, step, is_damaged=log[step].state == State.FAILED))
        chunk.write(is_empty=False)

    with ThreadPoolExecutor(_CHUNKS_AT_ONCE) as threads:
        list(threads.map(copy_chunk, dict.fromkeys(map(copy.chunk_of, held.tolist()))))
    fixed = {*skeleton.COORDINATES, *store.layout["labels"]} - {"time", "time_bnds"}
    store.location.copy_files(own_objects(store.location.files(), fixed), location)
    copy.write_time_axis()
    copy.write_log(log)
    for key, member in members_of(copy.root).items():
        metadata = {name: value for name, value in member.items() if name != "consolidated_metadata"}
        (location / key / skeleton.ROOT).write_bytes(json.dumps(metadata).encode())
    for key in (skeleton.SPARE_ROOT, skeleton.ROOT):
        (location / key).write_bytes(json.dumps(copy.root).encode())


def _maps(store: Store, step: int, is_damaged: bool) -> Maps:
    maps = Chunk(store, step, [step]).maps(step) if is_damaged else store.readable_maps(step)
    if len(maps) < len(store.variables):
        raise FileError(str(store.location), f"{step_name(step)} is damaged; run drift-cloud status --verify first")
    return maps
