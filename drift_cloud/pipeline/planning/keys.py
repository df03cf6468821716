"""InputKeys of settings and inputs, for many steps at once. They detect change; they do not resist forgery."""

import hashlib
import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from drift_cloud.products.product import Need, Product

_REAL = np.uint64(2)


def digest_of(*parts: Any) -> int:
    """64 bits from anything that JSON can hold."""
    return text_digest(json.dumps(parts, sort_keys=True))


def text_digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()) | int(_REAL)


def _mix(values: np.ndarray) -> np.ndarray:
    """The finaliser of SplitMix64 (Steele and others 2014): every input bit reaches every output bit."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(values ^ (values >> np.uint64(31)))


def _unmix(values: np.ndarray) -> np.ndarray:
    for shift, factor in ((31, 0x94D049BB133111EB), (27, 0xBF58476D1CE4E5B9), (30, 1)):
        values = values ^ (values >> np.uint64(shift)) ^ (values >> np.uint64(2 * shift))
        values = values * np.uint64(pow(factor, -1, 2**64))
    return values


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
                    found = np.full(len(steps), _mix(found + period.astype(np.uint64))[found != 0].sum(), np.uint64)
                totals += np.where(found != 0, _mix(found ^ np.uint64(digest_of(need.name, offset))), np.uint64(0))
                has_input |= (found != 0) & need.essential
        return cls(totals, has_input, np.uint64(digest_of([settings[key] for key in product.private_settings])))

    @cached_property
    def own(self) -> np.ndarray:
        """What each step's record holds while it is current."""
        return np.asarray(_mix(self.totals ^ self.private) | _REAL)

    @cached_property
    def digests(self) -> np.ndarray:
        """What dependants see, which leaves out the private settings."""
        return np.asarray(_mix(self.totals) | _REAL)

    def summed(self, steps: np.ndarray) -> "InputKeys":
        """As format 1 kept them for a recurrence: each step's took in all before it."""
        return replace(self, totals=np.cumsum(_mix(self.totals + steps.astype(np.uint64))))

    def follow_on(self, steps: np.ndarray, summed: np.ndarray) -> np.ndarray:
        """Which of such `summed` input_keys are the one before plus the step's inputs of today.

        This holds again after a stretch whose inputs have gone.
        """
        follows = np.zeros(len(steps), bool)
        before = np.roll(summed, 1)
        for guess in (before, before ^ _REAL):
            totals = (_unmix(guess) ^ self.private) + _mix(self.totals + steps.astype(np.uint64))
            follows |= replace(self, totals=totals).own == summed
        return follows


def next_checkpoint_id(previous: int, own: int, skipped: Collection[str] = ()) -> int:
    """Names the state that a recurrence reaches from the state `previous` with one step's inputs."""
    return digest_of(previous, own, sorted(name.rpartition("/")[2] for name in skipped))
