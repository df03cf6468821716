"""The notes that say what a day lacked. They follow from its needs and its provenance, and enter no hash.

Tasks do not write them: most days without input have no task, and a sensor's gap shows only once the sensor is back.
"""

import re
from collections.abc import Iterator
from datetime import date
from functools import cached_property

import numpy as np

from drift_cloud.pipeline.planning.provenance import AvailableInputs, Provenance
from drift_cloud.products.inputs import ObservedInput
from drift_cloud.products.product import WIND_DRIFT, Need
from drift_cloud.products.sensor_fields import is_source
from drift_cloud.states import State
from drift_cloud.stores.day_log import DayLog

_NO_FILE, _NO_ROWS, _NO_DATA, _UNUSABLE = "no file of", "no observations in", "no data in", "nothing usable in"
_NAME = r"[\w./+-]+"
_SOUGHT = rf"(?:{_NO_FILE}|{_NO_ROWS}|{_NO_DATA}|{_UNUSABLE}) {_NAME}(?:, {_NAME})*(?: for \d[\d and-]+)?"
_BORROWED = rf"{_NAME} is taken from [\d-]+"
_NAMES_DAYS = re.compile(f"{_SOUGHT}|{_BORROWED}")
_LACKED = re.compile(f"{_NAME} is absent|{_BORROWED}")
# Sensors and sources come and go, but the wind should be there on every day.
_WINDS = ("wind", WIND_DRIFT)


def in_brief(note: str) -> str:
    """A note less the parts that name single days, of which a long record has too many to list."""
    return _without(_NAMES_DAYS, note)


class Notes:
    """Those of one store."""

    def __init__(self, available: AvailableInputs) -> None:
        self._available, needs = available, available.product.needs
        self._essential = [need for need in needs if need.essential]
        self._expected = [need for need in needs if need.expected]
        self._borrowing = [need for need in needs if need.nearest_days]

    def completed(self, note: str, step: int, state: int, made: Provenance) -> str:
        """A step's note, with what it lacked. An incomplete step's is part of its output id, and must stay as it is."""
        if state == State.NO_INPUT:
            return note or self._sought(step, made)
        if state == State.DONE and (self._expected or self._borrowing):
            return "; ".join(filter(None, [_without(_LACKED, note), *self._lacked(step, made)]))
        return note

    def of_done_days(self, log: DayLog) -> dict[int, str]:
        """By step, for those that may have lacked something, or are said to. Only their provenance is parsed."""
        if not (self._expected or self._borrowing):
            return {}
        steps = log.steps[log.state == State.DONE]
        in_doubt = np.array([bool(note and _LACKED.search(note)) for note in log[steps].note], bool)
        for need in self._expected:
            span = self._spans[need.name]
            served = np.subtract.outer(self._available.steps_with_data(need), need.expected)
            in_doubt |= (steps >= span.start) & (steps < span.stop) & ~np.isin(steps, served)
        for need in self._borrowing:
            own = self._available.steps_with_data(need)
            near = np.add.outer(own, np.arange(-need.nearest_days, need.nearest_days + 1))
            in_doubt |= np.isin(steps, near) & ~np.isin(steps, own)
        days = log[steps[in_doubt]]
        return {
            step: self.completed(note, step, State.DONE, Provenance.parse(made))
            for step, note, made in zip(steps[in_doubt].tolist(), days.note, days.provenance, strict=True)
            if Provenance.is_exact(made)
        }

    def _sought(self, step: int, made: Provenance) -> str:
        names: dict[tuple[str, tuple[int, ...]], list[str]] = {}
        for need in self._essential:
            # Of a long window, the day itself is what is missed.
            days = () if need.period else need.offsets if len(need.offsets) <= 2 else (0,)
            had = _days_had(made, need)
            absent = tuple([day for day in days if step + day not in had])
            if absent or not had:
                lack = _NO_DATA if not need.source else _NO_ROWS if isinstance(need.source, ObservedInput) else _NO_FILE
                names.setdefault((lack, absent), []).append(need.name)
            elif need.source:
                names.setdefault((_UNUSABLE, days), []).append(need.name)
        # A store that has the day is blamed only if nothing else is.
        names = names or {(_UNUSABLE, (0,)): [need.name for need in self._essential or self._available.product.needs]}
        return "; ".join([f"{lack} {', '.join(each)}{_for_days(step, days)}" for (lack, days), each in names.items()])

    def _lacked(self, step: int, made: Provenance) -> Iterator[str]:
        for need in self._expected:
            if step in self._spans[need.name] and _days_had(made, need).isdisjoint(step + day for day in need.expected):
                yield f"{need.name.rpartition('/')[2]} is absent"
        for name in dict.fromkeys(need.name for need in self._borrowing):
            if (slot := made.files.get(name, {}).get(step)) and slot.days_away:
                yield f"{name} is taken from {date.fromordinal(step + slot.days_away)}"

    @cached_property
    def _spans(self) -> dict[str, range]:
        return {need.name: self._span_of(need) for need in self._expected}

    def _span_of(self, need: Need) -> range:
        """The days on which a store is missed: from its first with data to its last."""
        if need.name in _WINDS:
            return range(date.max.toordinal())
        steps = self._available.steps_with_data(need)
        span = range(steps[0], steps[-1] + 1) if len(steps) else range(0)
        is_sparse = is_source(need.name) and 2 * len(steps) < len(span)
        return range(0) if is_sparse else span


def _days_had(made: Provenance, need: Need) -> set[int]:
    return made.stores[need.name].steps() if need.name in made.stores else set(made.files.get(need.name, ()))


def _for_days(step: int, offsets: tuple[int, ...]) -> str:
    return f" for {' and '.join([date.fromordinal(step + day).isoformat() for day in offsets])}" if offsets else ""


def _without(pattern: re.Pattern[str], note: str) -> str:
    return "; ".join(part for part in note.split("; ") if not pattern.fullmatch(part))
