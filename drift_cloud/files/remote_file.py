"""A large remote file, read by byte ranges."""

import contextlib
import gc
import threading
from collections.abc import Iterator
from typing import Any

from fsspec.spec import AbstractBufferedFile

from drift_cloud.files.locations import Location

BLOCK_BYTES = 2**20

_lock = threading.Lock()
_open_files = 0
_was_collecting = True


@contextlib.contextmanager
def open_remote(file: Location, size: int) -> Iterator[Any]:
    """A seekable stream. A request that fails for good is raised on leaving, even if a library has swallowed it."""
    with _garbage_collected_here(), _RangedFile(file, size) as stream:
        try:
            yield stream
        finally:
            if stream.failure is not None:
                raise stream.failure


class _RangedFile(AbstractBufferedFile):
    def __init__(self, file: Location, size: int) -> None:
        self._file = file
        self.failure: Exception | None = None
        super().__init__(*file.filesystem(), block_size=BLOCK_BYTES, cache_type="blockcache", size=size)

    def _fetch_range(self, start: int, end: int) -> bytes:
        if self.failure is None:
            try:
                return self._file.read_range(start, min(end, self.size))
            except Exception as error:
                self.failure = error
        raise self.failure


@contextlib.contextmanager
def _garbage_collected_here() -> Iterator[None]:
    """Keep h5py off fsspec's thread.

    h5py holds its one lock while it waits for a range. If the garbage collector then frees any h5py object on the
    thread that fetches the range, that thread waits for the lock, and both wait for ever.
    """
    global _open_files, _was_collecting
    with _lock:
        if _open_files == 0:
            _was_collecting = gc.isenabled()
            gc.disable()
        _open_files += 1
    try:
        yield
    finally:
        with _lock:
            _open_files -= 1
            others_are_open = _open_files > 0
            if _was_collecting and not others_are_open:
                gc.enable()
        if others_are_open:
            # With many threads, some file may always be open.
            gc.collect(1)
