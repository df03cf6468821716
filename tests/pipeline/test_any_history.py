"""Whatever happens to the inputs or the bookkeeping, no value is lost. With the inputs back, it equals a backfill."""

import os
import random
import shutil
from pathlib import Path

import pytest
import xarray as xr

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.verify import verify
from tests.helpers import computed
from tests.service import KINDS, Service, assert_nothing_lost, day, values_of

pytestmark = pytest.mark.slow

DAYS = 6
LOG = [f"record/{name}" for name in ("fingerprint", "digest", "provenance", "note", "declined", "standing", "fault")]
BOOKKEEPING = [["zarr.json"], ["state"], ["record"], ["state", "record"], ["zarr.json", "state", "record"]]
MISHAPS = {
    "lose": 3,
    "roll_back": 3,
    "lose_a_chunk_and_restore_it": 1,
    "restore_a_store": 1,
    "drop_a_file": 2,
    "copy_a_store": 1,
}
STRAY = ["notes.txt", ".DS_Store", "12-13.txt"]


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
        """From a backup, which keeps the file's time, or as a new download, which may keep its server's."""
        self.service.deliver(index, kinds=[kind], issue=self.issues.get((kind, index), 0))
        path = self.service.file(kind, index)
        if (kind, index) in self.times and self.random.random() < 0.5:
            os.utime(path, ns=(self.times[kind, index],) * 2)
        elif self.random.random() < 0.3:
            os.utime(path, (self.random.randrange(10**9),) * 2)
        self.times[kind, index] = path.stat().st_mtime_ns

    def any_file(self):
        return self.random.choice(list(self.issues))


class Mishaps:
    """Draws what happens to a service's output. `strangers` are the files that no run may touch."""

    def __init__(self, service, seed):
        self.output, self.backup, self.random = service.output, service.folder / "backup", random.Random(-seed)
        self.strangers, self.restored = {}, []
        self.stores = sorted(path.relative_to(self.output) for path in self.output.glob("nh/**/*.zarr"))
        self.back_up()

    def back_up(self):
        shutil.rmtree(self.backup, ignore_errors=True)
        shutil.copytree(self.output, self.backup)

    def lose(self):
        for piece in self.any_pieces():
            self.remove(piece)

    def roll_back(self):
        for piece in self.any_pieces():
            self.remove(piece)
            self.bring_back(piece)

    def lose_a_chunk_and_restore_it(self):
        store = self.output / self.random.choice(self.stores)
        chunk = self.random.choice(sorted(filter(Path.is_file, store.glob("*/c/*/0/**/0"))))
        content = chunk.read_bytes()
        chunk.unlink()
        verify(Location(str(self.output)))
        chunk.write_bytes(content)

    def restore_a_store(self):
        """What it has gained since the backup goes, and not by our doing."""
        self.remove(store := self.random.choice(self.stores))
        self.bring_back(store)
        self.restored.append(str(store.relative_to("nh").with_suffix("")))

    def drop_a_file(self):
        store = self.random.choice(self.stores)
        beside = [store.with_suffix(suffix) for suffix in (".checkpoints", ".overwriting")]
        folder = self.output / self.random.choice([".", ".leases", store, store.parent, store / "time/c", *beside])
        folder.mkdir(exist_ok=True)
        self.note(folder / self.random.choice(STRAY), b"mine")

    def copy_a_store(self):
        store = self.output / self.random.choice(self.stores)
        if (store / "zarr.json").exists() and not (copy := store.with_stem(f"{store.stem}-bak")).exists():
            for path in filter(Path.is_file, shutil.copytree(store, copy).rglob("*")):
                self.note(path, path.read_bytes())

    def note(self, path, content):
        path.write_bytes(content)
        self.strangers[path] = content

    def any_pieces(self):
        store = self.random.choice(self.stores)
        if self.random.random() < 0.2:
            return [self.random.choice([".coverage.json", "catalog.yaml", "nh/age.checkpoints"])]
        return [store / key for key in self.random.choice([*BOOKKEEPING, [self.random.choice(LOG)]])]

    def remove(self, piece):
        path = self.output / piece
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        self.strangers = {file: content for file, content in self.strangers.items() if not file.is_relative_to(path)}

    def bring_back(self, piece):
        if (source := self.backup / piece).exists():
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, self.output / piece)

    def assert_strangers_unchanged(self):
        assert {path: path.read_bytes() for path in self.strangers} == self.strangers


def own_values(service):
    return {name: store for name, store in service.values().items() if not name.endswith("-bak")}


def live_through(service, seed, kinds, rounds):
    history = History(service, seed, kinds)
    history.days = 2
    for file in ((kind, index) for kind in kinds for index in (0, 1)):
        history.issues[file] = 0
        history.put(*file)
    assert service.run().ok
    before, mishaps = service.values(), Mishaps(service, seed)
    for _ in range(rounds):
        events = history.random.choices(["add", "prune", "cut", "restore", "reissue"], [3, 2, 1, 2, 2], k=3)
        for event in events:
            getattr(history, event)()
        for mishap in mishaps.random.choices(list(MISHAPS), list(MISHAPS.values()), k=2):
            getattr(mishaps, mishap)()
        service.run(start=day(history.random.choice([0, 0, 1])))
        after = own_values(service)
        before |= {name: values_of(mishaps.backup)[name] for name in mishaps.restored}
        assert_nothing_lost(before, after)
        mishaps.assert_strangers_unchanged()
        before, mishaps.restored = after, []
        if mishaps.random.random() < 0.3:
            mishaps.back_up()

    for kind in kinds:
        for index in range(DAYS):
            history.put(kind, index)
    assert service.run().ok
    assert computed(service.run()) == {}
    assert service.run(output=service.folder / "backfill").ok
    backfill, found = values_of(service.folder / "backfill"), own_values(service)
    mishaps.assert_strangers_unchanged()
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
