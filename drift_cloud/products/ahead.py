"""Working ahead on a thread, so that waiting for a server, or a second core, is not wasted."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")


def ahead(function: Callable[[Item], Made], items: Iterable[Item], lead: int = 1) -> Generator[Made, None, None]:
    """Like `map`, but the next `lead` results are being made while the caller uses this one, one at a time.

    An error is raised in its item's place. Close the generator if you leave it early: that ends the thread.
    """
    is_over = threading.Event()

    def make(item: Item) -> Made:
        if is_over.is_set():
            raise CancelledError
        try:
            return function(item)
        except BaseException:
            is_over.set()
            raise

    with ThreadPoolExecutor(1, "ahead") as thread:
        pending: deque[Future[Made]] = deque()
        try:
            for item in items:
                # The context holds the lock through which workers take turns at a server.
                pending.append(thread.submit(copy_context().run, make, item))
                if len(pending) > lead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            is_over.set()
