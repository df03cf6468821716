"""Any number of files as one Dataset. A long series is lazy, and reads a block of steps when it is computed."""

import functools
import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from drift_cloud.errors import FileError, RequestError
from drift_cloud.files.container import Container
from drift_cloud.files.listing import files_matching, without_notes, without_sidecars
from drift_cloud.files.locations import absolute
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.files.web import is_http
from drift_cloud.readers import buoys, displacements
from drift_cloud.readers.whole_file import open_whole

_MOST_EAGER_STEPS, _MOST_EAGER_BYTES = 731, 2**30
# A block is read whole, even for one of its steps.
_BLOCK_BYTES, _BLOCK_STEPS = 2**26, 48
_AXES = ("xc", "yc", "lon", "lat", "age_class")


@dataclass(frozen=True)
class _Part:
    """One file's share of a series of maps."""

    file: InputFile
    times: xr.Dataset
    channels: tuple[str, ...]


def read_files(
    paths: Sequence[str | os.PathLike[str]], storage_options: Mapping[str, Any], options: Mapping[str, Any]
) -> xr.Dataset:
    files = _files(paths, storage_options)
    parts: list[_Part] = []
    wholes: list[xr.Dataset] = []
    model = None
    for file in files:
        found = with_file(file, functools.partial(_surveyed, options=options, is_alone=len(files) == 1))
        if found is None:
            continue
        dataset, times = found
        model = dataset if model is None else model
        _require_alike(dataset, model, file)
        if times is None:
            wholes.append(dataset)
        else:
            parts.append(_Part(file, times, tuple(dataset.indexes.get("channel", ()))))
    if model is None:
        raise FileError(str(files[0]), "holds no data variable, nor does any of the other files")
    if not parts:
        joined = _end_to_end(wholes)
    elif wholes:
        raise FileError(str(parts[0].file), f"holds maps, but {wholes[0].attrs['file']} does not")
    elif len({part.channels for part in parts}) > 1:
        joined = _by_channel(parts, options)
    else:
        joined = _series(parts, model, options)
    return joined if len(files) == 1 else joined.assign_attrs(file=f"{files[0].name} and {len(files) - 1} more")


def _files(paths: Sequence[str | os.PathLike[str]], storage_options: Mapping[str, Any]) -> list[InputFile]:
    if not paths:
        raise RequestError("there is no file to read: the list is empty")
    files: list[InputFile] = []
    for url in map(absolute, paths):
        is_glob = "*" in url.partition("?")[0] if is_http(url) else any(sign in url for sign in "*?[")
        if is_glob and not os.path.exists(url):
            matched = files_matching([url], storage_options)
            kept = without_notes(matched)
            files += matched if len(kept) < len(matched) and with_file(kept[0], _holds_points) else kept
        else:
            files.append(InputFile(url, storage_options))
    return without_sidecars(list({file.url: file for file in files}.values()))


def _holds_points(container: Container) -> bool:
    """Beside such a file, a text file is more of the same, and no note."""
    return buoys.recognises(container) or displacements.recognises(container)


def _surveyed(
    container: Container, options: Mapping[str, Any], is_alone: bool
) -> tuple[xr.Dataset, xr.Dataset | None] | None:
    """The first step of a file's maps, and all their times. What is no series, or is short and alone, comes whole."""
    if not is_alone and container.is_without_data and not _holds_points(container):
        return None
    whole = open_whole(container, options)
    if isinstance(whole, xr.Dataset):
        if is_alone or not {"xc", "time"} <= set(whole.dims):
            return whole, None
        return whole.isel(time=[0]), xr.Dataset(coords={"time": whole["time"].values})
    first, count = whole.read(range(1)), whole.times.sizes["time"]
    if is_alone and not _is_long(first, count):
        return first if count == 1 else whole.read(range(count)), None
    return first, whole.times.assign_attrs(leads=whole.leads)


def _is_long(first: xr.Dataset, count: int) -> bool:
    return count > _MOST_EAGER_STEPS or (count > 1 and count * first.nbytes > _MOST_EAGER_BYTES)


def _require_alike(dataset: xr.Dataset, model: xr.Dataset, file: InputFile) -> None:
    if dataset is model:
        return
    other = model.attrs["file"]
    if dataset.attrs["format"] != model.attrs["format"]:
        raise FileError(str(file), f"is {dataset.attrs['format']}, but {other} is {model.attrs['format']}")
    if _subject(dataset) != _subject(model):
        raise FileError(str(file), f"holds {_subject(dataset)}, but {other} holds {_subject(model)}")
    axes = [axis for axis in _AXES if axis in model.indexes or axis in dataset.indexes]
    is_same = all(axis in model and axis in dataset and model[axis].equals(dataset[axis]) for axis in axes)
    if not is_same or ("crs" in model.coords and _projection(model) != _projection(dataset)):
        raise FileError(str(file), f"is on another grid than {other}")


def _subject(dataset: xr.Dataset) -> str:
    """All our own products have one format."""
    means = f" as means of a {dataset['duration'].attrs['period']}" if "duration" in dataset.coords else ""
    return f"'{dataset.attrs.get('title')}'{means}" if "software" in dataset.attrs else ""


def _projection(dataset: xr.Dataset) -> list[Any]:
    names = ("grid_mapping_name", "latitude_of_projection_origin", "straight_vertical_longitude_from_pole")
    return [dataset["crs"].attrs.get(name) for name in (*names, "standard_parallel")]


