"""Repeating a request to remote storage: which failures may pass, how long to pause, and when to give up."""

import email.utils
import random
import time
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlsplit

PATIENCE_SECONDS = 60.0
# Once a host has used up that patience, each further request to it gets this much, until one succeeds.
_PATIENCE_IN_OUTAGE_SECONDS = 3.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 10.0
# The least time that one try is given, and the slowest transfer that is waited for.
DEADLINE_SECONDS = 30.0
_SLOWEST_BYTES_PER_SECOND = 100_000
_UNKNOWN_SIZE_BYTES = 25_000_000

_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_LASTING_ERRORS = (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError, ValueError)
# The failures of a connection that are no OSError, in aiohttp and botocore.
_CONNECTION_ERRORS = {
    "ClientConnectionError",
    "ClientPayloadError",
    "ConnectionError",
    "HTTPClientError",
    "IncompleteReadError",
}
_outages_since: dict[str, float] = {}


def deadline_for(size_bytes: int | None) -> float:
    """The seconds that one try at a request of this size may take."""
    return DEADLINE_SECONDS + (_UNKNOWN_SIZE_BYTES if size_bytes is None else size_bytes) / _SLOWEST_BYTES_PER_SECOND


class Tries:
    """The tries at one request that is safe to repeat. A pause comes after each failure, and `succeeded` at the end.

    tenacity would do this, but leaves a `threading.local` in a reference cycle for each request. Python 3.11 deadlocks
    if it collects one while dask's profiler samples the threads.
    """

    def __init__(self, url: str) -> None:
        self._host, self._failures, began = urlsplit(url).netloc, 0, time.monotonic()
        in_outage = began - _outages_since.get(self._host, -float("inf")) < PATIENCE_SECONDS
        self._until = began + (min(_PATIENCE_IN_OUTAGE_SECONDS, PATIENCE_SECONDS) if in_outage else PATIENCE_SECONDS)

    def pause_after(self, error: Exception) -> float | None:
        """The seconds to wait before the next try, or None to give up."""
        if not may_pass(error):
            # The host has answered.
            self.succeeded()
            return None
        self._failures += 1
        pause = max(_backoff_seconds(self._failures), _asked_pause_seconds(error))
        if time.monotonic() + pause > self._until:
            _outages_since[self._host] = time.monotonic()
            return None
        return pause

    def succeeded(self) -> None:
        _outages_since.pop(self._host, None)


def patiently(url: str, request: Callable[[], Any]) -> Any:
    tries = Tries(url)
    while True:
        try:
            result = request()
        except Exception as error:
            pause = tries.pause_after(error)
            if pause is None:
                raise
            time.sleep(pause)
        else:
            tries.succeeded()
            return result


def may_pass(error: BaseException) -> bool:
    """Whether the same request might succeed later. Libraries wrap the true cause in errors of their own."""
    causes = list(_causes(error))
    is_lasting = isinstance(causes[-1], _LASTING_ERRORS)
    kinds = {kind.__name__ for cause in causes for kind in type(cause).__mro__}
    # Before the status, since aiohttp gives a reply that breaks off the code 400.
    if not kinds.isdisjoint(_CONNECTION_ERRORS):
        return not is_lasting
    if (status := http_status(error)) is not None:
        return status in _PASSING_STATUSES
    return isinstance(causes[-1], OSError) and not is_lasting


def http_status(error: BaseException) -> int | None:
    """As aiohttp, gcsfs or botocore reports it."""
    for cause in _causes(error):
        status = getattr(cause, "status", None) or getattr(cause, "code", None) or _reply(cause).get("HTTPStatusCode")
        if isinstance(status, int) and status >= 400:
            return status
    return None


def _backoff_seconds(failures: int) -> float:
    """At random, so that many workers do not all come back at once."""
    longest = min(_FIRST_PAUSE_SECONDS * 2 ** min(failures - 1, 10), _LONGEST_PAUSE_SECONDS)
    return random.SystemRandom().uniform(longest / 2, longest)


def _asked_pause_seconds(error: BaseException) -> float:
    """The header Retry-After, which holds seconds or a date."""
    for cause in _causes(error):
        headers = getattr(cause, "headers", None) or _reply(cause).get("HTTPHeaders", {})
        text = headers.get("retry-after", "").strip()
        if text.isdecimal():
            return float(text)
        if moment := email.utils.parsedate_tz(text):
            return email.utils.mktime_tz(moment) - time.time()
    return 0.0


def _reply(error: BaseException) -> dict[str, Any]:
    response = getattr(error, "response", None)
    return response.get("ResponseMetadata", {}) if isinstance(response, dict) else {}


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        # A timeout's own cause is the cancelling of the request.
        error = None if isinstance(error, TimeoutError) else error.__cause__
