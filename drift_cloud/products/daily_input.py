"""Reading an input that has one field a day, without opening a file of many days once for each."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from typing import Generic, TypeVar

from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.products.product import FilesByStep

Field = TypeVar("Field")

_FIRST_DAYS, _DAYS_AHEAD, _DAYS_BEHIND = 5, 16, 4


class DailyInput(Generic[Field]):
    """`read_days` takes an open file and `days`. If it `starts_soon`, it reads few at first, as others wait."""

    def __init__(
        self, files: FilesByStep, read_days: Callable[..., Mapping[date, Field]], starts_soon: bool = False
    ) -> None:
        self.files, self._read_days = files, read_days
        self._days_ahead = _FIRST_DAYS if starts_soon else _DAYS_AHEAD
        self._fields: dict[tuple[int, InputFile], Field | None] = {}

    def get(self, step: int | None) -> Field | None:
        """The field of a day that at most one file holds, or else the forecast with the shortest lead."""
        fields = [] if step is None else self.get_all(step)
        return min(fields, key=lambda field: getattr(field, "lead_seconds", 0), default=None)

    def get_all(self, step: int) -> list[Field]:
        """The day's field from each file that has one. Days should be asked for in rough order."""
        for file in self.files.get(step, ()):
            if (step, file) not in self._fields:
                ahead, self._days_ahead = range(step, step + self._days_ahead), _DAYS_AHEAD
                days = [date.fromordinal(day) for day in ahead if file in self.files.get(day, ())]
                fields = with_file(file, partial(self._read_days, days=days))
                self._fields = {key: field for key, field in self._fields.items() if step - key[0] <= _DAYS_BEHIND}
                self._fields |= {(day.toordinal(), file): fields.get(day) for day in days}
        found = (self._fields[step, file] for file in self.files.get(step, ()))
        return [field for field in found if field is not None]
