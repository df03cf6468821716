"""Marks, beside a store, for the finished steps that a task has begun to write again."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from drift_cloud.files.locations import Location

_NAME = re.compile(r"(\d{1,6})-(\d{1,6})")


@dataclass(frozen=True)
class Overwriting:
    """A step's variables are separate objects. While its mark is there, some may be old and some new."""

    store: Location

    def mark(self, steps: Collection[int]) -> None:
        (self._folder / f"{min(steps)}-{max(steps)}").write_bytes(b"")

    def steps(self) -> set[int]:
        return {step for mark in self._marks() for step in range(int(mark[1]), int(mark[2]) + 1)}

    def clear(self) -> None:
        """Once the day log says how every marked step ended."""
        if marks := self._marks():
            self._folder.remove_files(mark[0] for mark in marks)

    def _marks(self) -> list[re.Match[str]]:
        return list(filter(None, map(_NAME.fullmatch, self._folder.children())))

    @property
    def _folder(self) -> Location:
        return self.store.beside_store(".overwriting")
