"""One Zarr store: publishing its extent, and reading and writing its chunks and its log."""

from __future__ import annotations

import contextlib
import itertools
import json
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import zarr
from zarr.storage import MemoryStore, StorePath

from drift_cloud.errors import FileError, UnreadableFileError
from drift_cloud.files.addresses import safe_address
from drift_cloud.files.locations import Location, modified_seconds
from drift_cloud.files.zarr_stores import zarr_store
from drift_cloud.grids import Grid
from drift_cloud.states import HAS_DATA, State
from drift_cloud.stores import root as roots
from drift_cloud.stores import skeleton
from drift_cloud.stores.day_log import DayLog
from drift_cloud.stores.replacement import Replacement
from drift_cloud.stores.schema import Schema, Variable
from drift_cloud.stores.shards import Shards, blosc_of_shards

# One step of each variable, packed.
Maps = Mapping[str, np.ndarray]

NEEDS_PUBLISHING = "needs_repair"
_READ_WHOLE: dict[tuple[str, str, bytes], np.ndarray] = {}
_MOST_READ_WHOLE = 16
_REPAIR = "run drift-cloud status --verify, then run again"


class Store:
    """A store as its root document described it when it was opened."""

    def __init__(self, location: Location, root: roots.Root, is_spare: bool = False) -> None:
        self.location, self.root, self._is_spare = location, root, is_spare
        self.attrs: Mapping[str, Any] = root["attributes"]
        self.layout: dict[str, Any] = json.loads(self.attrs["layout"])
        self.origin: int = self.layout["origin"]
        self.chunk_steps: int = self.layout["chunk_steps"]
        self.variables = {
            name: Variable(name, dtype, {}, scale, along)
            for name, (dtype, scale, along) in self.layout["variables"].items()
        }
        self._arrays: dict[str, zarr.Array] = {}
        self._cached: dict[tuple[str, int | None], dict[int, np.ndarray]] = {}
        self._present: set[str] = set()

    @classmethod
    def open(cls, location: Location) -> Store | None:
        """None if there is no store here, or only the remains of one that was never published.

        While a successor takes a store's place, this gives the successor, which has another `location`.
        """
        root, is_spare = roots.read_root(location)
        if root is None and (successor := Replacement(location)).is_ready():
            return cls.open(successor.location)
        if root is None and roots.has_a_log(location):
            raise roots.lost_root(location)
        return None if root is None else cls(location, root, is_spare)

    @classmethod
    def publish(cls, location: Location, schema: Schema, origin: int, length: int, attrs: Mapping[str, Any]) -> Store:
        """Create a store, or extend one in place. Readers go by the root document, which is replaced last."""
        objects = skeleton.build(schema, origin, length, attrs)
        for key, content in objects.items():
            (location / key).write_bytes(content)
        return cls(location, json.loads(objects[skeleton.ROOT]))

    @cached_property
    def length(self) -> int:
        """As far as the log goes. A root that was restored from an older backup says less."""
        length: int = self.layout["length"]
        for name in ("state", "input_key") if self.layout["axis"] == "time" else ():
            with contextlib.suppress(ValueError, RuntimeError):
                while len(later := np.flatnonzero(self._rest_of_chunk(skeleton.LOG_ARRAYS[name], length))):
                    length += int(later[-1]) + 1
        return length

    @property
    def root_fault(self) -> str:
        """What is wrong with the root document, or nothing."""
        if self._is_spare:
            return "is lost or damaged"
        return "is older than the rest" if self.length > self.layout["length"] else ""

    def attributes_of(self, name: str) -> dict[str, Any]:
        """Those of one array, as the root document repeats them."""
        return dict(self._members.get(name, {}).get("attributes", {}))

    def lacks_part_of(self, schema: Schema) -> bool:
        outline = schema.outline()
        return any(self.layout[part] != outline[part] for part in ("variables", "labels"))

    def make_room(self, schema: Schema) -> None:
        """Before more variables or labels are published: days that cannot be made again must read as blank in those."""
        chunks = np.unique(np.flatnonzero(self.read_log().holds_values) // self.chunk_steps)
        for variable in schema.variables:
            is_new = variable.name not in self.variables
            if variable.along is None:
                added = ["0/0"] if is_new else []
            else:
                first = 0 if is_new else len(self.labels(variable.along))
                added = [f"{label}/0/0" for label in range(first, len(schema.labels[variable.along]))]
            blank = skeleton.blank_object(schema, variable) if added else b""
            for chunk, place in itertools.product(chunks, added):
                # It is there already if only the root is old.
                if not (file := self.location / f"{variable.name}/c/{chunk}/{place}").exists():
                    file.write_bytes(blank)

    @cached_property
    def settings(self) -> dict[str, Any]:
        return dict(json.loads(self.attrs["settings"]))

    @cached_property
    def sources(self) -> dict[str, str | list[str]]:
        """By need: a store's name, or the paths that the run file named. Version 0.2 left some secrets in those."""
        stored = json.loads(self.attrs.get("sources", "{}"))
        return {
            name: paths if isinstance(paths, str) else [*map(safe_address, paths)] for name, paths in stored.items()
        }

    @property
    def input_paths(self) -> list[str]:
        return [path for paths in self.sources.values() if isinstance(paths, list) for path in paths]

    @property
    def grid(self) -> Grid:
        crs, left, top, x_step, y_step, rows, columns = self.layout["grid"]
        return Grid(crs, left, top, x_step, y_step, (rows, columns))

    def labels(self, dim: str) -> list[Any]:
        return list(self.layout["labels"][dim])

    def chunk_of(self, step: int) -> range:
        """The steps that share an object with this one."""
        first = step - (step - self.origin) % self.chunk_steps
        return range(first, min(first + self.chunk_steps, self.origin + self.length))

    def read_log(self) -> DayLog:
        """The arrays that an older format lacks are blank."""
        log = DayLog.blank(self.origin, self.length)
        for name, key in self._log_keys.items():
            getattr(log, name)[:] = self._read(key, slice(None))
        return log

    def write_log(self, log: DayLog, saved: DayLog | None = None) -> None:
        """Save what differs from the log as it was `saved` before."""
        before = (saved or DayLog.blank(self.origin, 0)).until(log.stop)
        for name, key in self._log_keys.items():
            values = getattr(log, name)
            changed = np.flatnonzero(values != getattr(before, name))
            if len(changed):
                stretch = slice(int(changed[0]), int(changed[-1]) + 1)
                self._write(key, stretch, values[stretch])

    def write_time_axis(self) -> None:
        if self.layout["axis"] == "time":
            for key, values in skeleton.time_axis(self.origin, self.length, self.layout["span_days"]).items():
                self._write(key, slice(None), values)

    def has_log(self, log: DayLog) -> bool:
        """Whether the same steps are made, and from the same."""
        names = ("state", "input_key", "output_id")
        return all(np.array_equal(self._read(self._log_keys[name], slice(None)), getattr(log, name)) for name in names)

    def last_write(self) -> float | None:
        """When a step was last made, in seconds since 1970, if the storage tells."""
        try:
            times = [modified_seconds(entry) for entry in (self.location / "state/c").entries()]
        except FileNotFoundError:
            return None
        return max(filter(None, times), default=None)

    @cached_property
    def notes(self) -> np.ndarray:
        return self._read(skeleton.LOG_ARRAYS["note"], slice(None))

    def has_data(self, step: int) -> bool:
        return 0 <= step - self.origin < self.length and self._states[step - self.origin] in HAS_DATA

    def state_of(self, step: int) -> State:
        return State(self._states[step - self.origin])

    def read(self, name: str, step: int, label: int | None = None) -> np.ndarray:
        """One step of a variable, unpacked; of one label if given."""
        return self.variables[name].unpack(self._packed_step(name, step, label))

    def readable_maps(self, step: int) -> Maps:
        maps = {}
        for name in self.variables:
            with contextlib.suppress(UnreadableFileError):
                maps[name] = self._packed_step(name, step, None)
        return maps

    def which_are_filled(self, maps: Maps) -> dict[tuple[str, Any], bool]:
        """By variable and label, whether a map has any value. Flags are left out."""
        filled: dict[tuple[str, Any], bool] = {}
        for variable in (self.variables[name] for name in maps if not self.variables[name].is_flag):
            labels = self.labels(variable.along) if variable.along else [None]
            has_any = np.atleast_1d(variable.has_value(maps[variable.name]).any(axis=(-2, -1))).tolist()
            filled |= {(variable.name, label): has for label, has in zip(labels, has_any, strict=True)}
        return filled

    def read_whole(self, name: str) -> np.ndarray:
        """Every step of a variable, for a small store in which no step can be done without."""
        steps = range(self.origin, self.origin + self.length)
        if not all(map(self.has_data, steps)):
            raise FileError(str(self.location), "is not complete; see drift-cloud status")
        # Each of a worker's tasks asks again, and the digests change if the contents do.
        key = (self.location.url, name, self._digests)
        if (values := _READ_WHOLE.get(key)) is None:
            values = self.variables[name].unpack(self.read_packed(name, steps))
            values.flags.writeable = False
            if len(_READ_WHOLE) >= _MOST_READ_WHOLE:
                _READ_WHOLE.clear()
            _READ_WHOLE[key] = values
        return values

    def read_packed(self, name: str, steps: range, label: int | None = None) -> np.ndarray:
        """Steps as stored. Zarr would give fill values for a lost object; here that is an error."""
        for key in (key for step in steps[:: self.chunk_steps] for key in self.object_keys(name, step, label)):
            if key not in self._present and not (self.location / key).exists():
                raise UnreadableFileError(str(self.location / key), f"is missing; {_REPAIR}")
            self._present.add(key)
        stretch = slice(steps.start - self.origin, steps.stop - self.origin)
        return self._read(name, stretch if label is None else (stretch, label))

    def steps_with_values(self, chunk: range) -> dict[str, np.ndarray | None]:
        """For each of a chunk's objects, by key: whether each step has any value. None if it is lost or damaged."""
        found: dict[str, np.ndarray | None] = {}
        for name, variable in self.variables.items():
            for label, key in enumerate(self.object_keys(name, chunk.start)):
                try:
                    packed = self.read_packed(name, chunk, label if variable.along else None)
                    found[key] = np.asarray(variable.has_value(packed).any(axis=(1, 2)))
                except UnreadableFileError:
                    found[key] = None
        return found

    def chunks_written(self) -> list[range]:
        """Those that have an object of the first variable, or of the last."""
        names = list(self.variables)
        numbers = {number for name in (names[0], names[-1]) for number in (self.location / name / "c").children()}
        firsts = sorted(self.origin + int(number) * self.chunk_steps for number in numbers if number.isdecimal())
        return [self.chunk_of(first) for first in firsts if first < self.origin + self.length]

    def object_keys(self, name: str, step: int, label: int | None = None) -> list[str]:
        chunk, along = (step - self.origin) // self.chunk_steps, self.variables[name].along
        if along is None:
            return [f"{name}/c/{chunk}/0/0"]
        labels = range(len(self.labels(along))) if label is None else (label,)
        return [f"{name}/c/{chunk}/{index}/0/0" for index in labels]

    def blank_chunk(self, name: str, chunk: range) -> np.ndarray:
        variable = self.variables[name]
        return np.full((len(chunk), *self._array(name).shape[1:]), variable.fill, variable.dtype)

    def blank_step(self, name: str) -> np.ndarray:
        """Read-only."""
        variable = self.variables[name]
        return np.broadcast_to(np.array(variable.fill, variable.dtype), self._array(name).shape[1:])

    def blank_shards(self, name: str, chunk: range) -> Shards | None:
        """What serves better than a blank chunk, if the variable's maps are large."""
        blosc = blosc_of_shards(self._array(name).metadata.to_dict()["codecs"])
        return None if blosc is None else Shards(self.blank_step(name), len(chunk), self.chunk_steps, blosc)

    def write_chunk(self, name: str, chunk: range, packed: np.ndarray | Shards) -> None:
        """Write a whole chunk, even one that is all fill: an absent object must always mean a lost one."""
        if isinstance(packed, Shards):
            files = [self.location / key for key in self.object_keys(name, chunk.start)]
            self.location.for_each(Location.write_bytes, files, packed.objects())
        else:
            self._write(name, slice(chunk.start - self.origin, chunk.stop - self.origin), packed)

    def discard_chunk(self, name: str, step: int) -> None:
        for key in self.object_keys(name, step):
            (self.location / key).remove()

    def damaged_support(self) -> list[str]:
        """The keys of arrays' metadata, coordinates and log objects that are lost or fail their checksum."""
        damaged = []
        for key in (key for key in self._members if key in roots.arrays_of(self.layout)):
            if roots.parsed((self.location / key / skeleton.ROOT).read_bytes()) is None:
                damaged.append(f"{key}/{skeleton.ROOT}")
            if key in self.variables or self._members[key]["node_type"] != "array":
                continue
            array = self._array(key)
            step = array.chunks[0] if array.shape else 1
            for index, first in enumerate(range(0, array.shape[0] if array.shape else 1, step)):
                position = [str(index) if axis == 0 else "0" for axis in range(array.ndim)]
                name = "/".join([key, "c", *position])
                try:
                    self._read(key, slice(first, first + step) if array.shape else ...)
                    # A stretch of the log that was never written is absent, and reads as not run.
                    sound = key in skeleton.LOG_ARRAYS.values() or (self.location / name).exists()
                except UnreadableFileError:
                    sound = False
                if not sound:
                    damaged.append(name)
        return damaged

    def request_publishing(self) -> None:
        """Put a sound root in place, and have the next run write the metadata and coordinates again."""
        root = roots.with_extent(self.root, self.origin, self.length)
        root["attributes"][NEEDS_PUBLISHING] = "metadata was lost or damaged; the next run writes it again"
        (self.location / skeleton.ROOT).write_bytes(json.dumps(root).encode())

    @cached_property
    def _log_keys(self) -> dict[str, str]:
        added_later = ("provenance", "freshness", "rejected_key", "fault") if self.attrs["format_version"] == 1 else ()
        return {name: key for name, key in skeleton.LOG_ARRAYS.items() if name not in added_later}

    @cached_property
    def _states(self) -> np.ndarray:
        return self._read(skeleton.LOG_ARRAYS["state"], slice(None))

    @cached_property
    def _digests(self) -> bytes:
        return self._read(skeleton.LOG_ARRAYS["output_id"], slice(None)).tobytes()

    @cached_property
    def _members(self) -> Mapping[str, Any]:
        return roots.members_of(self.root)

    @cached_property
    def _path(self) -> StorePath:
        return StorePath(zarr_store(self.location))

    def _array(self, key: str) -> zarr.Array:
        if key not in self._arrays:
            self._arrays[key] = self._array_of_length(key, self.length)
        return self._arrays[key]

    def _array_of_length(self, key: str, length: int) -> zarr.Array:
        metadata = _parsed_metadata(json.dumps(roots.member_of_length(self._members[key], length)))
        return zarr.Array(zarr.AsyncArray(metadata, self._path / key, {"write_empty_chunks": True}))

    def _rest_of_chunk(self, key: str, first: int) -> np.ndarray:
        stop = first - first % skeleton.AXIS_CHUNK + skeleton.AXIS_CHUNK
        return np.asarray(self._array_of_length(key, stop)[first:])

    def _packed_step(self, name: str, step: int, label: int | None) -> np.ndarray:
        """The last chunk read is kept for the next call."""
        cached = self._cached.get((name, label), {})
        if step not in cached:
            steps = range(step, step + 1) if self._array(name).shards else self.chunk_of(step)
            cached = self._cached[name, label] = dict(zip(steps, self.read_packed(name, steps, label), strict=True))
        return cached[step]

    def _read(self, key: str, index: Any) -> np.ndarray:
        try:
            return np.asarray(self._array(key)[index])
        except (ValueError, RuntimeError) as error:
            raise UnreadableFileError(str(self.location / key), f"has a damaged chunk ({error}); {_REPAIR}") from None

    def _write(self, key: str, index: slice, values: np.ndarray) -> None:
        self._array(key)[index] = values


@lru_cache(maxsize=256)
def _parsed_metadata(text: str) -> Any:
    """Most stores' logs have the same, and to parse it takes as long as to read one."""
    return zarr.AsyncArray(json.loads(text), StorePath(MemoryStore())).metadata
