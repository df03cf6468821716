"""What a worker does: compute the due steps of one chunk, write the chunk whole, and report how each step ended."""

import hashlib
import logging
import pickle
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.guard import Guard
from drift_cloud.pipeline.planning.decide import LossPolicy
from drift_cloud.pipeline.planning.keys import next_checkpoint_id
from drift_cloud.products.product import Block, FilesByStep, Partner, Product, Result
from drift_cloud.states import HAS_DATA, State
from drift_cloud.stores.checkpoints import Checkpoints
from drift_cloud.stores.chunk import Chunk, damage_note
from drift_cloud.stores.lease import confirm
from drift_cloud.stores.overwriting import Overwriting
from drift_cloud.stores.store import Store

_log = logging.getLogger(__name__)

_MOST_NOTE_CHARACTERS = 4000


@dataclass(frozen=True, slots=True)
class Outcome:
    """How a step ended. `content_hash` is a digest of what the product says that its dependants use.

    If it is `unchanged`, the step was finished before and still holds what it held; `note` says why. That is no
    failure if it is `rejected`: the files at hand proved to hold less than those that have gone. A `damaged` step was
    not due, but could not be read. One that `may_be_torn` failed with its whole task, perhaps amid the writing.
    """

    state: State
    note: str = ""
    skipped: tuple[str, ...] = ()
    content_hash: str | None = None
    checkpoint_id: int = 0
    unchanged: bool = False
    rejected: bool = False
    damaged: bool = False
    may_be_torn: bool = False

    @property
    def stops_a_recurrence(self) -> bool:
        return self.unchanged or (self.state == State.FAILED and not self.damaged)


Outcomes = dict[int, Outcome]


def pack_files(files: Mapping[str, FilesByStep]) -> bytes:
    """A long record has hundreds of thousands of much the same URLs, which would swell the graph."""
    return zlib.compress(pickle.dumps(files), 1)


@dataclass(frozen=True)
class Recurrence:
    """It resumes from the state `previous`, if that is not 0, and saves the state after each step of `saves`."""

    previous: int
    input_keys: Mapping[int, int]
    saves: frozenset[int]


