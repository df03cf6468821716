"""A store's metadata and coordinates, built in memory so that they can be published in a safe order."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore

from drift_cloud.flags import flag_attributes
from drift_cloud.seasons import DAY_SECONDS, TIME_UNITS, noon
from drift_cloud.states import State
from drift_cloud.stores.day_log import DayLog
from drift_cloud.stores.schema import Schema, Variable
from drift_cloud.version import __version__

# Format 2 added the record's arrays provenance, standing, declined and fault.
FORMAT_VERSION = 2
ROOT = "zarr.json"
# The same document. It lies in an array's folder, since zarr warns of any unknown file in a group's.
SPARE_ROOT = "crs/root.json"
COORDINATES = ("time", "time_bnds", "month", "xc", "yc", "crs", "lon", "lat")
# The day log's arrays, with their stored names, in the order of writing.
# A step is current only if state and input key both say so, and those come late.
LOG_ARRAYS = {
    "note": "record/note",
    "output_id": "record/digest",
    "provenance": "record/provenance",
    "state": "state",
    "input_key": "record/fingerprint",
    "rejected_key": "record/declined",
    "fault": "record/fault",
    "freshness": "record/standing",
}

AXIS_CHUNK = 4096
# A day's provenance names each of its files, and is rewritten with its whole chunk.
_PROVENANCE_CHUNK = 512
# Maps above this size are chunks of their own inside a shard, so that one day can be read without its neighbours.
_LARGE_MAP_CELLS = 100_000
# The 12.5 km maps go without latitudes and longitudes, which would outweigh a short store's data.
_MOST_GEOLOCATED_CELLS = 720_000


def build(schema: Schema, origin: int, length: int, attrs: Mapping[str, Any]) -> dict[str, bytes]:
    """The objects of a store without data, by key. The root, which alone makes them visible, comes last."""
    objects: dict[str, Any] = {}
    described = {
        "Conventions": "CF-1.10",
        **schema.attrs,
        **attrs,
        "format_version": FORMAT_VERSION,
        "software": f"drift-cloud {__version__}",
        "layout": json.dumps(
            {**schema.outline(), "origin": origin, "length": length, "chunk_steps": schema.chunk_steps}
        ),
    }
    group = zarr.create_group(MemoryStore(objects), attributes=described)
    _add_axis(group, schema, origin, length)
    coordinates = _add_grid(group, schema)
    for dim, labels in schema.labels.items():
        _add_values(group, dim, np.array(labels, object if isinstance(labels[0], str) else "int16"), (dim,), {})
    for variable in schema.variables:
        # A map that is taken out of a simulated store must still say so.
        remark = {"comment": described["comment"]} if "comment" in described else {}
        _add_variable(
            group, schema, replace(variable, attrs={**remark, **variable.attrs}), length, f"{coordinates} state"
        )
    for name, blank in DayLog.blank(origin, 0).arrays().items():
        described = {"long_name": "how the processing of each step ended", **flag_attributes(State)}
        group.create_array(
            LOG_ARRAYS[name],
            shape=(length,),
            chunks=(_PROVENANCE_CHUNK if name == "provenance" else AXIS_CHUNK,),
            dtype=str if blank.dtype == object else blank.dtype,
            compressors=_compressors(),
            dimension_names=(schema.axis,),
            attributes=described if name == "state" else {},
        )
    with warnings.catch_warnings():
        # Consolidated metadata is not yet in the Zarr 3 specification, but xarray warns without it.
        warnings.simplefilter("ignore")
        zarr.consolidate_metadata(group.store)
    root = objects.pop(ROOT)
    return {key: content.to_bytes() for key, content in (objects | {SPARE_ROOT: root, ROOT: root}).items()}


def time_axis(origin: int, length: int, span_days: int | None) -> dict[str, np.ndarray]:
    """Each day's noon and, with a span, its bounds."""
    seconds = int(noon(date.fromordinal(origin))) + DAY_SECONDS * np.arange(length, dtype="int64")
    bounds = {"time_bnds": np.stack([seconds - span_days * DAY_SECONDS, seconds], axis=1)} if span_days else {}
    return {"time": seconds, **bounds}


