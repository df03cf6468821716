"""What a format says of itself: what it holds, how it is recognised, and how it is read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import PrivateAttr

from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.grids import Hemisphere
from drift_cloud.lazy import xr
from drift_cloud.readers.coverage import Coverage
from drift_cloud.settings import Settings

if TYPE_CHECKING:
    from pandas import DataFrame


class ReaderOptions(Settings):
    """What a user can say of a file. Formats that hold the same kind of data share these."""

    holds: ClassVar[str]
    _side: Hemisphere | None = PrivateAttr(None)

    @property
    def side(self) -> Hemisphere | None:
        """Which hemisphere to read of a file that holds both."""
        return self._side

    def for_side(self, hemisphere: Hemisphere | None) -> Self:
        copy = self.model_copy()
        copy._side = hemisphere
        return copy


class Series(NamedTuple):
    """Maps along `time`. `times` holds what varies with that alone, and `read` gives all of some steps.

    `leads` are those of a forecast's steps, in seconds.
    """

    times: xr.Dataset
    read: Callable[[range], xr.Dataset]
    leads: np.ndarray | float = 0.0


class Scope(NamedTuple):
    """What observations are wanted for, so that a reader may leave out the rest. By default, everything."""

    days: Sequence[date] | None = None
    hemispheres: Sequence[Hemisphere] | None = None


class Claim(IntEnum):
    """How sure a format is that the data which the user's options name is its own."""

    NONE = 0
    POSSIBLE = 1
    BY_UNITS = 2
    BY_NAME = 3


def _nothing(*_: Any) -> None:
    return None


def _unsupported(container: Container, *_: Any) -> Any:
    container.refuse("cannot be an input of this kind")


@dataclass(frozen=True)
class Format:
    """A row of the table in `formats`. The functions take an open file, and the user's options.

    An input of a run needs `coverage`. Daily fields then have `read_days`; imagery and backscatter have `observations`
    of some channels, and imagery has `channels` too. Tracks and displacements have `rows` alone, whose index is the
    day that each is filed under.
    """

    title: str
    options: type[ReaderOptions]
    recognises: Callable[[Container], bool]
    as_dataset: Callable[[Container, Any], xr.Dataset]
    claims: Callable[[Container, Mapping[str, Any]], Claim] = lambda container, options: Claim.NONE
    coverage_from_name: Callable[[str], Coverage | None] = _nothing
    coverage: Callable[[Container, Any], Coverage] = _unsupported
    read_days: Callable[..., Mapping[date, Any]] = _unsupported
    channels: Callable[[Container, Any], Sequence[str]] = _unsupported
    observations: Callable[[Container, Sequence[str], Any, Scope], Sequence[Any]] = _unsupported
    rows: Callable[[Container, Any], DataFrame] = _unsupported
    # Raises if the options do not fit the file.
    check: Callable[[Container, Sequence[str], Any], None] = _nothing
    # For files that may be too long for `as_dataset`.
    series: Callable[[Container, Any], Series | None] = _nothing

    @property
    def holds(self) -> str:
        return self.options.holds


def series_format(
    title: str,
    options: type[ReaderOptions],
    recognises: Callable[[Container], bool],
    series: Callable[[Container, Any], Series],
    **more: Any,
) -> Format:
    return Format(title, options, recognises, _unsupported, series=series, **more)


def named_array(container: Container, options: Mapping[str, Any]) -> Array | None:
    """The array that the option `variable` names, if the file has it."""
    name = options.get("variable")
    return container[name] if isinstance(name, str) and name in container else None


def is_called(array: Array, words: Sequence[str]) -> bool:
    """Whether any of the words is in an array's name or standard name."""
    names = f"{array.name} {array.attrs.text('standard_name')}".lower()
    return any(word in names for word in words)
