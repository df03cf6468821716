"""The saved states of a recurrence, in a folder beside its store."""

import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from drift_cloud.files.locations import Location

_NAME = re.compile(r"(\d{4}-\d\d-\d\d)_([0-9a-f]{16})\.npz")
_SAMPLES, _SAMPLE_VALUES, _WORTHWHILE_SHARE = 16, 128, 0.45


@dataclass(frozen=True)
class Checkpoints:
    """Each is named for its day and all the inputs that led to it, so a state from other inputs is never taken up."""

    store: Location

    @property
    def folder(self) -> Location:
        return self.store.beside_store(".checkpoints")

    def file(self, step: int, checkpoint_id: int) -> Location:
        return self.folder / f"{date.fromordinal(step)}_{checkpoint_id:016x}.npz"

    def by_step(self) -> dict[int, list[int]]:
        """The ids of those that are there."""
        found: dict[int, list[int]] = {}
        for match in filter(None, map(_NAME.fullmatch, self.folder.children())):
            found.setdefault(date.fromisoformat(match[1]).toordinal(), []).append(int(match[2], 16))
        return found

    def save(self, step: int, checkpoint_id: int, state: Mapping[str, np.ndarray]) -> None:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", compresslevel=1) as archive:
            for key, values in state.items():
                archive.compression = zipfile.ZIP_DEFLATED if _deflates_well(values) else zipfile.ZIP_STORED
                with archive.open(f"{key}.npy", "w") as member:
                    np.save(member, values, allow_pickle=False)
        self.file(step, checkpoint_id).write_bytes(buffer.getvalue())

    def is_sound(self, step: int, checkpoint_id: int) -> bool:
        return self.load(self.file(step, checkpoint_id)) is not None

    @staticmethod
    def load(file: Location) -> dict[str, np.ndarray] | None:
        """None if it is absent or damaged."""
        try:
            with np.load(io.BytesIO(file.read_bytes() or b""), allow_pickle=False) as saved:
                return dict(saved)
        except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError):
            return None


def _deflates_well(values: np.ndarray) -> bool:
    """By a sample. Positions and indices would save little, and double the time that the next chunk must wait."""
    flat = np.ravel(values)
    sample = b"".join(part[:_SAMPLE_VALUES].tobytes() for part in np.array_split(flat, _SAMPLES))
    return len(zlib.compress(sample, 1)) < _WORTHWHILE_SHARE * len(sample)
