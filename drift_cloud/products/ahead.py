"""Working one item ahead on a thread, so that waiting for a server, or a second core, is not wasted."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")


def ahead(function: Callable[[Item], Made], items: Iterable[Item]) -> Generator[Made, None, None]:
    """Like `map`, but the next result is being made while the caller uses this one. Calls are made one at a time.

    An error is raised in its item's place. Close the generator if you leave it early: that ends the thread.
    """
    with ThreadPoolExecutor(1, "ahead") as thread:
        earlier: Future[Made] | None = None
        for item in items:
            if earlier is not None:
                # Waiting first means that nothing more is begun after an error.
                earlier.result()
            # The context holds the lock through which workers take turns at a server.
            later = thread.submit(copy_context().run, function, item)
            if earlier is not None:
                yield earlier.result()
            earlier = later
        if earlier is not None:
            yield earlier.result()
