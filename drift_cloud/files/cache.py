"""A local folder that keeps the parts of remote files that have been fetched.

Nothing limits its size. Zarr inputs bypass it, since they have no stamp to tell their versions apart.
"""

import contextlib
import hashlib
import logging
import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path

from drift_cloud.files.locations import Location

_log = logging.getLogger(__name__)


class CachedParts:
    """Those of one version of one file. With no `cache_folder`, nothing is kept."""

    def __init__(self, cache_folder: str | None, file: Location, stamp: str) -> None:
        self._cache_folder = cache_folder
        # The query may be all that tells two files apart, and a digest gives no credential away.
        key = hashlib.blake2b(f"{file.url} {file.storage_options.get('endpoint_url')} {stamp}".encode(), digest_size=12)
        self._folder = Path(cache_folder or "", key.hexdigest()[:2], key.hexdigest()[2:])

    def get(self, start: int, stop: int, fetch: Callable[[], bytes]) -> bytes:
        if self._cache_folder is None:
            return fetch()
        part = self._folder / f"{start}-{stop}"
        with contextlib.suppress(OSError):
            if len(content := part.read_bytes()) == stop - start:
                return content
        content = fetch()
        try:
            Location(part.as_posix()).write_bytes(content)
        except OSError as error:
            _warn_once(self._cache_folder, error.strerror)
        return content

    def holds_any(self) -> bool:
        return self._cache_folder is not None and self._folder.is_dir()

    def discard(self) -> None:
        if self._cache_folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)


@cache
def _warn_once(folder: str, cause: str | None) -> None:
    _log.warning("The cache %s cannot be written (%s), so files are fetched each time.", folder, cause)
