"""Where things live: an fsspec URL with its options, which may hold credentials that must never be shown."""

import contextlib
import email.utils
import mimetypes
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Self

import fsspec

from drift_cloud.errors import RequestError, import_extra
from drift_cloud.files import retries, turns, web
from drift_cloud.files.addresses import login_fault, safe_address, safe_text

_STORAGE_LIBRARIES = ("botocore", "aiobotocore", "aiohttp", "gcsfs", "fsspec")
_REQUESTS_AT_ONCE = 8
_MEDIA_TYPE_KEYWORDS = {"s3": "ContentType", "s3a": "ContentType", "gs": "content_type", "gcs": "content_type"}


def is_remote(url: str) -> bool:
    return "://" in url and not url.startswith("file://")


def absolute(url: str | os.PathLike[str], base: str | Path = ".") -> str:
    """A URL as it is, or a path made absolute from `base`, with `~` expanded and Windows separators turned."""
    text = os.fspath(url)
    if is_remote(text):
        return text.rstrip("/")
    text = os.path.expanduser(text.removeprefix("file://").replace("\\", "/"))
    if is_remote(str(base)) and not os.path.isabs(text):
        return f"{base}/{text}"
    return Path(os.path.abspath(os.path.join(base, text))).as_posix()


@dataclass(frozen=True, slots=True, repr=False)
class Location:
    url: str
    storage_options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __truediv__(self, name: str) -> Self:
        return replace(self, url=f"{self.url}/{name}")

    def __repr__(self) -> str:
        return safe_address(self.url)

    @property
    def name(self) -> str:
        return str(self).rsplit("/", 1)[-1]

    def beside_store(self, suffix: str) -> Self:
        """What lies beside a Zarr store, under its name with another suffix."""
        return replace(self, url=self.url.removesuffix(".zarr") + suffix)

    def fsspec_options(self) -> dict[str, Any]:
        """Listings are never cached, since other processes write here too. Proxies come from the environment."""
        options = {**self.storage_options, "use_listings_cache": False}
        if self.is_at_google:
            return {"session_kwargs": {"trust_env": True}, **options}
        if web.is_http(self.url):
            from drift_cloud.files.web_filesystem import session_options

            return session_options(self.url, options)
        return options

    @property
    def is_at_google(self) -> bool:
        return self.url.startswith(("gs://", "gcs://"))

    def filesystem(self) -> tuple[fsspec.AbstractFileSystem, str]:
        """The file system and the path on it."""
        if not is_remote(self.url):
            return fsspec.filesystem("file", auto_mkdir=True), self.url
        if fault := login_fault(self.url):
            raise RequestError(f"{self}: {fault}")
        try:
            if self.is_at_google:
                return _google_filesystem()(**self.fsspec_options()), self.url.partition("://")[2]
            if web.is_http(self.url):
                from drift_cloud.files.web_filesystem import WebFileSystem

                return WebFileSystem(**self.fsspec_options()), self.url
            filesystem, path = fsspec.core.url_to_fs(self.url, **self.fsspec_options())
        except RequestError:
            raise
        except (ImportError, ValueError, TypeError, AttributeError) as error:
            advice = ". Check its storage_options" if self.storage_options else ""
            raise RequestError(f"{self}: {self.explain(error)}{advice}") from None
        return filesystem, path

    def explain(self, error: BaseException) -> str:
        """An error in one line, with every secret taken out."""
        text = " ".join(str(error).split())
        if not isinstance(error, RequestError):
            text = f"{type(error).__name__}: {text}" if text else type(error).__name__
        ours = ("AWS_", web.TOKEN_VARIABLE)
        from_environment = {name: value for name, value in os.environ.items() if name.startswith(ours)}
        return safe_text(text, self.url, {**from_environment, **self.storage_options})

    @contextlib.contextmanager
    def plain_errors(self) -> Iterator[None]:
        """Turn a failure of the storage itself into one message that names this location."""
        try:
            yield
        except Exception as error:
            if not isinstance(error, OSError) and type(error).__module__.split(".")[0] not in _STORAGE_LIBRARIES:
                raise
            raise RequestError(f"{self} cannot be used ({self.explain(error)})") from None

    def info(self) -> dict[str, Any]:
        """What fsspec says of the object. Raises FileNotFoundError if there is none."""
        return dict(self._request("info", size_bytes=0))

    def entries(self) -> list[dict[str, Any]]:
        """The same for each member of a folder."""
        return list(self._request("ls", detail=True))

    def exists(self) -> bool:
        try:
            # Unlike fsspec's `exists`, this does not take a failed request for an absent object.
            self.info()
        except (FileNotFoundError, NotADirectoryError):
            return False
        return True

    def read_bytes(self, size_bytes: int | None = None) -> bytes | None:
        """The content, or None if there is no such object. The expected size sets the deadline."""
        try:
            return bytes(self._request("cat_file", size_bytes=size_bytes))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def read_range(self, start: int, stop: int) -> bytes:
        if start >= stop:
            return b""
        content = bytes(self._request("cat_file", start=start, end=stop, size_bytes=stop - start))
        if len(content) != stop - start:
            raise OSError(f"{len(content)} bytes came where {stop - start} were asked for")
        return content

    def download(self, local_path: str, size_bytes: int) -> None:
        self._request("get_file", local_path, size_bytes=size_bytes)

    def write_bytes(self, content: bytes, for_browsers: bool = False) -> None:
        """Write so that a reader sees the old content or the new, never a part.

        A bucket serves an object with the media type that it was given, and browsers refuse a page that has none.
        """
        if is_remote(self.url):
            keyword = _MEDIA_TYPE_KEYWORDS.get(self.url.partition("://")[0]) if for_browsers else None
            described = {keyword: mimetypes.guess_type(self.name)[0]} if keyword else {}
            self._request("pipe_file", content, size_bytes=len(content), **described)
            return
        filesystem, path = self.filesystem()
        unfinished = Path(f"{path}.{os.getpid()}-{threading.get_ident()}.partial")
        try:
            filesystem.pipe_file(str(unfinished), content)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)

    def children(self) -> list[str]:
        """The names in a folder, none if it is absent."""
        _, path = self.filesystem()
        try:
            entries = self._request("ls", detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        names = (entry.rstrip("/").rsplit("/", 1)[-1] for entry in entries if entry.rstrip("/") != path)
        return sorted(name for name in names if not name.endswith(".partial"))

    def files(self) -> list[str]:
        """The path from here of every file in this folder and below it."""
        folder = f"{self.filesystem()[1]}/"
        return [name.removeprefix(folder) for name in self._request("find") if name.startswith(folder)]

    def remove(self, recursive: bool = False) -> None:
        """By exact names. fsspec's remote `rm` would take *, ? and [] for a pattern, and delete what matches."""
        with contextlib.suppress(FileNotFoundError):
            if not recursive:
                self._request("rm_file", size_bytes=0)
            elif not is_remote(self.url):
                self._request("rm", recursive=True)
            else:
                self.remove_files(self.files())

    def for_each(self, request: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
        """As `map`, for requests to this storage: several at once if it is remote."""
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE if is_remote(self.url) else 1) as threads:
            return list(threads.map(request, *arguments))

    def copy_files(self, names: Iterable[str], folder: "Location") -> None:
        """From this folder to another. Within a bucket, the server does it."""
        is_one_bucket = self.url.split("/")[:3] == folder.url.split("/")[:3] and is_remote(self.url)

        def copy(name: str) -> None:
            source, target = self / name, folder / name
            if is_one_bucket and self.storage_options == folder.storage_options:
                source._request("cp_file", target.filesystem()[1])
            elif (content := source.read_bytes()) is None:
                raise FileNotFoundError(f"{source} has gone")
            else:
                target.write_bytes(content)

        folder.for_each(copy, names)

    def remove_files(self, names: Iterable[str]) -> None:
        """Those of this folder, and then the folders that this leaves empty. A link to a folder stays."""
        files = [self / name for name in names]
        self.for_each(Location.remove, files)
        if not is_remote(self.url):
            top = Path(self.url)
            folders = {folder for file in files for folder in Path(file.url).parents if folder.is_relative_to(top)}
            for folder in sorted(folders, reverse=True):
                with contextlib.suppress(OSError):
                    folder.rmdir()

    def _request(self, method: str, *arguments: Any, size_bytes: int | None = None, **options: Any) -> Any:
        """Call a method of the file system on this path: if that is remote, with a deadline and retries."""
        filesystem, path = self.filesystem()
        action = getattr(filesystem, method)
        if not is_remote(self.url):
            return action(path, *arguments, **options)
        if filesystem.async_impl:
            options["timeout"] = retries.deadline_for(size_bytes)
        # The turn lasts through the pauses, so that nobody else asks a server that wants a rest.
        with turns.turn_at(self.url), self._blaming_options():
            return retries.patiently(self.url, partial(action, path, *arguments, **options))

    @contextlib.contextmanager
    def _blaming_options(self) -> Iterator[None]:
        """File systems keep their options unseen until the first request, and then stumble over a wrong one."""
        try:
            yield
        except (TypeError, AttributeError, ValueError) as error:
            is_known = isinstance(error, RequestError | OSError | web.RangesIgnoredError)
            if is_known or not self.storage_options:
                raise
            raise RequestError(f"{self}: storage_options were not accepted ({self.explain(error)})") from None


def _google_filesystem() -> Any:
    """gcsfs's default class first asks for a bucket's type over gRPC, and waits a minute where only HTTP passes.

    Only zonal buckets need that, and their users say so with gcsfs's own switch.
    """
    gcsfs = import_extra("gcsfs", "gcs")
    return gcsfs.GCSFileSystem if "GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT" in os.environ else gcsfs.core.GCSFileSystem


def modified_seconds(entry: Mapping[str, Any]) -> float | None:
    """When a listed object was last written, in seconds since 1970, if its file system tells."""
    moment = entry.get("mtime") or entry.get("LastModified") or entry.get("Last-Modified") or entry.get("created")
    if isinstance(moment, datetime):
        return moment.timestamp()
    if isinstance(moment, str):
        parts = email.utils.parsedate_tz(moment)
        return email.utils.mktime_tz(parts) if parts else None
    return moment


def save(path: str, content: bytes) -> None:
    """Write a file that the user asked for."""
    file = Location(absolute(path))
    with file.plain_errors():
        file.write_bytes(content)
