"""What a worker does: compute the due steps of one chunk, write the chunk whole, and report how each step ended."""

import logging
import pickle
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from drift_cloud.errors import RequestError, UnreadableFileError
from drift_cloud.stages.product import Block, FilesByStep, Product, Result
from drift_cloud.storage import Location
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.lease import confirm
from drift_cloud.stores.record import HAS_DATA, State
from drift_cloud.stores.store import Store

_log = logging.getLogger(__name__)

_MOST_NOTE_CHARACTERS = 4000

Outcomes = dict[int, tuple[State, str]]


def pack_files(files: Mapping[str, FilesByStep]) -> bytes:
    """A long record has hundreds of thousands of much the same URLs, which would swell the graph."""
    return zlib.compress(pickle.dumps(files), 1)


@dataclass(frozen=True, repr=False)
class Task:
    """`kept` are the chunk's other steps that hold data. A recurrence resumes from, and `saves`, named checkpoints."""

    product: Product
    folder: Location
    lease: Location
    steps: tuple[int, ...]
    kept: tuple[int, ...]
    packed_files: bytes
    resume: str | None
    saves: Mapping[int, str]

    def run(self) -> Outcomes:
        """Safe to repeat. Errors are returned as text, since a raw exception may carry credentials."""
        try:
            return self._run()
        except Exception as error:
            return self.failure(error)

    def failure(self, error: BaseException) -> Outcomes:
        steps = self.steps[:1] if self.product.recurrent else self.steps
        return dict.fromkeys(steps, (State.FAILED, self._explain(error)))

    def _run(self) -> Outcomes:
        block = Block(self.steps, self.folder, pickle.loads(zlib.decompress(self.packed_files)), self._resumed())
        store = block.store(self.product.name)
        chunk = store.chunk_of(self.steps[0])
        buffers, outcomes = self._kept_data(store, chunk)
        worker = cache(lambda: self.product.worker(block))
        for step in self.steps:
            result = self._compute(worker, step)
            for name, values in result.values.items():
                buffers[name][step - chunk.start] = store.variables[name].pack(values)
            outcomes[step] = (result.state, result.note[:_MOST_NOTE_CHARACTERS])
            if self.product.recurrent and result.state == State.FAILED:
                break
            if result.checkpoint and step in self.saves:
                Checkpoints(store.location).save(self.saves[step], result.checkpoint())
        confirm(self.lease)
        holds_data = any(state in HAS_DATA for state, _ in outcomes.values()) or set(self.kept) - set(outcomes)
        for name, packed in buffers.items():
            if not holds_data or not self.kept or self.kept[0] in outcomes:
                # Zarr would merge with what is there, and that may be damaged.
                store.discard_chunk(name, chunk.start)
            if holds_data:
                store.write_chunk(name, chunk, packed)
        return outcomes

    def _resumed(self) -> dict[str, np.ndarray] | None:
        if self.resume is None:
            return None
        checkpoints = Checkpoints(self.folder / f"{self.product.name}.zarr")
        if (state := checkpoints.load(self.resume)) is None:
            (checkpoints.folder / self.resume).remove()
            raise RequestError(f"checkpoint {self.resume} was damaged; the next run starts from an earlier one")
        return state

    def _kept_data(self, store: Store, chunk: range) -> tuple[dict[str, np.ndarray], Outcomes]:
        buffers = {name: store.blank_chunk(name, chunk) for name in store.variables}
        rows = [step - chunk.start for step in self.kept]
        try:
            for name in buffers if rows else ():
                buffers[name][rows] = store.read_packed(name, chunk)[rows]
        except UnreadableFileError as error:
            lost = (State.FAILED, f"{error.file} was lost or damaged; the next run remakes this day")
            return {name: store.blank_chunk(name, chunk) for name in buffers}, dict.fromkeys(self.kept, lost)
        return buffers, {}

    def _compute(self, worker: Callable[[], Callable[[int], Result]], step: int) -> Result:
        try:
            return worker()(step)
        except Exception as error:
            _log.debug("%s failed at step %d", self.product.name, step, exc_info=True)
            return Result(state=State.FAILED, note=self._explain(error))

    def _explain(self, error: BaseException) -> str:
        return self.folder.explain(error)[:_MOST_NOTE_CHARACTERS]
