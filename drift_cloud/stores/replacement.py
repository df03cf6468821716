"""A store's successor, which is made out of sight beside it, and takes its place only when it is whole."""

import json
import os
import shutil
from collections.abc import Collection
from dataclasses import dataclass, replace

from drift_cloud.files.locations import Location, is_remote
from drift_cloud.stores.root import own_objects
from drift_cloud.stores.skeleton import ROOT, SPARE_ROOT

_NEW, _OLD, _READY = ".new", ".old", ".ready"


@dataclass(frozen=True)
class Replacement:
    """Of the store at `place`. Where that is a link, all happens at its far end, and the link stays."""

    place: Location

    @property
    def location(self) -> Location:
        return self._beside(_NEW)

    def is_ready(self) -> bool:
        """If so, and there is no root at the place, a run was killed while the two changed over."""
        return self._beside(_READY).exists() and (self.location / ROOT).exists()

    def has_remains(self) -> bool:
        return any(self._beside(suffix).exists() for suffix in (_NEW, _OLD, _READY))

    def declare_ready(self, old_arrays: Collection[str]) -> None:
        self._beside(_READY).write_bytes(json.dumps(list(old_arrays)).encode())

    def take_over(self) -> None:
        """Safe to repeat. Whatever else lies in the old store's folder stays there."""
        keys = self.place.files()
        old = own_objects(keys, json.loads(self._beside(_READY).read_bytes() or b"[]"))
        if is_remote(self.place.url) or {*keys} - {*old, ROOT, SPARE_ROOT} or not self._renamed():
            # Without its root, nobody can read the old store's objects as the new one's.
            for key in (SPARE_ROOT, ROOT):
                (self.place / key).remove()
            self.place.remove_files(old)
            self.location.copy_files(
                [key for key in self.location.files() if key not in (ROOT, SPARE_ROOT)], self.place
            )
            for key in (SPARE_ROOT, ROOT):
                self.location.copy_files([key], self.place)
        self.discard()

    def discard(self) -> None:
        """These hidden folders hold nothing but what we put there."""
        self._beside(_READY).remove()
        for key in (SPARE_ROOT, ROOT):
            (self.location / key).remove()
        for suffix in (_NEW, _OLD):
            self._beside(suffix).remove(recursive=True)

    def _renamed(self) -> bool:
        """This takes no time and no room, but a folder that is mounted cannot be renamed."""
        path = os.path.realpath(self.place.url)
        if os.path.exists(path):
            shutil.copymode(path, self.location.url)
            try:
                os.rename(path, self._beside(_OLD).url)
            except OSError:
                return False
        os.rename(self.location.url, path)
        return True

    def _beside(self, suffix: str) -> Location:
        url = self.place.url
        folder, _, name = (os.path.realpath(url) if os.path.islink(url) else url).rpartition("/")
        return replace(self.place, url=f"{folder}/.{name}{suffix}")


def store_meant_by(name: str) -> str:
    """The name of the store whose successor this marks as ready, or else the name itself."""
    return name[1:].removesuffix(_READY) if name.startswith(".") and name.endswith(f".zarr{_READY}") else name
