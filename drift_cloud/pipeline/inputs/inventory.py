"""Which files hold which days. Agency names tell; other files are opened once, and the answer is remembered."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np

from drift_cloud.errors import FileError, RequestError, UnreadableFileError
from drift_cloud.files.listing import Lister, without_notes
from drift_cloud.files.locations import Location, is_remote
from drift_cloud.files.opening import PRELIMINARY, InputFile, with_file
from drift_cloud.pipeline.inputs.finding import find_files
from drift_cloud.pipeline.inputs.memo import Memo
from drift_cloud.pipeline.inputs.probes import Probes
from drift_cloud.pipeline.planning.keys import digest_of, text_digest
from drift_cloud.products.inputs import Input
from drift_cloud.products.product import UNDATED, nearest_step
from drift_cloud.readers import formats
from drift_cloud.readers.coverage import Coverage, date_in_name
from drift_cloud.readers.file_format import ReaderOptions
from drift_cloud.sensors import SENSORS

# Raised when a reader comes to give files other days, so that they are all opened again.
_READERS_VERSION = 2
MEMOS = _COVERAGE, _PROBES = ".coverage.json", ".probes.json"

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


@dataclass
class Inventory:
    """One input's files by day, and the unreadable ones that could be given no day.

    `unmatched` says which paths match no file at all: a mistake, unless a store was made from them before.
    """

    files: dict[int, list[InputFile]] = field(default_factory=dict)
    coverages: dict[str, Coverage] = field(default_factory=dict)
    unplaced: list[str] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)

    @cached_property
    def _digests(self) -> dict[int, int]:
        # By name and not by path, so that moving an archive changes nothing.
        return {
            step: text_digest(f"{step} {sorted((file_name(file), file.stamp) for file in files)}")
            for step, files in self.files.items()
        }

    def serving(self, step: int, nearest_days: int) -> int | None:
        if step in self.files:
            return step
        return nearest_step(step, self.files, nearest_days) if nearest_days else None

    def digests(self, steps: np.ndarray, nearest_days: int) -> np.ndarray:
        known = self._digests
        return np.array([known.get(self.serving(step, nearest_days), 0) for step in steps.tolist()], np.uint64)  # type: ignore[arg-type]


class FileIndexer:
    """Takes inventories for one run. `mapper` applies a function to many files, on the cluster if that is worth it."""

    def __init__(self, output: Location, mapper: Mapper, cache_folder: str | None = None, redo: bool = False) -> None:
        self._memo, self._mapper, self._cache_folder = Memo(output / _COVERAGE), mapper, cache_folder
        self.probes = Probes(output / _PROBES, ask_again=redo)
        self._listers: dict[int, Lister] = {}

    def save(self) -> None:
        self.probes.answers.save()
        self._memo.save()

    def survey(self, name: str, source: Input, hemisphere: str, window: range) -> Inventory:
        """The files of an input for a range of days."""
        places, unmatched = find_files(name, source, hemisphere, window, self._lister(source), self.probes)
        files, inventory = list(places), Inventory(unmatched=unmatched)
        if not isinstance(source, ReaderOptions):
            if len(files) > 1 or not (files or inventory.unmatched):
                raise RequestError(f"{name} must be one file, but {len(files)} match")
            inventory.files = {UNDATED.start: files} if files else {}
            return inventory
        coverages = self._coverages(source, without_notes(files), inventory.unplaced)
        mine = {file: found for file, found in coverages.items() if found.hemisphere in (None, hemisphere)}
        if coverages and not mine:
            raise RequestError(f"{name}: every file, such as {files[0]}, is for the other hemisphere")
        sensor = name.rpartition(".")[2]
        granules: dict[str, InputFile] = {}
        final = {found.granule or found.days for found in mine.values() if not found.is_interim}
        for file, found in mine.items():
            steps = [step for step in map(date.toordinal, found.days) if step in window]
            if not steps or (found.is_interim and (found.granule or found.days) in final):
                continue
            if sensor in SENSORS and found.sensor not in (None, sensor):
                raise FileError(str(file), f"is from {found.sensor}, but {name} matches it; narrow the glob")
            if found.granule and granules.setdefault(found.granule, file) is not file:
                raise FileError(str(file), f"repeats {granules[found.granule].name} in another form; narrow the glob")
            inventory.coverages[file.url] = found
            for step in steps:
                same_day = inventory.files.setdefault(step, [])
                if same_day and source.one_file_a_day:
                    if source.dates and places[same_day[0]] < places[file]:
                        continue
                    raise FileError(str(file), f"and {same_day[0].name} both hold {date.fromordinal(step)}; keep one")
                same_day.append(_as_revised(file, found, step) if found.revisions else file)
        inventory.files = dict(sorted(inventory.files.items()))
        if inventory.files:
            self._require_fit(source, next(iter(inventory.files.values()))[0])
        return inventory

    def unreadable(self, source: Input, files: Sequence[InputFile]) -> list[str]:
        """What is wrong with those of the files that cannot be opened."""
        if not isinstance(source, ReaderOptions):
            return []
        found = self._mapper(partial(_probe, source), files)
        return [problem for problem in found if isinstance(problem, str)]

    def _lister(self, source: Input) -> Lister:
        lister = Lister(source.storage_options, self._cache_folder)
        return self._listers.setdefault(digest_of(str(source.storage_options)), lister)

    def _require_fit(self, source: Input, file: InputFile) -> None:
        """Names date most files, so none may have been opened to see that the options fit. Once, if it is remote."""
        key = f"fits {_memo_key(file, _options_digest(source))}"
        if self._memo.get(key) == [file.stamp]:
            return
        if isinstance(_probe(source, file), Coverage) and is_remote(file.url) and file.stamp:
            self._memo[key] = [file.stamp]

    def _coverages(self, source: Input, files: list[InputFile], unplaced: list[str]) -> dict[InputFile, Coverage]:
        assert isinstance(source, ReaderOptions)
        coverages = {file: formats.coverage_from_name(file.url.rpartition("/")[2], source.holds) for file in files}
        options = _options_digest(source)
        keys = {file: _memo_key(file, options) for file in files if coverages[file] is None}
        fresh = [file for file, key in keys.items() if not file.stamp or self._memo.get(key, [""])[0] != file.stamp]
        for file, found in zip(fresh, self._mapper(partial(_probe, source), fresh), strict=True):
            if isinstance(found, Coverage):
                revisions = [[day.toordinal(), label] for day, label in found.revisions]
                ranges = as_ranges(map(date.toordinal, found.days))
                self._memo[keys[file]] = [file.stamp, found.hemisphere, ranges, *revisions]
            elif keys[file] not in self._memo:
                # Filed under a day, the file is named when that day runs, and tried again by the next run.
                if day := date_in_name(file.name):
                    coverages[file] = Coverage((day,))
                else:
                    unplaced.append(found)
        for file, key in keys.items():
            if key in self._memo:
                _, hemisphere, ranges, *revised = self._memo[key]
                days = tuple(date.fromordinal(step) for first, stop in ranges for step in range(first, stop))
                revisions_by_day = tuple((date.fromordinal(step), label) for step, label in revised)
                coverages[file] = Coverage(days, hemisphere, revisions=revisions_by_day)
        return {file: found for file, found in coverages.items() if found is not None}


def _options_digest(source: Input) -> int:
    assert isinstance(source, ReaderOptions)
    return digest_of(source.holds, _READERS_VERSION, source.options())


def _memo_key(file: InputFile, options: int) -> str:
    return f"{text_digest(f'{file.url} {options}'):x}"


def _probe(source: Input, file: InputFile) -> Coverage | str:
    """A file's coverage, or why it cannot be read. A sound file of the wrong kind is an error."""
    assert isinstance(source, ReaderOptions)
    try:
        return with_file(file, partial(formats.coverage, options=source))
    except UnreadableFileError as error:
        return str(error)


def _as_revised(file: InputFile, coverage: Coverage, step: int) -> InputFile:
    """The file with a stamp for one of its days. A stamp of the whole file already changes when that grows."""
    label = [label for first, label in coverage.revisions if first.toordinal() <= step][-1]
    if label and not file.stamp:
        return replace(file, stamp=label)
    return replace(file, stamp=f"{file.stamp} {PRELIMINARY}") if PRELIMINARY in label else file


def file_name(file: InputFile) -> str:
    return file.url.split("?")[0].rpartition("/")[2]


def as_ranges(steps: Iterable[int]) -> list[list[int]]:
    """Each run of steps as its first, and the one after its last."""
    ranges: list[list[int]] = []
    for step in sorted(steps):
        if ranges and ranges[-1][1] == step:
            ranges[-1][1] += 1
        else:
            ranges.append([step, step + 1])
    return ranges
