"""Which files hold which days. Agency names tell; other files are opened once, and the answer is remembered."""

import bisect
import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np

from drift_cloud.errors import FileError, KindError, RequestError, UnreadableFileError
from drift_cloud.files.container import Container
from drift_cloud.files.listing import Lister, expand, has_date_fields, without_notes, without_records
from drift_cloud.files.locations import Location, is_remote
from drift_cloud.files.opening import PRELIMINARY, InputFile, opened
from drift_cloud.files.web import is_http
from drift_cloud.pipeline.inputs.finding import find_files
from drift_cloud.pipeline.inputs.memo import Memo
from drift_cloud.pipeline.inputs.probes import Probes
from drift_cloud.pipeline.planning.keys import digest_of, text_digest
from drift_cloud.products.inputs import GRIDDED, SOURCE_KINDS, Input, ObservedInput, SourceInput
from drift_cloud.products.product import UNDATED, nearest_step
from drift_cloud.readers import formats
from drift_cloud.readers.coverage import Coverage, date_in_name
from drift_cloud.readers.credits import credits_in
from drift_cloud.readers.file_format import ReaderOptions
from drift_cloud.sensors import SENSORS

# Raised when a reader comes to give files other days, so that they are all opened again.
_READERS_VERSION = 3
_MOST_ASSUMPTIONS = 20
_FILES_TRIED_FOR_CREDITS = 3
MEMOS = _COVERAGE, _PROBES = ".coverage.json", ".probes.json"
_TABLE_NAME = re.compile(r"(?i)\.(csv|tsv|tab|txt|dat)(\.gz|\.bz2)?$")

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


