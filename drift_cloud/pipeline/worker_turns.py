"""The lock through which all of a cluster's workers take turns at a server.

It lives on the scheduler, so runs on separate clusters do not wait for each other.
"""

import contextlib
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from drift_cloud.files import turns

Result = TypeVar("Result")


def taking_turns(action: Callable[..., Result], *arguments: Any) -> Result:
    """Call a function in a task. If its worker dies in mid-turn, the scheduler frees the lock after half a minute."""
    with turns.shared_through(_lock_for_host):
        return action(*arguments)


def _lock_for_host(host: str) -> contextlib.AbstractContextManager[Any]:
    from distributed import get_worker

    try:
        worker = get_worker()
    except ValueError:
        return contextlib.nullcontext()
    return _lock(host, worker.id)


@cache
def _lock(host: str, worker_id: str) -> Any:
    """One for each worker, since each starts a timer that never ends."""
    from distributed import Lock

    return Lock(f"drift-cloud-turn-{host}")