@dataclass(frozen=True, repr=False)
class Task:
    """`stored` are the chunk's steps that hold values, due or not. Due steps with a guard must not lose theirs.

    The chunk is `written_at` another place than the `store` while that is being replaced.
    """

    product: Product
    folder: Location
    lease: Location
    steps: tuple[int, ...]
    stored: tuple[int, ...]
    packed_files: bytes
    guards: Mapping[int, Guard] = field(default_factory=dict)
    gone: Mapping[str, Sequence[int]] = field(default_factory=dict)
    recurrence: Recurrence | None = None
    written_at: Location | None = None

    @property
    def store(self) -> Location:
        return self.folder / f"{self.product.name}.zarr"

    def files(self) -> dict[str, FilesByStep]:
        return dict(pickle.loads(zlib.decompress(self.packed_files)))

    def run(self, partner: Partner | None = None, served: dict[int, Result] | None = None) -> Outcomes:
        """Safe to repeat. Errors are returned as text, since a raw exception may carry credentials.

        `served` are the results that the task before has made for this one, as its partner.
        """
        try:
            return self._run(partner, served or {})
        except Exception as error:
            return self.failure(error)

    def failure(self, error: BaseException) -> Outcomes:
        note = self._explain(error)
        steps = self.steps[:1] if self.recurrence else self.steps
        failed = Outcome(State.FAILED, note, may_be_torn=True)
        return {step: replace(failed, unchanged=step in self.stored or self._is_finished(step)) for step in steps}

    def _is_finished(self, step: int) -> bool:
        return step in self.guards and not self.guards[step].is_for_successor

    def _run(self, partner: Partner | None, served: dict[int, Result]) -> Outcomes:
        saves = self.recurrence.saves if self.recurrence else frozenset()
        own = {self.product.name: self.written_at or self.store}
        block = Block(self.steps, self.folder, self.files(), self._resumed(), self.gone, partner, saves, elsewhere=own)
        chunk = Chunk(block.store(self.product.name), self.steps[0], self.stored)
        with block.closing:
            outcomes = self._compute_steps(cache(lambda: self.product.worker(block)), chunk, served)
        made = [step for step, outcome in outcomes.items() if not outcome.unchanged]
        if not made:
            return outcomes
        confirm(self.lease)
        if replaced := [step for step in made if step in self.stored]:
            Overwriting(chunk.store.location).mark(replaced)
        chunk.write(
            is_empty=set(self.stored) <= set(made) and not any(outcomes[step].state in HAS_DATA for step in made)
        )
        for step in chunk.damaged.keys() - made:
            note = damage_note(chunk.damaged[step])
            outcomes[step] = Outcome(State.FAILED, note, unchanged=step in outcomes, damaged=True)
        return outcomes

    def _compute_steps(
        self, worker: Callable[[], Callable[[int], Result]], chunk: Chunk, served: dict[int, Result]
    ) -> Outcomes:
        outcomes, recurrence = {}, self.recurrence
        checkpoint_id = recurrence.previous if recurrence else 0
        replaced = Store.open(self.store) if chunk.store.location != self.store else None
        for step in self.steps:
            result = served.pop(step, None) or self._compute(worker, step)
            outcomes[step] = outcome = self._take(result, step, chunk, replaced)
            if recurrence is None:
                continue
            if outcome.stops_a_recurrence:
                break
            checkpoint_id = next_checkpoint_id(checkpoint_id, recurrence.input_keys[step], outcome.skipped)
            outcomes[step] = replace(outcome, checkpoint_id=checkpoint_id)
            if result.checkpoint and step in recurrence.saves:
                Checkpoints(self.store).save(step, checkpoint_id, result.checkpoint())
        return outcomes

    def _take(self, result: Result, step: int, chunk: Chunk, replaced: Store | None) -> Outcome:
        """Put a result into the chunk, unless the step's guard objects."""
        packed = chunk.packed(result.values, result.is_packed)
        if guard := self.guards.get(step):
            unchanged = self._is_finished(step)
            if objection := guard.objection(result):
                return Outcome(State.FAILED, objection[:_MOST_NOTE_CHARACTERS], unchanged=unchanged)
            old_store = replaced if replaced and guard.is_for_successor else chunk.store
            old = partial(chunk.maps if old_store is chunk.store else old_store.readable_maps, step)
            if loss := guard.loss(chunk.store, packed, old_store, old):
                return Outcome(State.FAILED, loss, unchanged=unchanged, rejected=guard.policy == LossPolicy.EACH_CELL)
        chunk.put(step, packed)
        content_hash = None
        if result.content is not None:
            content_hash = hashlib.blake2b(
                b"".join(values.tobytes() for values in result.content), digest_size=8
            ).hexdigest()
        skipped = tuple(error.file for error in result.skipped)
        return Outcome(result.state, result.note[:_MOST_NOTE_CHARACTERS], skipped, content_hash)

    def _resumed(self) -> dict[str, np.ndarray] | None:
        if self.recurrence is None or not self.recurrence.previous:
            return None
        checkpoints = Checkpoints(self.store)
        file = checkpoints.file(self.steps[0] - 1, self.recurrence.previous)
        if (state := checkpoints.load(file)) is None:
            raise RequestError(f"checkpoint {file.name} is lost or damaged; the next run starts from an earlier one")
        return state

    def _compute(self, worker: Callable[[], Callable[[int], Result]], step: int) -> Result:
        try:
            return worker()(step)
        except Exception as error:
            _log.debug("%s failed at step %d", self.product.name, step, exc_info=True)
            return Result(state=State.FAILED, note=self._explain(error))

    def _explain(self, error: BaseException) -> str:
        return self.folder.explain(error)[:_MOST_NOTE_CHARACTERS]
