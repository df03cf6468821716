"""From paths, globs and date fields to files, listing each folder once."""

import bisect
import contextlib
import fnmatch
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import partial
from typing import Any

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, absolute, modified_seconds
from drift_cloud.files.opening import InputFile, is_zarr
from drift_cloud.files.turns import is_thredds
from drift_cloud.files.web import is_http

_DATE_FIELD = re.compile(r"\{date([+-]\d{1,3})?(?::([^{}]*))?\}")
_WILDCARD = re.compile(r"[*?\[]")
_STAMPS = ("ETag", "etag", "md5Hash", "mtime", "Last-Modified", "last_modified", "LastModified", "updated", "created")
_HTTP_THREADS = 8
# A shapefile is listed and stamped by its .shp, so a rerun does not notice a change to one of these alone.
_SHAPEFILE_PARTS = r"dbf|shx|prj|qpj|cpg|sbn|sbx|qix|qmd"
_SIDECAR = re.compile(
    rf"\.({_SHAPEFILE_PARTS}|gpkg-wal|gpkg-shm)$|"
    r"\.(xml|md5|md5sum|sha\d*|sha\d*sum|met|qa|ph|idx|dmrpp|jpe?g|png|gif|pdf|html?|md|sh|py|ipynb|"
    r"part|crdownload|tmp|lock)$|^(thumbs\.db|desktop\.ini|__macosx)$|^(readme|licen[cs]e|md5sums?|sha\d+sums?)\b",
    re.IGNORECASE,
)
_TEXT = re.compile(r"\.(txt|log|csv|json|ya?ml)$", re.IGNORECASE)
_RECORD = re.compile(r"\.(log|json|ya?ml)$", re.IGNORECASE)
_TIFF = re.compile(r"\.tiff?$", re.IGNORECASE)

Entry = dict[str, Any]


def has_date_fields(pattern: str) -> bool:
    return bool(_DATE_FIELD.search(pattern))


def expand(pattern: str, hemisphere: str, days: Sequence[date] | None) -> list[str]:
    """Fill in `{hemisphere}`, `{pole}` and the date fields: for each of the days, or with None as wildcards."""
    pattern = pattern.replace("{hemisphere}", hemisphere).replace("{pole}", "north" if hemisphere == "nh" else "south")
    if days is None or not has_date_fields(pattern):
        return [_DATE_FIELD.sub(lambda field: re.sub(r"(%\w)+", "*", field[2] or "*"), pattern)]
    return list(dict.fromkeys(_DATE_FIELD.sub(partial(_filled_in, day), pattern) for day in days))


def _filled_in(day: date, field: re.Match[str]) -> str:
    """`{date-2:%Y%m%d}` is the date of two days before."""
    return (day + timedelta(days=int(field[1] or 0))).strftime(field[2] or "%Y-%m-%d")


def absent_folder(pattern: str, hemisphere: str, storage_options: Mapping[str, Any]) -> Location | None:
    """The folder in which a pattern's wildcards and dates begin, if it is not there. A web server cannot tell."""
    fixed, *varying = re.split(r"[*?\[{]", expand(pattern, hemisphere, None)[0], maxsplit=1)
    parent, _, name = fixed.rpartition("/")
    folder = Location(parent if varying or "." in name else fixed, storage_options)
    return None if is_http(pattern) or folder.exists() else folder


def without_notes(files: Sequence[InputFile]) -> list[InputFile]:
    """For maps and swaths: less the text files and browse images among them, unless there is nothing else."""
    data = [file for file in files if not _TEXT.search(file.url)]
    return [file for file in data if not _TIFF.search(file.url)] or data or list(files)


def without_records(files: Sequence[InputFile]) -> list[InputFile]:
    """For tables, which may be text themselves: less the logs and descriptions, unless there is nothing else."""
    return [file for file in files if not _RECORD.search(file.url)] or list(files)


def without_sidecars(files: Sequence[InputFile]) -> list[InputFile]:
    """Less the other parts of the shapefiles among them, which a shell's glob names one by one."""
    stems = {file.url[:-4] for file in files if file.url[-4:].lower() == ".shp"}
    parts = (re.fullmatch(rf"(?i)(.*?)\.({_SHAPEFILE_PARTS}|(shp\.)?xml)", file.url) for file in files)
    return [file for file, part in zip(files, parts, strict=True) if not (part and part[1] in stems)]


def files_matching(paths: Sequence[str], storage_options: Mapping[str, Any] | None = None) -> list[InputFile]:
    """The files of paths, folders and globs as typed, each of which must match something."""
    files, lister = [], Lister(storage_options or {})
    for path in map(absolute, paths):
        if not (matched := lister.files([path])):
            raise RequestError(f"no file matches {Location(path)}")
        files += matched
    return without_sidecars(list(dict.fromkeys(files)))


