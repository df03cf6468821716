"""The hashes that stores hold, which must never change. They detect change; they do not resist forgery."""

import hashlib
import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drift_cloud.products.product import Need, Product

# Every real key has this bit, so that 0 and 1 can have meanings of their own.
REAL = np.uint64(2)


def digest_of(*parts: Any) -> int:
    """64 bits from anything that JSON can hold."""
    return text_digest(json.dumps(parts, sort_keys=True))


def text_digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()) | int(REAL)


def mix(values: np.ndarray) -> np.ndarray:
    """The finaliser of SplitMix64 (Steele and others 2014): every input bit reaches every output bit."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(values ^ (values >> np.uint64(31)))


@dataclass(frozen=True)
class InputKeys:
    """For some steps: `totals` of the method and the inputs, and whether any essential need is met."""

    totals: np.ndarray
    has_input: np.ndarray
    private: np.uint64

    @classmethod
    def of(
        cls,
        product: Product,
        steps: np.ndarray,
        digests: Callable[[Need, np.ndarray], np.ndarray],
        version: int,
        settings: Mapping[str, Any],
    ) -> "InputKeys":
        """An input adds nothing on days when it has nothing, so adding a sensor leaves the other years current."""
        shared = {key: value for key, value in settings.items() if key not in product.private_settings}
        totals = np.full(len(steps), digest_of(product.name, version, shared), np.uint64)
        has_input = np.full(len(steps), product.recurrent or not any(need.essential for need in product.needs))
        for need in product.needs:
            for offset in need.offsets:
                if need.period is None:
                    found = digests(need, steps + offset)
                else:
                    period = np.arange(need.period.start, need.period.stop)
                    found = digests(need, period)
                    found = np.full(len(steps), mix(found + period.astype(np.uint64))[found != 0].sum(), np.uint64)
                totals += np.where(found != 0, mix(found ^ np.uint64(digest_of(need.name, offset))), np.uint64(0))
                has_input |= (found != 0) & need.essential
        return cls(totals, has_input, np.uint64(digest_of([settings[key] for key in product.private_settings])))

    @cached_property
    def own(self) -> np.ndarray:
        """What each step's log holds while it is current."""
        return np.asarray(mix(self.totals ^ self.private) | REAL)

    @cached_property
    def output_ids(self) -> np.ndarray:
        """What dependants see, which leaves out the private settings."""
        return np.asarray(mix(self.totals) | REAL)


def next_checkpoint_id(previous: int, own: int, skipped: Collection[str] = ()) -> int:
    """Names the state that a recurrence reaches from the state `previous` with one step's inputs."""
    return digest_of(previous, own, sorted(name.rpartition("/")[2] for name in skipped))


def redone_output_id(made: int, before: int) -> int:
    """After `--redo` the inputs may have changed in a way that cannot be seen, so dependants must follow."""
    return digest_of(made, before)
