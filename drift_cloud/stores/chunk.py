"""One chunk of every variable of a store, in memory, so that some steps can be replaced and the rest kept."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from drift_cloud.errors import UnreadableFileError
from drift_cloud.stores.store import Store


class Chunk:
    """It starts with whatever can be read of the `stored` steps. `damaged` has the keys at fault for the others."""

    def __init__(self, store: Store, step: int, stored: Sequence[int]) -> None:
        self.store, self._steps = store, store.chunk_of(step)
        self._buffers = {
            name: store.blank_shards(name, self._steps) or store.blank_chunk(name, self._steps)
            for name in store.variables
        }
        self.damaged: dict[int, list[str]] = {}
        self._sound: set[str] = set()
        rows = [step - self._steps.start for step in stored]
        for name, buffer in self._buffers.items() if rows else ():
            try:
                packed = store.read_packed(name, self._steps)
                self._sound.add(name)
            except UnreadableFileError:
                packed = self._salvaged(name, stored)
            for row in rows:
                buffer[row] = packed[row]

    def maps(self, step: int) -> dict[str, np.ndarray]:
        return {name: buffer[step - self._steps.start] for name, buffer in self._buffers.items()}

    def packed(self, values: Mapping[str, np.ndarray], is_packed: bool = False) -> dict[str, np.ndarray]:
        """One step of every variable as it is stored, blank for those that are not given."""
        packed = {name: maps if is_packed else self.store.variables[name].pack(maps) for name, maps in values.items()}
        return packed | {name: self.store.blank_step(name) for name in self._buffers.keys() - packed.keys()}

    def put(self, step: int, packed: Mapping[str, np.ndarray]) -> None:
        for name, maps in packed.items():
            self._buffers[name][step - self._steps.start] = maps

    def write(self, is_empty: bool) -> None:
        """A sound object is replaced in one go, so that it is never absent."""
        for name, buffer in self._buffers.items():
            if is_empty or name not in self._sound:
                # Zarr would merge with what is there, and that may be damaged.
                self.store.discard_chunk(name, self._steps.start)
            if not is_empty:
                self.store.write_chunk(name, self._steps, buffer)

    def _salvaged(self, name: str, stored: Sequence[int]) -> np.ndarray:
        """Labels are objects of their own, and the steps of a large map have checksums of their own."""
        packed, along = self.store.blank_chunk(name, self._steps), self.store.variables[name].along
        labels = range(len(self.store.labels(along))) if along else [None]
        for step, label in itertools.product(stored, labels):
            row = step - self._steps.start
            try:
                maps = self.store.read_packed(name, range(step, step + 1), label)[0]
            except UnreadableFileError:
                self.damaged.setdefault(step, []).extend(self.store.object_keys(name, step, label))
            else:
                packed[row if label is None else (row, label)] = maps
        return packed


def damage_note(keys: Iterable[str]) -> str:
    """The log keeps this, and it tells later which objects must come back."""
    return f"lost or damaged: {', '.join(f'/{key}' for key in keys)}"
