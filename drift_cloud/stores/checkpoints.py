"""The saved states of a recurrence, in a folder beside its store."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from drift_cloud.storage import Location


@dataclass(frozen=True)
class Checkpoints:
    """Each is named for its day and that day's fingerprint, so a state from other inputs is never taken up."""

    store: Location

    @property
    def folder(self) -> Location:
        return replace(self.store, url=self.store.url.removesuffix(".zarr") + ".checkpoints")

    @staticmethod
    def name(step: int, fingerprint: int) -> str:
        return f"{date.fromordinal(step)}_{fingerprint:016x}.npz"

    def save(self, name: str, state: Mapping[str, np.ndarray]) -> None:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for key, values in state.items():
                with archive.open(f"{key}.npy", "w") as member:
                    np.save(member, values, allow_pickle=False)
        (self.folder / name).write_bytes(buffer.getvalue())

    def load(self, name: str) -> dict[str, np.ndarray] | None:
        """None if it is absent or damaged."""
        try:
            with np.load(io.BytesIO((self.folder / name).read_bytes() or b""), allow_pickle=False) as saved:
                return dict(saved)
        except (zipfile.BadZipFile, zlib.error, ValueError, EOFError):
            return None
