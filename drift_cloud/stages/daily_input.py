"""Reading an input that has one field a day, without opening a file of many days once for each."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Generic, TypeVar

from drift_cloud.readers.container import Container
from drift_cloud.readers.files import with_file
from drift_cloud.stages.product import FilesByStep

Field = TypeVar("Field")

_DAYS_AHEAD, _DAYS_BEHIND = 16, 4


class DailyInput(Generic[Field]):
    def __init__(
        self, files: FilesByStep, read_days: Callable[[Container, Sequence[date]], Mapping[date, Field]]
    ) -> None:
        self.files, self._read_days = files, read_days
        self._fields: dict[int, Field | None] = {}

    def get(self, step: int | None) -> Field | None:
        """The day's field, or None if no file has it. Days should be asked for in rough order."""
        if step is None or step not in self.files:
            return None
        if step not in self._fields:
            (file,) = self.files[step]
            days = [date.fromordinal(day) for day in range(step, step + _DAYS_AHEAD) if file in self.files.get(day, ())]
            fields = with_file(file, lambda container: self._read_days(container, days))
            self._fields = {day: field for day, field in self._fields.items() if 0 < step - day <= _DAYS_BEHIND}
            self._fields |= {day.toordinal(): fields.get(day) for day in days}
        return self._fields[step]
