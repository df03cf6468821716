"""Fingerprints of settings and inputs, for many steps at once. They detect change; they do not resist forgery."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from drift_cloud.stages.product import Need, Product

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


def fingerprints(
    product: Product, steps: np.ndarray, digests: Callable[[Need, np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each step's fingerprint, its digest for dependants, and whether any essential need is met.

    An input adds nothing on days when it has nothing, so adding a sensor leaves the other years current.
    """
    shared = {key: value for key, value in product.settings.items() if key not in product.private_settings}
    total = np.full(len(steps), digest_of(product.name, product.version, shared), np.uint64)
    fed = np.full(len(steps), not any(need.essential for need in product.needs))
    for need in product.needs:
        for offset in need.offsets:
            if need.period is None:
                found = digests(need, steps + offset)
            else:
                period = np.arange(need.period.start, need.period.stop)
                found = digests(need, period)
                found = np.full(len(steps), _mix(found + period.astype(np.uint64))[found != 0].sum(), np.uint64)
            total += np.where(found != 0, _mix(found ^ np.uint64(digest_of(need.name, offset))), np.uint64(0))
            fed |= (found != 0) & need.essential
    if product.recurrent:
        total = np.cumsum(_mix(total + steps.astype(np.uint64)))
        fed[:] = True
    private = np.uint64(digest_of([product.settings[key] for key in product.private_settings]))
    return _mix(total ^ private) | _REAL, _mix(total) | _REAL, fed
