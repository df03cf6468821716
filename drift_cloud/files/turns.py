"""One request at a time to a THREDDS server. MET Norway asks for that, and may block those who send more."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any
from urllib.parse import urlsplit

from drift_cloud.files.web import is_http

LockForHost = Callable[[str], contextlib.AbstractContextManager[Any]]

_in_this_process: dict[str, threading.Lock] = {}
_among_processes: ContextVar[LockForHost] = ContextVar("among_processes", default=contextlib.nullcontext)


def is_thredds(url: str) -> bool:
    return is_http(url) and "/thredds/" in urlsplit(url).path


@contextlib.contextmanager
def turn_at(url: str) -> Iterator[None]:
    """Wait until nobody else is asking this server for anything, if it is one that minds."""
    if not is_thredds(url):
        yield
        return
    host = urlsplit(url).netloc.rpartition("@")[2]
    with _in_this_process.setdefault(host, threading.Lock()), _among_processes.get()(host):
        yield


@contextlib.contextmanager
def shared_through(lock_for_host: LockForHost) -> Iterator[None]:
    """Let this thread take its turns with other processes too."""
    token = _among_processes.set(lock_for_host)
    try:
        yield
    finally:
        _among_processes.reset(token)
