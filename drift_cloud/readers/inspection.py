"""What a file holds, in a few lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.errors import ChoiceError, RequestError
from drift_cloud.readers.formats import read_dataset


def inspect_file(file: str, options: Sequence[str]) -> list[str]:
    """`options` are as typed: key=value, with commas in a list of channels."""
    if odd := [option for option in options if "=" not in option]:
        raise RequestError(f"--option takes key=value, not '{odd[0]}'")
    given: dict[str, Any] = dict(option.split("=", 1) for option in options)
    if "channels" in given:
        given["channels"] = given["channels"].replace(",", " ").split()
    return _describe_parts(file, given)


def _describe_parts(file: str, options: dict[str, Any]) -> list[str]:
    """A file with several platforms, hemispheres or grids is described part by part."""
    try:
        dataset = read_dataset(file, {}, options)
    except ChoiceError as error:
        parts = [_describe_parts(file, options | {error.option: choice}) for choice in error.choices]
        return [
            line
            for choice, (title, *rest) in zip(error.choices, parts, strict=True)
            for line in (f"{title}, {choice}", *rest)
        ]
    return describe(dataset)


def describe(dataset: xr.Dataset) -> list[str]:
    """Lines on what `read` returned."""
    lines = [f"{dataset.attrs['file']}: {dataset.attrs['format']}"]
    lines.append("  size: " + ", ".join(f"{dim} {size}" for dim, size in dataset.sizes.items()))
    if "time" in dataset.variables:
        lines.append(f"  time: {_extent(dataset['time'].values)}")
    if "xc" in dataset.dims:
        mapping, spacing = dataset["crs"].attrs, abs(float(dataset["xc"][1] - dataset["xc"][0]))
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
