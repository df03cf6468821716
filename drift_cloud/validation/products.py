"""What is scored: an output, a store, files or a Dataset, as series of maps that are read when they are wanted."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from drift_cloud.errors import RequestError
from drift_cloud.files.container import Container
from drift_cloud.files.listing import files_matching, without_notes
from drift_cloud.files.locations import Location, absolute
from drift_cloud.files.opening import InputFile, opened
from drift_cloud.grids import Grid
from drift_cloud.seasons import EPOCH, TIME_UNITS, day_of
from drift_cloud.stores.outputs import find_stores
from drift_cloud.stores.store import Store

Path = str | os.PathLike[str]
Given = Path | Iterable[Path] | xr.Dataset
Readable = InputFile | Container

IN_MEMORY = "the Dataset"


def paths_of(given: Path | Iterable[Path]) -> list[str]:
    paths = [os.fspath(path) for path in ([given] if isinstance(given, str | os.PathLike) else given)]
    if not paths:
        raise RequestError("there is no file to read: the list is empty")
    return paths


def open_any(file: Readable) -> AbstractContextManager[Container]:
    return nullcontext(file) if isinstance(file, Container) else opened(file)


@dataclass(frozen=True)
class Product:
    """An output has `stores`, and all of them as `files`. `options` are for the reader."""

    name: str
    files: Sequence[Readable]
    stores: Mapping[str, Store] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Given, storage_options: Mapping[str, Any]) -> "Product":
        if isinstance(given, xr.DataTree) and given.children:
            raise RequestError(f"give the output's path, or one of its stores, such as {given.leaves[0].path}")
        if isinstance(given, xr.DataTree | xr.DataArray):
            given = given.to_dataset()
        if isinstance(given, xr.Dataset):
            return cls(IN_MEMORY, [Container(IN_MEMORY, _as_stored(given))])
        paths = paths_of(given)
        name = ", ".join(str(Location(path)) for path in paths[:3]) + (", ..." if len(paths) > 3 else "")
        stores = find_stores(Location(absolute(paths[0]), storage_options)) if len(paths) == 1 else {}
        files = [InputFile(store.location.url, storage_options) for store in stores.values()]
        return cls(name, files or without_notes(files_matching(paths, storage_options)), stores)

    @property
    def is_ours(self) -> bool:
        with open_any(self.files[0]) as container:
            return "format_version" in container.attrs

    @property
    def title(self) -> str:
        with open_any(self.files[0]) as container:
            return self.name + (" (simulated)" if "simulated" in container.attrs.text("comment").lower() else "")

    def files_with(self, names: Iterable[str]) -> list[Readable]:
        """Of an output, only the stores that have any of these variables."""
        wanted = {store.location.url for store in self.stores.values() if store.variables.keys() & set(names)}
        if self.stores and not wanted:
            raise RequestError(f"{self.name} has no store with {' or '.join(names)}, which these observations are of")
        return [file for file in self.files if not self.stores or getattr(file, "url", "") in wanted]


def _as_stored(dataset: xr.Dataset) -> xr.Dataset:
    """With times as numbers, as the readers expect of a file. Nothing is computed."""
    variables = {}
    for name, variable in dataset.variables.items():
        attrs = {key: variable.encoding[key] for key in ("grid_mapping", "bounds") if key in variable.encoding}
        if variable.dtype.kind == "M":
            attrs["units"] = TIME_UNITS
            numbers = (variable.to_base_variable() - np.datetime64(EPOCH, "ns")) / np.timedelta64(1, "s")
            variables[name] = xr.Variable(variable.dims, numbers.data, variable.attrs | attrs)
        else:
            variables[name] = xr.Variable(variable.dims, variable.data, variable.attrs | attrs)
    return xr.Dataset(variables, attrs=dataset.attrs)


class Step(NamedTuple):
    """One map: its window in seconds, and where it is."""

    start: float
    end: float
    file: Readable
    index: int  # type: ignore[assignment]
    lead_seconds: float = 0.0


@dataclass
class Series:
    """One source's maps in one hemisphere. `reader` gives the function that reads a step of an open file."""

    source: str
    hemisphere: str
    grid: Grid
    reader: Callable[[Container], Callable[[int], Any]]
    steps: list[Step] = field(default_factory=list)
    quantities: Sequence[str] = ()
    # Of the whole product. If not, a buoy in the other hemisphere is counted here as one that has no vector.
    has_both_poles: bool = False

    def read(self, steps: Iterable[Step]) -> Iterator[Any]:
        for file, own in itertools.groupby(steps, lambda step: step.file):
            with open_any(file) as container:
                read = self.reader(container)
                for step in own:
                    yield read(step.index)


def gathered(found: Iterable[Series]) -> list[Series]:
    """The files' series as one for each source and hemisphere, in order of time, with the shortest leads."""
    series: dict[tuple[str, str], Series] = {}
    for each in found:
        first = series.setdefault((each.source, each.hemisphere), each)
        first.steps += each.steps if first is not each else []
    for each in series.values():
        each.steps.sort(key=lambda step: (step[:2], step.lead_seconds))
        rivals = [list(steps) for _, steps in itertools.groupby(each.steps, lambda step: step[:2])]
        each.steps = [step for steps in rivals for step in steps if step.lead_seconds == steps[0].lead_seconds]
    return [each for each in series.values() if each.steps]


def period_of(series: Sequence[Series]) -> str:
    ends = [step.end for each in series for step in each.steps]
    return f"from {day_of(min(ends))} to {day_of(max(ends))}"
