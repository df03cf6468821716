"""What `drift-cloud extend` does: it copies an output, so that the copy can take earlier days.

No input is needed, and each day keeps its keys. So the next run remakes only those old days that gain from the earlier
ones, such as the first day's drift, and what follows from them.
"""

import logging
from collections.abc import Mapping
from datetime import date

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.inputs.inventory import MEMOS
from drift_cloud.pipeline.inputs.memo import Memo
from drift_cloud.pipeline.planning.keys import digest_of
from drift_cloud.pipeline.planning.provenance import StoredNeeds
from drift_cloud.pipeline.recovery import find_values, recover
from drift_cloud.stores.catalog import write_catalog
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.lease import confirm, leased
from drift_cloud.stores.outputs import UNFINISHED_COPY, find_stores
from drift_cloud.stores.root import arrays_of, own_objects, require_room
from drift_cloud.stores.shifting import copy_with_origin
from drift_cloud.stores.skeleton import ROOT, SPARE_ROOT
from drift_cloud.stores.store import Store

_log = logging.getLogger(__name__)


def extend(old: Location, new: Location, record_start: date) -> list[str]:
    """Returns a line for each store. The old output is only read, and a call that was killed can be repeated."""
    with old.plain_errors():
        stores, first = find_stores(old), record_start.toordinal()
        origins = {
            name: min(first, store.origin) if _can_move(store) else store.origin for name, store in stores.items()
        }
        _require_sense(old, new, stores, origins)
        versions = {name: _version(store, origins[name]) for name, store in stores.items()}
    with new.plain_errors(), leased(new) as lease:
        # By store, which version of it this output holds, or has begun to.
        begun = Memo(new / UNFINISHED_COPY)
        if not begun and find_stores(new):
            raise RequestError(f"{new} holds stores already; choose a new folder")
        for name, store in stores.items():
            if name not in begun:
                require_room(new / f"{name}.zarr", store.layout)
            elif begun[name] != versions[name]:
                _remove_copy(new / f"{name}.zarr", store)
        begun.update(versions)
        begun.save()
        for name, store in stores.items():
            confirm(lease)
            _log.info("Copying %s.zarr", name)
            _copy(store, origins[name], new / f"{name}.zarr")
        now = find_stores(old)
        if now.keys() != stores.keys() or any(_version(now[name], origins[name]) != versions[name] for name in now):
            raise RequestError(f"a run wrote to {old} while it was copied. Pause the runs, and call extend again.")
        old.copy_files([name for name in MEMOS if (old / name).exists()], new)
        (new / UNFINISHED_COPY).remove()
        write_catalog(new)
    daily = (name for name, store in stores.items() if store.layout["axis"] == "time")
    return [f"{name}.zarr begins on {date.fromordinal(origins[name])}" for name in daily]


def _can_move(store: Store) -> bool:
    """A recurrence's days follow from its first, so it keeps that. Format 1 shows one only by its checkpoints."""
    is_recurrent = "needs" in store.attrs and StoredNeeds.parse(store.attrs["needs"]).recurrent
    return store.layout["axis"] == "time" and not (is_recurrent or Checkpoints(store.location).by_step())


def _require_sense(old: Location, new: Location, stores: Mapping[str, Store], origins: Mapping[str, int]) -> None:
    if not stores:
        raise RequestError(f"{old} holds no drift-cloud store; name a whole output")
    if old == new:
        raise RequestError(f"{old} cannot be extended in place; name a new folder for the copy")
    if all(origins[name] == store.origin for name, store in stores.items()):
        raise RequestError(f"{old} has no store that would begin earlier with this record start")


def _version(store: Store, origin: int) -> int:
    return digest_of(origin, store.attrs, [values.tolist() for values in store.read_log().arrays().values()])


def _remove_copy(location: Location, store: Store) -> None:
    location.remove_files([SPARE_ROOT, ROOT])
    location.remove_files(own_objects(location.files(), arrays_of(store.layout)))


def _copy(store: Store, origin: int, location: Location) -> None:
    if (location / ROOT).exists():
        return
    theirs, ours = Checkpoints(store.location), Checkpoints(location)
    names = [theirs.file(step, each).name for step, ids in theirs.by_step().items() for each in ids]
    theirs.folder.copy_files(names, ours.folder)
    log = store.read_log()
    recover(log, store.location)
    find_values(store, log, log.steps)
    copy_with_origin(store, log, origin, location)