@dataclass
class Inventory:
    """One input's files by day, and the unreadable ones that could be given no day.

    `unmatched` says which paths match no file at all: a mistake, unless a store was made from them before.
    `credits` are what the first files say of who made them.
    """

    files: dict[int, list[InputFile]] = field(default_factory=dict)
    coverages: dict[str, Coverage] = field(default_factory=dict)
    unplaced: list[str] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)

    @cached_property
    def _digests(self) -> dict[int, int]:
        # By name and not by path, so that moving an archive changes nothing.
        return {
            step: text_digest(f"{step} {sorted((file_name(file), file.revision or file.stamp) for file in files)}")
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
        self._assumed: dict[str, dict[str, None]] = {}
        # What was opened to learn a source's kind, and need not be again for its first survey.
        self._just_probed: dict[InputFile, Coverage | str] = {}
        self._credits_read: dict[InputFile, list[str]] = {}

    def assumptions(self) -> list[str]:
        """What the readers assumed of the files that were opened: each sentence once, with the first such file."""
        lines = [
            f"{next(iter(names))}{f' and {len(names) - 1} more' * (len(names) > 1)}: {sentence}"
            for sentence, names in self._assumed.items()
        ]
        return [
            *lines[:_MOST_ASSUMPTIONS],
            *["further files: see drift-cloud inspect"] * (len(lines) > _MOST_ASSUMPTIONS),
        ]

    def _note_assumptions(self, file: InputFile, found: Coverage) -> None:
        for sentence in found.assumed:
            self._assumed.setdefault(sentence, {})[file_name(file)] = None

    def save(self) -> None:
        self.probes.answers.save()
        self._memo.save()

    def kind_of(self, name: str, source: SourceInput, hemisphere: str, window: range) -> str:
        """What a source holds, by an agency's name or its first readable file. A gridded one costs no more requests."""
        lister = self._lister(source)
        files = list(find_files(name, source, hemisphere, window, lister, self.probes)[0])
        undated = (path for path in source.path if has_date_fields(path) and not is_http(path))
        files = files or lister.files(pattern for path in undated for pattern in expand(path, hemisphere, None))
        for file, (holds, kind) in itertools.product(files, SOURCE_KINDS.items()):
            if formats.coverage_from_name(file_name(file), holds):
                return kind
        for file in dict.fromkeys([*without_notes(files), *files]):
            if file.stamp and self._memo.get(_memo_key(file, _options_digest(source)), [""])[0] == file.stamp:
                break
            try:
                found = self._just_probed[file] = _probe(source, file)
            except KindError as error:
                return error.kind
            if isinstance(found, Coverage):
                break
        else:
            # To take tables for grids would make a store that they could never fill.
            if tables := [file for file in without_notes(files) if _TABLE_NAME.search(file.name)]:
                raise RequestError(f"{name} has no file that can be read. {self._just_probed[tables[0]]}")
        return GRIDDED

    def survey(self, name: str, source: Input, hemisphere: str, window: range) -> Inventory:
        """The files of an input for a range of days."""
        places, unmatched = find_files(name, source, hemisphere, window, self._lister(source), self.probes)
        files, inventory = list(places), Inventory(unmatched=unmatched)
        if not isinstance(source, ReaderOptions):
            if len(files) > 1 or not (files or inventory.unmatched):
                raise RequestError(f"{name} must be one file, but {len(files)} match")
            inventory.files = {UNDATED.start: files} if files else {}
            inventory.credits = self._credits(source, hemisphere, places, inventory)
            return inventory
        coverages = self._coverages(source, _data_among(places, source), inventory.unplaced)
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
                    starts = [mine[each].forecast_start for each in (*same_day, file)]
                    are_other_runs = None not in starts and len(set(starts)) == len(starts)
                    is_whole = source.holds_whole_day(file.url) or source.holds_whole_day(same_day[0].url)
                    if is_whole and not are_other_runs:
                        raise FileError(
                            str(file), f"and {same_day[0].name} both hold {date.fromordinal(step)}; keep one"
                        )
                same_day.append(_as_revised(file, found, step, source) if found.revisions else file)
        inventory.files = dict(sorted(inventory.files.items()))
        # A file with a revision has been read whole.
        if inventory.files and not (first := next(iter(inventory.files.values()))[0]).revision:
            self._require_fit(source, first)
        inventory.credits = self._credits(source, hemisphere, places, inventory)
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
        if isinstance(found := _probe(source, file, with_credits=True), Coverage):
            self._credits_read[file] = list(found.credits)
            self._note_assumptions(file, found)
            if is_remote(file.url) and file.stamp:
                self._memo[key] = [file.stamp]

    def _credits(
        self, source: Input, hemisphere: str, places: Mapping[InputFile, int], inventory: Inventory
    ) -> list[str]:
        """From the first file of each local path, and of all remote ones together. Those cost requests only once."""
        place_of = {file.url: place for file, place in places.items()}
        by_path: dict[int | None, dict[InputFile, None]] = {}
        for file in itertools.chain.from_iterable(inventory.files.values()):
            files = by_path.setdefault(None if is_remote(file.url) else place_of[file.url], {})
            if len(files) < _FILES_TRIED_FOR_CREDITS:
                files[file] = None
        sentences = []
        for place, files in by_path.items():
            key = f"credits {digest_of(source.described(), hemisphere, place):x}"
            stamps = [] if place is None else [f"{file_name(file)} {file.stamp}" for file in files][:1]
            if self._memo.get(key, [None])[0] != stamps and (found := self._first_credits(files)) is not None:
                self._memo[key] = [stamps, found]
            sentences += self._memo.get(key, [None, []])[1]
        return sentences

    def _first_credits(self, files: Iterable[InputFile]) -> list[str] | None:
        """None if no file can be opened. The days that need them will say why. A table of text has no attributes."""
        for file in files:
            if file in self._credits_read or _TABLE_NAME.search(file.name):
                return self._credits_read.get(file, [])
            with contextlib.suppress(RequestError), opened(file) as container:
                return credits_in(container.attrs)
        return None

    def _coverages(self, source: Input, files: list[InputFile], unplaced: list[str]) -> dict[InputFile, Coverage]:
        assert isinstance(source, ReaderOptions)
        coverages = {file: formats.coverage_from_name(file.url.rpartition("/")[2], source.holds) for file in files}
        options = _options_digest(source)
        keys = {file: _memo_key(file, options) for file in files if coverages[file] is None}
        fresh = [file for file, key in keys.items() if not file.stamp or self._memo.get(key, [""])[0] != file.stamp]
        probed = {file: self._just_probed.pop(file) for file in fresh if file in self._just_probed}
        unopened = [file for file in fresh if file not in probed or not isinstance(source, SourceInput)]
        probed.update(zip(unopened, self._mapper(partial(_probe, source), unopened), strict=True))
        for file, found in probed.items():
            if isinstance(found, Coverage):
                self._note_assumptions(file, found)
                revisions = [[day.toordinal(), label] for day, label in found.revisions]
                ranges = as_ranges(map(date.toordinal, found.days))
                self._memo[keys[file]] = [file.stamp, found.hemisphere, ranges, *revisions]
                if found.forecast_start is not None or f"start {keys[file]}" in self._memo:
                    self._memo[f"start {keys[file]}"] = [found.forecast_start]
            elif keys[file] not in self._memo:
                # Filed under a day, the file is named when that day runs, and tried again by the next run.
                if day := date_in_name(file.name):
                    coverages[file] = Coverage((day,))
                else:
                    unplaced.append(found)
            elif isinstance(source, ObservedInput):
                # Its days keep the revisions that they had, so none of them would name it.
                unplaced.append(found)
        for file, key in keys.items():
            if key in self._memo:
                _, hemisphere, ranges, *revised = self._memo[key]
                days = tuple(date.fromordinal(step) for first, stop in ranges for step in range(first, stop))
                revisions_by_day = tuple((date.fromordinal(step), label) for step, label in revised)
                (start,) = self._memo.get(f"start {key}", [None])
                coverages[file] = Coverage(days, hemisphere, revisions=revisions_by_day, forecast_start=start)
        return {file: found for file, found in coverages.items() if found is not None}


def _options_digest(source: Input) -> int:
    assert isinstance(source, ReaderOptions)
    return digest_of(source.holds, _READERS_VERSION, source.options())


def _memo_key(file: InputFile, options: int) -> str:
    return f"{text_digest(f'{file.url} {options}'):x}"


def _probe(source: Input, file: InputFile, with_credits: bool = False) -> Coverage | str:
    """A file's coverage, or why it cannot be read. A sound file of the wrong kind is an error."""
    assert isinstance(source, ReaderOptions)
    cover = _coverage_of_source if isinstance(source, SourceInput | ObservedInput) else formats.coverage
    try:
        with opened(file) as container:
            found, sentences = cover(container, source), credits_in(container.attrs) if with_credits else ()
            return replace(found, assumed=tuple(container.account.assumptions), credits=tuple(sentences))
    except UnreadableFileError as error:
        return str(error)


def _coverage_of_source(container: Container, source: ReaderOptions) -> Coverage:
    def checked_kind() -> str | None:
        if (holds := formats.kind_of_drift(container, source)) and holds != source.holds:
            raise KindError(container.file, SOURCE_KINDS[holds], SOURCE_KINDS[source.holds])
        return holds

    # Only when a file gives no day, since that look may cost requests.
    try:
        found = formats.coverage(container, source)
    except FileError as error:
        if not checked_kind() and container.content:
            # Text of no known layout is more likely damaged than mistaken.
            raise UnreadableFileError(error.file, error.cause) from None
        raise
    if not found.days:
        checked_kind()
    return found


def _data_among(places: Mapping[InputFile, int], source: Input) -> list[InputFile]:
    """The files less their notes. Each path of a source is judged alone, so that one of tables is not passed over."""
    if not isinstance(source, SourceInput | ObservedInput):
        return without_notes(list(places))
    select = without_notes if isinstance(source, SourceInput) else without_records
    return [file for _, files in itertools.groupby(places, places.get) for file in select(list(files))]


def _as_revised(file: InputFile, coverage: Coverage, step: int, source: Input) -> InputFile:
    """The file with a stamp for one of its days. A stamp of the whole file already changes when that grows."""
    place = bisect.bisect(coverage.revisions, step, key=lambda revision: revision[0].toordinal())
    label = coverage.revisions[place - 1][1]
    if isinstance(source, ObservedInput):
        return replace(file, revision=label)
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
