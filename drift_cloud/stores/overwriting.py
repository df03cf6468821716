"""Marks, beside a store, for the finished steps that a task has begun to write again."""

from collections.abc import Collection
from dataclasses import dataclass

from drift_cloud.files.locations import Location


@dataclass(frozen=True)
class Overwriting:
    """A step's variables are separate objects. While its mark is there, some may be old and some new."""

    store: Location

    def mark(self, steps: Collection[int]) -> None:
        (self._folder / f"{min(steps)}-{max(steps)}").write_bytes(b"")

    def steps(self) -> set[int]:
        spans = (name.partition("-") for name in self._folder.children())
        return {step for first, _, last in spans for step in range(int(first), int(last) + 1)}

    def clear(self) -> None:
        """Once the day log says how every marked step ended."""
        if self._folder.children():
            self._folder.remove(recursive=True)

    @property
    def _folder(self) -> Location:
        return self.store.beside_store(".overwriting")
