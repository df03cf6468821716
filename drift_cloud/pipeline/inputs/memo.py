"""What a run has found out about its inputs, kept with the output so that the next need not ask again."""

import json
from typing import Any

from drift_cloud.files.locations import Location


class Memo(dict[str, Any]):
    """One that is lost or damaged starts empty. Replace a value to change it, or `save` will not notice."""

    def __init__(self, file: Location) -> None:
        try:
            super().__init__(json.loads(file.read_bytes() or "{}"))
        except (ValueError, TypeError):
            super().__init__()
        self._file, self._saved = file, dict(self)

    def save(self) -> None:
        if self != self._saved:
            self._file.write_bytes(json.dumps(self, separators=(",", ":")).encode())
            self._saved = dict(self)
