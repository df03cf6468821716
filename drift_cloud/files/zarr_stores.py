"""A location as the zarr library wants it, with each remote request retried and given a deadline."""

import asyncio
import atexit
import contextlib
import functools
from collections.abc import Awaitable, Callable
from typing import Any

from zarr.storage import FsspecStore, LocalStore

from drift_cloud.files import retries
from drift_cloud.files.locations import Location, is_remote


def zarr_store(location: Location, read_only: bool = False) -> FsspecStore | LocalStore:
    if not is_remote(location.url):
        return LocalStore(location.url, read_only=read_only)
    if location.is_at_google:
        # From a URL, zarr would take gcsfs's default class.
        filesystem, path = Location(location.url, {**location.storage_options, "asynchronous": True}).filesystem()
        return _PatientStore(filesystem, read_only, path)
    return _PatientStore.from_url(location.url, location.fsspec_options(), read_only)


class _PatientStore(FsspecStore):
    async def get(self, *arguments: Any, **options: Any) -> Any:
        return await self._request(super().get, arguments, options)

    async def set(self, *arguments: Any, **options: Any) -> Any:
        return await self._request(super().set, arguments, options)

    async def delete(self, key: str) -> None:
        """By its exact name, as `Location.remove` does."""
        with contextlib.suppress(FileNotFoundError):
            await self._request(self.fs._rm_file, [f"{self.path}/{key}"], {})

    async def exists(self, *arguments: Any, **options: Any) -> Any:
        return await self._request(super().exists, arguments, options)

    async def _request(self, method: Callable[..., Awaitable[Any]], arguments: Any, options: Any) -> Any:
        if "gs" in self.fs.protocol:
            _close_at_exit(self.fs, asyncio.get_running_loop())
        tries = retries.Tries(self.fs.unstrip_protocol(self.path))
        while True:
            try:
                result = await asyncio.wait_for(method(*arguments, **options), retries.deadline_for(None))
            except Exception as error:
                pause = tries.pause_after(error)
                if pause is None:
                    raise
                await asyncio.sleep(pause)
            else:
                tries.succeeded()
                return result


@functools.cache
def _close_at_exit(filesystem: Any, loop: asyncio.AbstractEventLoop) -> None:
    """gcsfs would close its connections on another loop than the one that opened them, and print a traceback."""

    def close() -> None:
        # There may be no session, or no loop any more.
        with contextlib.suppress(RuntimeError, TimeoutError):
            asyncio.run_coroutine_threadsafe(filesystem.session.close(), loop).result(timeout=2)

    atexit.register(close)