def blank_object(schema: Schema, variable: Variable) -> bytes:
    """One chunk of a variable, or of one of its labels, with nothing in it."""
    objects: dict[str, Any] = {}
    array = _add_variable(zarr.create_group(MemoryStore(objects)), schema, variable, schema.chunk_steps, "")
    array.with_config({"write_empty_chunks": True})[...] = variable.fill
    return bytes(objects[f"{variable.name}/c{'/0' * array.ndim}"].to_bytes())


def _compressors(shuffle: bool = False) -> list[Any]:
    """LZ4 takes half the time of Zstandard, which would otherwise be the largest cost of several stages."""
    return [BloscCodec(cname="lz4", clevel=5, shuffle="shuffle" if shuffle else "noshuffle"), Crc32cCodec()]


def _add_values(
    group: zarr.Group, name: str, values: np.ndarray, dims: tuple[str, ...], attrs: dict[str, Any], grows: bool = False
) -> None:
    array = group.create_array(
        name,
        shape=values.shape,
        chunks=(AXIS_CHUNK, *values.shape[1:]) if grows else values.shape,
        dtype=str if values.dtype == object else values.dtype,
        compressors=_compressors(),
        dimension_names=dims,
        attributes=attrs,
        config={"write_empty_chunks": True},
    )
    array[...] = values


def _add_axis(group: zarr.Group, schema: Schema, origin: int, length: int) -> None:
    if schema.axis == "month":
        _add_values(group, "month", np.arange(1, 13, dtype="int16"), ("month",), {"long_name": "calendar month"})
        return
    axis = time_axis(origin, length, schema.span_days)
    attrs = {"standard_name": "time", "axis": "T", "units": TIME_UNITS, "calendar": "standard"}
    if schema.span_days:
        attrs["bounds"] = "time_bnds"
        _add_values(group, "time_bnds", axis["time_bnds"], ("time", "nv"), {}, grows=True)
    _add_values(group, "time", axis["time"], ("time",), attrs, grows=True)


def _add_grid(group: zarr.Group, schema: Schema) -> str:
    """Returns the names of the auxiliary coordinates."""
    grid = schema.grid
    for axis, values in (("x", grid.x), ("y", grid.y)):
        attrs = {"standard_name": f"projection_{axis}_coordinate", "units": "km", "axis": axis.upper()}
        _add_values(group, f"{axis}c", values, (f"{axis}c",), attrs)
    _add_values(group, "crs", np.array(0, "int32"), (), grid.mapping_attributes())
    if grid.shape[0] * grid.shape[1] > _MOST_GEOLOCATED_CELLS:
        return "crs"
    longitude, latitude = (values.astype("float32") for values in grid.longitudes_latitudes())
    _add_values(group, "lon", longitude, ("yc", "xc"), {"standard_name": "longitude", "units": "degrees_east"})
    _add_values(group, "lat", latitude, ("yc", "xc"), {"standard_name": "latitude", "units": "degrees_north"})
    return "crs lat lon"


def _add_variable(group: zarr.Group, schema: Schema, variable: Variable, length: int, coordinates: str) -> zarr.Array:
    attrs = {**variable.attrs, "grid_mapping": "crs", "coordinates": coordinates}
    if variable.scale is not None:
        attrs["_FillValue"] = variable.fill
        if variable.scale != 1:
            attrs["scale_factor"] = variable.scale
    one_map = (*((1,) if variable.along else ()), *schema.grid.shape)
    whole = (schema.chunk_steps, *one_map)
    sharded = schema.chunk_steps > 1 and np.prod(schema.grid.shape) > _LARGE_MAP_CELLS
    return group.create_array(
        variable.name,
        shape=(length, *schema.step_shape(variable)),
        chunks=(1, *one_map) if sharded else whole,
        shards=whole if sharded else None,
        dtype=variable.dtype,
        fill_value=variable.fill,
        compressors=_compressors(variable.shuffle),
        dimension_names=(schema.axis, *((variable.along,) if variable.along else ()), "yc", "xc"),
        attributes=attrs,
    )
