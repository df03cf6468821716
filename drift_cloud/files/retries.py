"""Repeating a request to remote storage: which failures may pass, how long to pause, and when to give up."""

import email.utils
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

import tenacity

PATIENCE_SECONDS = 60.0
# Once a host has used up that patience, each further request to it gets this much, until one succeeds.
_PATIENCE_IN_OUTAGE_SECONDS = 3.0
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
_backoff = tenacity.wait_random_exponential(multiplier=0.2, min=0.05, max=10)
_outages_since: dict[str, float] = {}


def deadline_for(size_bytes: int | None) -> float:
    """The seconds that one try at a request of this size may take."""
    return DEADLINE_SECONDS + (_UNKNOWN_SIZE_BYTES if size_bytes is None else size_bytes) / _SLOWEST_BYTES_PER_SECOND


def policy_for(url: str) -> dict[str, Any]:
    """Arguments of tenacity's `Retrying` and `AsyncRetrying`, for one request that is safe to repeat."""
    host = urlsplit(url).netloc
    in_outage = time.monotonic() - _outages_since.get(host, -float("inf")) < PATIENCE_SECONDS
    patience = min(_PATIENCE_IN_OUTAGE_SECONDS, PATIENCE_SECONDS) if in_outage else PATIENCE_SECONDS

    def should_retry(state: Any) -> bool:
        error = state.outcome.exception()
        if error is not None and may_pass(error):
            return True
        _outages_since.pop(host, None)
        return False

    def should_stop(state: Any) -> bool:
        if state.seconds_since_start + state.upcoming_sleep <= patience:
            return False
        _outages_since[host] = time.monotonic()
        return True

    return {"retry": should_retry, "wait": _pause_seconds, "stop": should_stop, "reraise": True}


def may_pass(error: BaseException) -> bool:
    """Whether the same request might succeed later. Libraries wrap the true cause in errors of their own."""
    if (status := http_status(error)) is not None:
        return status in _PASSING_STATUSES
    causes = list(_causes(error))
    if isinstance(causes[-1], _LASTING_ERRORS):
        return False
    kinds = {kind.__name__ for cause in causes for kind in type(cause).__mro__}
    return isinstance(causes[-1], OSError) or not kinds.isdisjoint(_CONNECTION_ERRORS)


def http_status(error: BaseException) -> int | None:
    """As aiohttp, gcsfs or botocore reports it."""
    for cause in _causes(error):
        status = getattr(cause, "status", None) or getattr(cause, "code", None) or _reply(cause).get("HTTPStatusCode")
        if isinstance(status, int) and status >= 400:
            return status
    return None


def _pause_seconds(state: Any) -> float:
    return max(_backoff(state), _asked_pause_seconds(state.outcome.exception()))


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
