"""`--log`: a run's events and messages as lines of JSON, for whatever watches a service."""

import contextlib
import json
import logging
import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, absolute, is_remote
from drift_cloud.pipeline.summary import StoreSummary, is_fault
from drift_cloud.version import __version__

# Events are for the file alone: the terminal has the summary.
_events = logging.getLogger("drift_cloud.events")
_events.propagate = False
_events.setLevel(logging.INFO)
_events.addHandler(logging.NullHandler())


def event(name: str, level: int = logging.INFO, **details: Any) -> None:
    _events.log(level, name, extra={"details": details})


def stage_ended(hemisphere: str, stage: str, seconds: float, stores: Sequence[StoreSummary]) -> None:
    for store in stores:
        for note in filter(is_fault, store.notes):
            event("fault", logging.ERROR, stage=stage, store=store.name, message=note)
    counts = {store.name: {"ended": store.computed, "reasons": store.reasons} for store in stores}
    event("stage", hemisphere=hemisphere, stage=stage, seconds=seconds, stores=counts)


@contextlib.contextmanager
def logged_to(path: str) -> Iterator[None]:
    """Append to a local file for as long as the context lasts, with whatever cuts it short."""
    file = Location(absolute(path))
    if is_remote(file.url):
        raise RequestError(f"{file}: the log must be a local file")
    with file.plain_errors():
        Path(file.url).parent.mkdir(parents=True, exist_ok=True)
        handler = logging.FileHandler(file.url, encoding="utf-8")
    handler.setFormatter(_JsonLines())
    loggers, began = (logging.getLogger("drift_cloud"), _events), time.monotonic()
    for logger in loggers:
        logger.addHandler(handler)
    try:
        event("started", version=__version__)
        yield
    except BaseException as error:
        # Any other error's text might quote a run file's storage options.
        message = file.explain(error) if isinstance(error, RequestError) else type(error).__name__
        event("stopped", logging.ERROR, ok=False, seconds=time.monotonic() - began, message=message)
        raise
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
        handler.close()


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line: dict[str, Any] = {"time": moment, "level": record.levelname.lower()}
        if hasattr(record, "details"):
            line |= {"event": record.getMessage(), **record.details}
        else:
            line |= {"event": "message", "message": record.getMessage()}
        if "seconds" in line:
            line["seconds"] = round(line["seconds"], 3)
        return json.dumps(line)
