"""What a file holds, in a few lines."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.errors import ChoiceError
from drift_cloud.files.account import Account
from drift_cloud.files.container import Container
from drift_cloud.files.locations import absolute
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.readers.file_format import Series
from drift_cloud.readers.whole_file import open_whole, typed_options
from drift_cloud.seasons import to_datetime

# Of a longer series, only so many steps are read.
_MOST_BYTES, _MOST_STEPS, _STEPS_SAMPLED = 2**28, 400, 5


def inspect_file(file: str, options: Sequence[str]) -> list[str]:
    """`options` are as typed."""
    given = typed_options(options)
    return with_file(InputFile(absolute(file)), lambda container: _describe_parts(container, given))


def _describe_parts(container: Container, options: dict[str, Any]) -> list[str]:
    """A file with several platforms, hemispheres or grids is described part by part."""
    if "format_version" in container.attrs and "state" in container and ".zarr" in container.name and not options:
        return _describe_store(container)
    container.account.meanings.clear()
    try:
        return [*_describe_values(open_whole(container, options)), *_describe_account(container.account)]
    except ChoiceError as error:
        parts = [_describe_parts(container, options | {error.option: choice}) for choice in error.choices]
        return [
            line
            for choice, (title, *rest) in zip(error.choices, parts, strict=True)
            for line in (f"{title}, {choice}", *rest)
        ]


def _describe_values(whole: Series | xr.Dataset) -> list[str]:
    if isinstance(whole, xr.Dataset):
        return describe(whole, whole)
    count = whole.times.sizes["time"]
    if count <= _STEPS_SAMPLED or (count <= _MOST_STEPS and count * whole.read(range(1)).nbytes <= _MOST_BYTES):
        return describe(whole.read(range(count)), whole.times)
    sample = whole.read(range(0, count, -(-count // _STEPS_SAMPLED)))
    return [*describe(sample, whole.times), f"  The values are those of {sample.sizes['time']} of its steps."]


def _describe_account(account: Account) -> list[str]:
    lines = ["  understood:"] if account.meanings else []
    lines += [f"    {subject}: {meaning}" for subject, meaning in account.meanings.items()]
    lines += ["  assumed:"] if account.assumptions else []
    return lines + [f"    {sentence}" for sentence in account.assumptions]


def _describe_store(container: Container) -> list[str]:
    """One of ours, from its description alone."""
    state, layout = container["state"], json.loads(container.attrs.text("layout"))
    words = dict(zip(np.ravel(state.attrs["flag_values"]), state.attrs.text("flag_meanings").split(), strict=True))
    counts = Counter(words[code].replace("_", " ") for code in state.raw().tolist())
    lines = [f"{container.name}: drift-cloud store, {container.attrs.text('title')}"]
    if "time" in container:
        lines.append(f"  time: {_extent(to_datetime(container['time'].seconds()))}")
    lines.append(f"  steps: {', '.join(f'{count} {word}' for word, count in counts.items())}")
    lines.append(f"  grid: {layout['grid'][3]:g} km, {container.attrs.text('hemisphere')}")
    for array in (container[name] for name in layout["variables"]):
        sizes = ", ".join(f"{dim} {size}" for dim, size in zip(array.dims, array.shape, strict=True))
        lines.append(f"  {array.name}: {sizes}; {array.attrs.text('units') or 'codes'}")
    return lines


def describe(dataset: xr.Dataset, times: xr.Dataset) -> list[str]:
    """Lines on what was read of a file, which may be only some of its `times`."""
    lines = [f"{dataset.attrs['file']}: {dataset.attrs['format']}"]
    lines.append("  size: " + ", ".join(f"{dim} {size}" for dim, size in {**dataset.sizes, **times.sizes}.items()))
    if "time" in dataset.variables:
        lines.append(f"  time: {_extent(times['time'].values)}")
    if "xc" in dataset.dims:
        mapping, spacing = dataset["crs"].attrs, max(np.ptp(dataset[axis].values[:2]) for axis in ("xc", "yc"))
        origin = mapping.get("latitude_of_projection_origin", 0)
        lines.append(f"  grid: {mapping['grid_mapping_name']}, {spacing:g} km, {'north' if origin > 0 else 'south'}")
    lines += [f"  {name}: {_extent(dataset[name].values)}" for name in ("lat", "lon") if name in dataset.coords]
    if "junk_rows" in dataset.attrs:
        lines.append(f"  junk rows dropped: {dataset.attrs['junk_rows']}")
    for name, variable in dataset.drop_vars(["time", "time_bnds"], errors="ignore").data_vars.items():
        parts = {str(name): variable}
        if "channel" in variable.dims and name == "tb":
            parts = {f"tb {label}": variable.sel(channel=label) for label in variable["channel"].values}
        for label, part in parts.items():
            count = int(part.count())
            extent = f"{_extent(part.values)} {part.attrs.get('units', '')}".rstrip()
            lines.append(
                f"  {label}: {extent}, {count} of {part.size} values" if count else f"  {label}: no valid value"
            )
    return lines


def _extent(values: np.ndarray) -> str:
    if values.dtype.kind in "OUT":
        names = np.unique(values)
        return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    known = values[np.isfinite(values)]
    if not known.size:
        return "no valid value"
    ends = (known.min(), known.max())
    texts = (np.datetime_as_string(end, "m") if values.dtype.kind == "M" else f"{float(end):.5g}" for end in ends)
    return " to ".join(dict.fromkeys(texts))
