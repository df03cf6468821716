"""Whatever happens to the inputs between runs, no value is lost. Once they are back, the record is a backfill's."""

import os
import random

import pytest
import xarray as xr

from tests.helpers import computed
from tests.service import KINDS, Service, assert_nothing_lost, day, values_of

pytestmark = pytest.mark.slow

DAYS = 6


class History:
    """Draws what happens to a service's files. `issues` is the latest issue of each file that has been published."""

    def __init__(self, service, seed, kinds):
        self.service, self.random, self.kinds = service, random.Random(seed), kinds
        self.issues, self.times, self.days = {}, {}, 0

    def add(self):
        """The next day, though a file of it may be late."""
        if self.days < DAYS:
            late = self.random.choice([None, *self.kinds])
            for kind in self.kinds:
                self.issues[kind, self.days] = 0
                if kind != late:
                    self.put(kind, self.days)
            self.days += 1

    def prune(self):
        if self.random.random() < 0.5:
            self.service.prune(*range(self.random.randrange(self.days)))
        else:
            kind, index = self.any_file()
            self.service.prune(index, kinds=[kind])

    def cut(self):
        if self.service.file(*(file := self.any_file())).exists():
            self.service.cut(*file)

    def restore(self):
        self.put(*self.any_file())

    def reissue(self):
        file = self.any_file()
        self.issues[file] += 1
        self.times.pop(file, None)
        self.put(*file)

    def put(self, kind, index):
        """From a backup, which keeps the file's time, or as a new download."""
        self.service.deliver(index, kinds=[kind], issue=self.issues.get((kind, index), 0))
        path = self.service.file(kind, index)
        if (kind, index) in self.times and self.random.random() < 0.5:
            os.utime(path, ns=(self.times[kind, index],) * 2)
        self.times[kind, index] = path.stat().st_mtime_ns

    def any_file(self):
        return self.random.choice(list(self.issues))


def live_through(service, seed, kinds, rounds):
    history = History(service, seed, kinds)
    history.days = 2
    for file in ((kind, index) for kind in kinds for index in (0, 1)):
        history.issues[file] = 0
        history.put(*file)
    assert service.run().ok
    before = service.values()
    for _ in range(rounds):
        events = history.random.choices(["add", "prune", "cut", "restore", "reissue"], [3, 2, 1, 2, 2], k=3)
        for event in events:
            getattr(history, event)()
        service.run(start=day(history.random.choice([0, 0, 1])))
        after = service.values()
        assert_nothing_lost(before, after)
        before = after

    for kind in kinds:
        for index in range(DAYS):
            history.put(kind, index)
    assert service.run().ok
    assert computed(service.run()) == {}
    assert service.run(output=service.folder / "backfill").ok
    backfill, found = values_of(service.folder / "backfill"), service.values()
    assert found.keys() == backfill.keys()
    for name, store in backfill.items():
        xr.testing.assert_equal(found[name], store)


def test_a_history_of_winds_and_concentration(client, tmp_path):
    service = Service(tmp_path, client, DAYS)
    del service.settings["inputs"]["imagery"]
    live_through(service, 0, ["concentration", "era5"], rounds=4)


@pytest.mark.parametrize("seed", range(1, 1 + int(os.environ.get("DRIFT_CLOUD_HISTORIES", "2"))))
def test_a_history_of_every_input(seed, client, tmp_path):
    live_through(Service(tmp_path, client, DAYS), seed, KINDS, rounds=7)