class Lister:
    def __init__(self, storage_options: Mapping[str, Any], cache_folder: str | None = None) -> None:
        self._options, self._cache_folder = storage_options, cache_folder
        self._folders: dict[str, tuple[list[str], dict[str, Entry]]] = {}
        self._described: dict[str, Entry | None] = {}

    def files(self, patterns: Iterable[str]) -> list[InputFile]:
        """What the patterns match, in order of name. A folder stands for all the files under it."""
        patterns = list(patterns)
        with self._plain_errors(patterns):
            if any(is_http(pattern) for pattern in patterns):
                with ThreadPoolExecutor(1 if any(map(is_thredds, patterns)) else _HTTP_THREADS) as pool:
                    groups = list(pool.map(self._match, patterns))
            else:
                groups = [self._match(pattern, among_many=len(patterns) > 8) for pattern in patterns]
        return sorted({file.url: file for group in groups for file in group}.values(), key=lambda file: file.url)

    def addresses(self, pattern: str) -> list[str]:
        """What a pattern may stand for on a web server, without a request for each."""
        if (wildcard := pattern.find("*")) < 0:
            return [pattern]
        with self._plain_errors([pattern]):
            listed = self._walk_from(pattern, wildcard)
            in_folders = self._files_of(each for each in listed if each[1]["type"] == "directory")
        return [url for url, entry in listed if entry["type"] != "directory"] + [file.url for file in in_folders]

    def file(self, url: str, stamp: str, size: int | None, modified: float | None) -> InputFile:
        return InputFile(url, self._options, stamp, size, modified, self._cache_folder)

    @contextlib.contextmanager
    def _plain_errors(self, patterns: Sequence[str]) -> Iterator[None]:
        try:
            yield
        except RequestError:
            raise
        except Exception as error:
            where = Location(patterns[0], self._options)
            advice = ". Name its files with date fields, and no *" if is_thredds(where.url) and "*" in where.url else ""
            raise RequestError(f"{where}: cannot be listed ({where.explain(error)}){advice}") from None

    def _match(self, pattern: str, among_many: bool = False) -> list[InputFile]:
        wildcard = re.search(r"\*", pattern) if is_http(pattern) else _WILDCARD.search(pattern)
        if wildcard is None and not among_many:
            entry = self._describe(pattern)
            return [] if entry is None else self._as_files(pattern, entry)
        return self._files_of(self._walk_from(pattern, wildcard.start() if wildcard else None))

    def _walk_from(self, pattern: str, wildcard_at: int | None) -> list[tuple[str, Entry]]:
        split = pattern.rindex("/", 0, wildcard_at)
        return self._walk(pattern[:split], pattern[split + 1 :].split("/"))

    def _walk(self, folder: str, segments: list[str]) -> list[tuple[str, Entry]]:
        segment, rest = segments[0], segments[1:]
        names, entries = self._list(folder)
        found = self._walk(folder, rest) if segment == "**" and rest else []
        if segment in entries:
            # Also lets a name with brackets in it stand for itself.
            matched = [segment]
        else:
            prefix = _WILDCARD.split(segment)[0]
            near = names[bisect.bisect_left(names, prefix) : bisect.bisect_left(names, prefix + "\U0010ffff")]
            matched = [name for name in fnmatch.filter(near, segment) if not _is_passed_over(name, segment)]
        for name in matched:
            if not rest:
                found.append((f"{folder}/{name}", entries[name]))
            elif entries[name]["type"] == "directory":
                found += self._walk(f"{folder}/{name}", segments if segment == "**" else rest)
        return found

    def _files_of(self, listed: Iterable[tuple[str, Entry]]) -> list[InputFile]:
        return [file for url, entry in listed for file in self._as_files(url, entry)]

    def _as_files(self, url: str, entry: Entry) -> list[InputFile]:
        if entry["type"] == "directory":
            # A Zarr store grows by the day, so no stamp of the whole could leave the past current.
            store = InputFile(url, self._options)
            return [store] if is_zarr(store) else self._files_of(self._walk(url, ["*"]))
        if entry.get("size") is None and is_http(url):
            entry = self._describe(url) or entry
        stamp = next((entry[key] for key in _STAMPS if entry.get(key)), "")
        return [self.file(url, f"{entry.get('size')} {stamp}", entry.get("size"), modified_seconds(entry))]

    def _describe(self, url: str) -> Entry | None:
        if is_http(url) and url.endswith(".zarr"):
            return {"type": "directory"}
        if url not in self._described:
            self._described[url] = _unless_absent(Location(url, self._options).info)
        return self._described[url]

    def _list(self, folder: str) -> tuple[list[str], dict[str, Entry]]:
        if folder not in self._folders:
            needs_slash = is_http(folder) or not folder
            location = Location(f"{folder}/" if needs_slash else folder, self._options)
            _, path = location.filesystem()
            listed = _unless_absent(location.entries) or []
            entries = {}
            for entry in listed:
                name = entry["name"].rstrip("/")
                if name != path.rstrip("/"):
                    # A link whose target is gone stays in the list, to be named as unreadable.
                    target = self._describe(name) if entry.get("islink") else None
                    entries[name.rsplit("/", 1)[-1]] = target or entry
            self._folders[folder] = sorted(entries), entries
        return self._folders[folder]


def _is_passed_over(name: str, segment: str) -> bool:
    """Hidden files, and what comes with a download, unless the pattern asks for just that."""
    return name.startswith(".") or (bool(_SIDECAR.search(name)) and not _SIDECAR.search(segment))


def _unless_absent(request: Callable[[], Any]) -> Any:
    try:
        return request()
    except (FileNotFoundError, NotADirectoryError):
        return None
