"""Finding a series of daily files on a web server, where each costs a request, without asking twice about the past."""

import itertools
import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any
from urllib.parse import urlsplit

from drift_cloud.files.addresses import safe_address
from drift_cloud.files.listing import Lister
from drift_cloud.files.locations import Location
from drift_cloud.files.opening import InputFile
from drift_cloud.files.turns import is_thredds
from drift_cloud.pipeline.inputs.memo import Memo
from drift_cloud.pipeline.planning.keys import text_digest

_log = logging.getLogger(__name__)

# One path's addresses, each with its day, in order.
Series = Mapping[str, int]

# A day is settled once it lies so far behind the input's newest file. At THREDDS, a day with a file settles sooner.
_OPEN_DAYS, _OPEN_DAYS_AT_THREDDS = 30, 3
# Of a stretch of absent days, so many at its start are asked about again. Whatever is found ends the stretch there.
_FIRST_OF_A_STRETCH = 3
# So many of an input's other absent days are asked about in each run, those that have waited longest first.
_OTHERS_IN_TURN = 4
_USUAL_DELAY_DAYS = 3
_ABSENT_FOR_GOOD = "absent"
_WORTH_SAYING = 200


class Probes:
    """What servers have answered, kept with the output.

    An answer is a list of a file's stamp, size and time; or when it was last found absent; or `_ABSENT_FOR_GOOD`.
    """

    def __init__(self, memo_file: Location, ask_again: bool) -> None:
        self.answers, self._ask_again = Memo(memo_file), ask_again
        self._asked: set[str] = set()
        self._surveyed: set[str] = set()

    def forget(self, files: Iterable[InputFile]) -> None:
        for file in files:
            self.answers.pop(_key(file.url), None)

    def files(self, name: str, paths: Sequence[Series], first_wins: bool, lister: Lister) -> list[list[InputFile]]:
        """Those of each of an input's paths. With `first_wins`, a path serves only the days that all before lack."""
        keys = {url: _key(url) for series in paths for url in series}
        if self._ask_again:
            for key in set(keys.values()) - self._asked:
                self.answers.pop(key, None)
        survey = _Survey(paths, first_wins, keys, self.answers)
        wanted = [] if name in self._surveyed else [*survey.recent_files(), *survey.some_absent()]
        self._surveyed.add(name)
        while wanted := [url for url in dict.fromkeys([*wanted, *survey.unsure()]) if keys[url] not in self._asked]:
            if len(wanted) >= _WORTH_SAYING:
                _log.info("Asking %s about %d files", urlsplit(safe_address(wanted[0])).hostname, len(wanted))
            found = {file.url: [file.stamp, file.size, file.modified] for file in lister.files(wanted)}
            now = round(time.time(), 3)
            self.answers.update({keys[url]: found.get(url, now) for url in wanted})
            self._asked.update(keys[url] for url in wanted)
        survey.settle()
        return [
            [lister.file(url, *answer) for url, _, answer in days if isinstance(answer, list)]
            for days in survey.by_path()
        ]


class _Survey:
    """One input's addresses, judged by the answers as they stand."""

    def __init__(
        self, paths: Sequence[Series], first_wins: bool, keys: Mapping[str, str], answers: dict[str, Any]
    ) -> None:
        self._paths, self._first_wins, self._keys, self._answers = paths, first_wins, keys, answers

    def by_path(self) -> Iterator[list[tuple[str, int, Any]]]:
        """Each address that counts, with its day and its answer, which is None if it was never asked."""
        taken: set[int] = set()
        for series in self._paths:
            days = [(url, day, self._answers.get(self._keys[url])) for url, day in series.items() if day not in taken]
            if self._first_wins:
                taken.update(day for _, day, answer in days if answer is None or isinstance(answer, list))
            yield days

    def recent_files(self) -> Iterator[str]:
        """Those that may yet be reissued."""
        newest = self._newest()
        for url, day, answer in self._all():
            if isinstance(answer, list) and newest - day < (_OPEN_DAYS_AT_THREDDS if is_thredds(url) else _OPEN_DAYS):
                yield url

    def some_absent(self) -> list[str]:
        """Those that have waited longest, spread over a stretch; and the day that shows first if an outage is over."""
        absent = [(answer, _key(str(day)), url, day) for url, day, answer in self._all() if isinstance(answer, float)]
        usually_out = date.today().toordinal() - _USUAL_DELAY_DAYS
        in_turn = [url for _, _, url, _ in sorted(absent)[:_OTHERS_IN_TURN]]
        return in_turn + [url for _, _, url, day in absent if day == usually_out]

    def unsure(self) -> Iterator[str]:
        """Those never asked about, those next to a file, and each absent one before it is settled."""
        newest = self._newest()
        for days in self.by_path():
            found = {day for _, day, answer in days if isinstance(answer, list)}
            for url, day, answer in days:
                before = range(day - _FIRST_OF_A_STRETCH, day)
                is_next = not found.isdisjoint([*before, day + 1]) or newest in before
                if answer is None or (isinstance(answer, float) and (is_next or newest - day >= _OPEN_DAYS)):
                    yield url

    def settle(self) -> None:
        newest = self._newest()
        for url, day, answer in self._all():
            if isinstance(answer, float) and newest - day >= _OPEN_DAYS:
                self._answers[self._keys[url]] = _ABSENT_FOR_GOOD

    def _all(self) -> Iterator[tuple[str, int, Any]]:
        return itertools.chain.from_iterable(self.by_path())

    def _newest(self) -> int:
        return max((day for _, day, answer in self._all() if isinstance(answer, list)), default=0)


def _key(url: str) -> str:
    return f"{text_digest(url):x}"
