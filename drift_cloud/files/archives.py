"""Packed files: gzip and bzip2 hold one, and a zip holds several that are joined. A zip or tar may hold GIS files."""

from __future__ import annotations

import bz2
import gzip
import io
import tarfile
import zipfile
from collections.abc import Callable
from typing import IO, Any

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.files.array import Array
from drift_cloud.files.clock import Clock
from drift_cloud.files.shapes import holds_shapes
from drift_cloud.lazy import xr
from drift_cloud.seasons import TIME_UNITS

_PACKINGS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open}
_ZIP = b"PK\x03\x04"
_PIECE_BYTES = 2**24
_MOST_UNPACKED_BYTES = 4 * 2**30
_TIMES = ("valid_time", "time")


def is_packed(head: bytes) -> bool:
    return head.startswith((*_PACKINGS, _ZIP))


def unpacked(label: str, content: bytes) -> io.BytesIO | xr.Dataset | dict[str, bytes]:
    """One file, the join of several, or the members of an archive of GIS files."""
    for signature, open_packed in _PACKINGS.items():
        if content.startswith(signature):
            return _read_whole(label, open_packed(io.BytesIO(content)))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.filename.startswith("__MACOSX")]
        if sum(member.file_size for member in members) > _MOST_UNPACKED_BYTES:
            raise _too_large(label)
        parts = {member.filename: _read_whole(label, archive.open(member)) for member in members}
    gribs = [part.getvalue() for part in parts.values() if part.getbuffer()[:4] == b"GRIB"]
    names = [name for name, part in parts.items() if bytes(part.getbuffer()[:4]).startswith((b"\x89HDF", b"CDF"))]
    if not (gribs or names) and holds_shapes(files := {name: part.getvalue() for name, part in parts.items()}):
        return files
    if bool(gribs) == bool(names):
        held = "both netCDF and GRIB files" if gribs else "no netCDF or GRIB file, shapefile or GeoPackage"
        raise FileError(label, f"is a zip archive with {held} in it; unpack it first")
    if gribs:
        return io.BytesIO(b"".join(gribs))
    # The Climate Data Store zips a file for each stream, and the atmosphere's comes first.
    names.sort(key=lambda name: ("oper" not in name, "instant" not in name, name))
    return parts[names[0]] if len(names) == 1 else _joined(label, {name: parts[name] for name in names})


def tar_members(content: bytes) -> dict[str, bytes]:
    """The plain files of a tar. Anything else has none."""
    if content[257:262] != b"ustar":
        return {}
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        plain = (member for member in archive if member.isfile() and not member.issparse())
        return {member.name: content[member.offset_data : member.offset_data + member.size] for member in plain}


def _read_whole(label: str, packed: IO[bytes]) -> io.BytesIO:
    whole = io.BytesIO()
    for piece in iter(lambda: packed.read(_PIECE_BYTES), b""):
        whole.write(piece)
        if whole.tell() > _MOST_UNPACKED_BYTES:
            raise _too_large(label)
    whole.seek(0)
    return whole


def _too_large(label: str) -> FileError:
    return FileError(label, "unpacks to more than 4 GiB; unpack it first")


def _joined(label: str, parts: dict[str, io.BytesIO]) -> xr.Dataset:
    """Members may differ in their times and their fields. Each has its own packing, so all are decoded."""
    members = {name: _decoded(label, part) for name, part in parts.items()}
    first = next(iter(members.values()))
    time = next((name for name in _TIMES if name in first.coords), None)
    by_fields: dict[frozenset[Any], list[xr.Dataset]] = {}
    for name, member in members.items():
        is_alike = all(first.indexes.get(dim, index[:0]).equals(index) for dim, index in _axes(member).items())
        if is_alike and (time is None or time in member.coords):
            by_fields.setdefault(frozenset(member.data_vars), []).append(member)
        elif not first.data_vars.keys().isdisjoint(member.data_vars):
            raise FileError(label, f"its member {name} lies on other axes than the first; unpack it first")
    try:
        series = [_in_time(group, time) for group in by_fields.values()]
        # What describes each time, as ECMWF's `expver` does, may differ between the fields.
        labels = [name for name, values in first.coords.items() if name != time and values.dims == (time,)]
        return xr.merge([part.drop_vars(labels, errors="ignore") for part in series], "no_conflicts", "outer")
    except ValueError:
        raise FileError(label, "its members contradict each other in values or units; unpack it first") from None


def _decoded(label: str, part: io.BytesIO) -> xr.Dataset:
    """Unpacked, and with all times and their bounds on the record's clock."""
    member = xr.load_dataset(part, decode_times=False, decode_timedelta=False)
    times = {name: Array(Account(label), str(name), variable) for name, variable in member.variables.items()}
    clocks: dict[Any, Clock] = {name: array.clock for name, array in times.items() if array.is_time}
    clocks = {times[name].attrs.text("bounds"): clock for name, clock in clocks.items()} | clocks
    for name in clocks.keys() & times.keys():
        attrs = member[name].attrs | {"units": TIME_UNITS, "calendar": "standard"}
        member[name] = member[name].dims, clocks[name].seconds(member[name].values.astype(float)), attrs
    return member


def _axes(dataset: xr.Dataset) -> dict[Any, Any]:
    return {dim: index for dim, index in dataset.indexes.items() if dim not in _TIMES}


def _in_time(group: list[xr.Dataset], time: str | None) -> xr.Dataset:
    if time is None:
        return xr.merge(group, "no_conflicts", "exact")
    if len({str([values.attrs.get("units") for _, values in sorted(member.items())]) for member in group}) > 1:
        raise ValueError("units")
    varying: Any = "minimal" if time in group[0].dims else "all"
    joined = xr.concat(group, time, data_vars=varying, coords="minimal", compat="override", join="exact")
    return joined.drop_duplicates(time).sortby(time)