def _end_to_end(datasets: list[xr.Dataset]) -> xr.Dataset:
    """Swaths, tables and calendar months."""
    first = datasets[0]
    if len(datasets) == 1:
        return first
    if "month" in first.dims:
        months = xr.concat(datasets, "month", data_vars="minimal", coords="minimal", compat="override")
        if not months.indexes["month"].is_unique:
            raise RequestError(f"{first.attrs['file']} and the other files hold some month more than once")
        return months.sortby("month")
    along = next(str(dim) for dim in next(iter(first.variables.values())).dims if dim != "channel")
    if "tb" in first and along in ("scan", "footprint"):
        datasets = [first, *(_new_scans(one, before, along) for before, one in itertools.pairwise(datasets))]
    try:
        joined = xr.concat(datasets, along, data_vars="minimal", coords="minimal", compat="override", join="outer")
    except ValueError as error:
        raise RequestError(f"{first.attrs['file']} and the other files cannot be joined ({error})") from None
    if "junk_rows" in first.attrs:
        joined.attrs["junk_rows"] = sum(dataset.attrs["junk_rows"] for dataset in datasets)
    return joined


def _new_scans(swath: xr.Dataset, before: xr.Dataset, along: str) -> xr.Dataset:
    """Neighbouring granules repeat scans. Another satellite's may have the same times, but lie elsewhere."""
    if along not in swath.dims or not swath["channel"].equals(before["channel"]):
        return swath
    is_shared = np.isin(before["time"].values, swath["time"].values)
    is_there = swath["lat"].isin(before["lat"].values[is_shared]) | swath["lat"].isnull()
    is_repeated = swath["time"].isin(before["time"].values[is_shared]) & is_there
    return swath.isel({along: ~is_repeated.all([dim for dim in is_repeated.dims if dim != along]).values})


def _by_channel(parts: list[_Part], options: Mapping[str, Any]) -> xr.Dataset:
    """Where each channel has files of its own."""
    groups: dict[tuple[str, ...], list[_Part]] = {}
    for part in parts:
        groups.setdefault(part.channels, []).append(part)
    series = []
    for group in groups.values():
        first = with_file(group[0].file, _Block(group[0].file, range(1), options).read)
        series.append(_series(group, first, options))
    return functools.reduce(xr.Dataset.combine_first, series)


def _series(parts: list[_Part], first: xr.Dataset, options: Mapping[str, Any]) -> xr.Dataset:
    """`first` is one step, as a model for all."""
    parts.sort(key=lambda part: part.times["time"].values.min())
    times = xr.concat([part.times for part in parts], "time")
    length = int(np.clip(_BLOCK_BYTES // first.nbytes, 1, _BLOCK_STEPS))
    blocks = [
        _Block(part.file, range(start, min(start + length, part.times.sizes["time"])), options)
        for part in parts
        for start in range(0, part.times.sizes["time"], length)
    ]
    cells = np.empty(len(blocks), object)
    cells[:] = blocks
    datasets = da.from_array(cells, chunks=1, name=False).map_blocks(_read_block, meta=np.empty(0, object))
    lengths = tuple(len(block.steps) for block in blocks)
    series = first.drop_dims("time").assign(times.data_vars).assign_coords(times.coords)
    for name, like in first.data_vars.items():
        if "time" in like.dims and name not in times:
            shape = {"chunks": (lengths, *like.shape[1:]), "new_axis": list(range(1, like.ndim))}
            taken = functools.partial(_variable_of, name=str(name), shape=like.shape[1:], dtype=like.dtype)
            series[name] = like.dims, datasets.map_blocks(taken, meta=like.values[:0], **shape), like.attrs
    if len(parts) > 1 and not np.array_equal(order := _in_order(parts, times), np.arange(times.sizes["time"])):
        series = series.isel(time=order)
    return series if _is_long(first, times.sizes["time"]) else series.compute(scheduler="synchronous")


def _in_order(parts: list[_Part], times: xr.Dataset) -> np.ndarray:
    """The steps in order of time. Of forecasts for one time, only that with the shortest lead."""
    counts, instants = [part.times.sizes["time"] for part in parts], times["time"].values
    leads = np.concatenate([np.resize(part.times.attrs.get("leads", 0), part.times.sizes["time"]) for part in parts])
    order = np.lexsort((leads, instants))
    is_repeat = np.append(False, instants[order][1:] == instants[order][:-1])
    if (ties := order[1:][is_repeat[1:] & ~is_repeat[:-1] & (np.diff(leads[order]) == 0)]).size:
        file = parts[np.repeat(np.arange(len(parts)), counts)[ties[0]]].file
        instant = instants[ties[0]].astype("datetime64[m]")
        raise FileError(str(file), f"repeats {instant}, which another of the files holds")
    return order[~is_repeat]


@dataclass(frozen=True)
class _Block:
    file: InputFile
    steps: range
    options: Mapping[str, Any]

    def read(self, container: Container) -> xr.Dataset:
        whole = open_whole(container, self.options)
        return whole.isel(time=self.steps) if isinstance(whole, xr.Dataset) else whole.read(self.steps)


def _read_block(cell: np.ndarray) -> np.ndarray:
    result = np.empty(1, object)
    result[0] = with_file(cell[0].file, cell[0].read)
    return result


def _variable_of(cell: np.ndarray, name: str, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """A file may lack what the first has, such as an uncertainty. A flag of 0 says that nothing is known."""
    if name in cell[0]:
        return np.asarray(cell[0][name].values, dtype)
    return np.full((cell[0].sizes["time"], *shape), {"f": np.nan, "M": "NaT"}.get(dtype.kind, 0), dtype)
