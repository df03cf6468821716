"""A remote file as a stream: a small one is fetched whole, and a large one by the byte ranges that are read."""

import contextlib
import gc
import io
import tempfile
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from fsspec.caching import BlockCache
from fsspec.spec import AbstractBufferedFile

from drift_cloud.files.cache import CachedParts
from drift_cloud.files.locations import Location
from drift_cloud.files.turns import is_thredds
from drift_cloud.files.web import RangesIgnoredError, is_http

# Fewer requests matter more to THREDDS than fewer bytes.
_MOST_WHOLE_BYTES, _MOST_WHOLE_BYTES_AT_THREDDS = 2**22, 2**24
# Headers and small chunks are fetched in blocks. A larger read, such as a whole chunk, is one request of its own.
_BLOCK_BYTES = 2**17
# Headers take fewer blocks than this. A file that goes on wanting them has small chunks, and gets larger blocks.
_SMALL_BLOCKS, _LARGE_BLOCK_BYTES = 24, 2**20
# Chunks that lie closer than a block are fetched as one range, up to this size.
_MOST_JOINED_BYTES = 2**25

_lock = threading.Lock()
_open_files = 0
_was_collecting = True


@contextlib.contextmanager
def open_remote(file: Location, size: int | None, cached: CachedParts) -> Iterator[Any]:
    """A seekable stream. A request that fails for good is raised on leaving, even if a library has swallowed it."""
    if size is None or size <= (_MOST_WHOLE_BYTES_AT_THREDDS if is_thredds(file.url) else _MOST_WHOLE_BYTES):
        fetch = partial(_whole, file, size)
        content = fetch() if size is None else cached.get(0, size, fetch)
        with _discarded_if_bad(cached):
            yield io.BytesIO(content)
        return
    with _garbage_collected_here(), _RangedFile(file, size, cached) as stream, _discarded_if_bad(cached):
        try:
            yield stream
        finally:
            if stream.failure is not None:
                raise stream.failure


@contextlib.contextmanager
def _discarded_if_bad(cached: CachedParts) -> Iterator[None]:
    """What was kept of a file that cannot be read may be the cause."""
    try:
        yield
    except Exception:
        cached.discard()
        raise


def _whole(file: Location, size: int | None) -> bytes:
    # Without a range, s3fs would first ask for the size. A web server may take none, and its file may have grown.
    if size is not None and not is_http(file.url):
        return file.read_range(0, size)
    if (content := file.read_bytes(size)) is None:
        raise FileNotFoundError
    return content


class _RangedFile(AbstractBufferedFile):
    cache: BlockCache

    def __init__(self, file: Location, size: int, cached: CachedParts) -> None:
        self._source, self._cached, self._stack = file, cached, contextlib.ExitStack()
        self.failure: Exception | None = None
        self._announced: list[range] = []
        self._held = range(0), b""
        super().__init__(*file.filesystem(), block_size=_BLOCK_BYTES, cache_type="blockcache", size=size)

    def prefetch(self, ranges: Sequence[range]) -> None:
        """Announce the next reads. Those that lie together then take one request, made when the first is due."""
        self._announced = _joined(ranges)

    def read(self, length: int | None = -1) -> bytes:
        start = self.tell()
        stop = self.size if length is None or length < 0 else min(start + length, self.size)
        if joined := next((each for each in self._announced if each.start <= start and stop <= each.stop), None):
            if self._held[0] != joined:
                self._held = joined, self._fetch_range(joined.start, joined.stop)
            self.seek(stop)
            return self._held[1][start - joined.start : stop - joined.start]
        if stop - start < _BLOCK_BYTES:
            if self.cache.blocksize == _BLOCK_BYTES and self.cache.cache_info().misses >= _SMALL_BLOCKS:
                self.cache = BlockCache(_LARGE_BLOCK_BYTES, self._fetch_range, self.size)
            return bytes(super().read(max(stop - start, 0)))
        self.seek(stop)
        return self._fetch_range(start, stop)

    def close(self) -> None:
        self._stack.close()
        super().close()

    def _fetch_range(self, start: int, end: int) -> bytes:
        stop = min(end, self.size)
        if self.failure is None:
            try:
                return self._cached.get(start, stop, partial(self._request, start, stop))
            except Exception as error:
                self.failure = error
        raise self.failure

    def _request(self, start: int, stop: int) -> bytes:
        try:
            return self._source.read_range(start, stop)
        except RangesIgnoredError:
            copy = f"{self._stack.enter_context(tempfile.TemporaryDirectory())}/copy"
            self._source.download(copy, self.size)
            self._source = Location(copy)
            return self._source.read_range(start, stop)


def _joined(ranges: Sequence[range]) -> list[range]:
    """Only neighbours in the order of reading are joined, so that no range is needed twice."""
    joined: list[range] = []
    for each in ranges:
        if joined and 0 <= each.start - joined[-1].stop <= _BLOCK_BYTES and len(joined[-1]) < _MOST_JOINED_BYTES:
            joined[-1] = range(joined[-1].start, each.stop)
        else:
            joined.append(each)
    return [each for each in joined if len(each) >= _BLOCK_BYTES]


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
