"""One view of HDF4, HDF5, netCDF, Zarr and GRIB: named arrays with attributes, unpacked by the CF rules."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NoReturn

import cftime
import h5py
import numpy as np
import xarray as xr

from drift_cloud.errors import FileError, UnreadableFileError
from drift_cloud.files.hdf4 import Hdf4File
from drift_cloud.seasons import EPOCH

_UNIT_SECONDS = {"nano": 1e-9, "micr": 1e-6, "mill": 1e-3, "s": 1.0, "m": 60.0, "h": 3600.0, "d": 86400.0}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")


class Attributes(Mapping[str, Any]):
    """Attributes read on demand, as plain text, numbers or arrays however the file wraps them."""

    def __init__(self, raw: Mapping[Any, Any]) -> None:
        self._raw = raw
        self._known: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._known:
            if name not in self._raw:
                raise KeyError(name)
            self._known[name] = self._plain(self._raw[name])
        return self._known[name]

    @staticmethod
    def _plain(value: Any) -> Any:
        if isinstance(value, h5py.Empty):
            return ""
        if isinstance(value, np.ndarray | list) and np.size(value) == 1:
            value = np.ravel(value)[0]
        return value.decode(errors="replace").strip("\0") if isinstance(value, bytes) else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._raw)

    def __len__(self) -> int:
        return len(self._raw)

    def text(self, name: str) -> str:
        return str(self.get(name, "")).strip()


class Array:
    """One variable of a file. Nothing is read until asked for."""

    def __init__(self, file: str, name: str, source: Any) -> None:
        self.file, self.name, self._source = file, name, source
        self.shape: tuple[int, ...] = source.shape or ()
        self.attrs = Attributes(source.attrs)

    @cached_property
    def dims(self) -> tuple[str, ...]:
        """Dimension names. Plain HDF5 has none, so there a dimension is named for its length."""
        source = self._source
        if not isinstance(source, h5py.Dataset):
            return tuple(source.dims)
        if len(self.shape) == 1 and source.is_scale:
            return (self.name.rsplit("/", 1)[-1],)
        # One attribute holds them all, and is far quicker to read than h5py's own view of the scales.
        scales = source.attrs.get("DIMENSION_LIST", [()] * len(self.shape))
        names = (h5py.h5r.get_name(scale[0], source.id) if len(scale) else None for scale in scales)
        named = zip(names, self.shape, strict=True)
        return tuple(name.decode().rsplit("/", 1)[-1] if name else f"length_{size}" for name, size in named)

    def chunk_length(self, dim: str) -> int:
        """How many steps along a dimension are compressed together."""
        source = self._source
        chunks = source.chunks if isinstance(source, h5py.Dataset) else getattr(source, "encoding", {}).get("chunks")
        return int(chunks[self.dims.index(dim)]) if chunks and dim in self.dims else 1

    @property
    def is_placeholder(self) -> bool:
        """netCDF-4 keeps a dimension that has no coordinate as an HDF5 dataset without values."""
        return self.attrs.text("NAME").startswith("This is a netCDF dimension")

    @property
    def is_time(self) -> bool:
        return " since " in self.attrs.text("units")

    def raw(self, index: Any = ...) -> np.ndarray:
        """The values as stored."""
        return self._unsigned(np.asarray(self._source[index]))

    def values(self, index: Any = ..., dtype: Any = np.float32) -> np.ndarray:
        """Physical values, NaN for fill, flag codes and anything outside the valid range."""
        raw, attrs = self.raw(index), self.attrs
        values = raw.astype(dtype)
        packed = "scale_factor" in attrs or "add_offset" in attrs
        if packed:
            values *= float(attrs.get("scale_factor", 1))
            values += float(attrs.get("add_offset", 0))
        bad = np.abs(raw) > 9e36 if raw.dtype.kind == "f" else np.zeros(raw.shape, bool)
        for name in ("_FillValue", "missing_value"):
            if name in attrs and not isinstance(attrs[name], str):
                for fill in np.ravel(attrs[name]):
                    bad |= raw == np.asarray(fill).astype(raw.dtype)
        limits = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
        for limit, outside in zip(limits if np.size(limits) == 2 else (), (np.less, np.greater), strict=False):
            if limit is not None and not isinstance(limit, str):
                # CF wants limits in packed units, but real limits on packed integers are physical ones.
                physical = packed and raw.dtype.kind != "f" and np.asarray(limit).dtype.kind == "f"
                bad |= outside(values if physical else raw, self._unsigned(np.asarray(limit)))
        values[bad] = np.nan
        return values

    def seconds(self, index: Any = ..., like: "Array | None" = None) -> np.ndarray:
        """Times as seconds since the record's epoch. Bounds take their units from the coordinate, `like`."""
        attrs = (self if self.is_time or like is None else like).attrs
        try:
            epoch, unit = _clock(attrs.text("units"), attrs.text("calendar").lower() or "standard")
        except (ValueError, TypeError):
            found = f"units '{attrs.text('units')}', calendar '{attrs.text('calendar') or 'standard'}'"
            raise FileError(self.file, f"'{self.name}' is not a CF time on a real calendar ({found})") from None
        return (self.values(index, np.float64) - epoch) * unit

    def _unsigned(self, raw: np.ndarray) -> np.ndarray:
        if raw.dtype.kind == "i" and self.attrs.text("_Unsigned") == "true":
            return raw.astype(f"u{raw.dtype.itemsize}")
        return raw


class Container:
    """An open file. Arrays inside groups are named by their path."""

    def __init__(self, file: str, source: h5py.File | xr.Dataset | Hdf4File | None, content: bytes = b"") -> None:
        self.file, self.content = file, content
        self._source: Any = source if source is not None else xr.Dataset()
        self._arrays: dict[str, Array] = {}
        self.attrs = Attributes(self._source.attrs)

    @property
    def name(self) -> str:
        return self.file.rsplit("/", 1)[-1]

    @cached_property
    def names(self) -> list[str]:
        if isinstance(self._source, xr.Dataset | Hdf4File):
            return [str(name) for name in self._source.variables]
        names: list[str] = []
        self._source.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
        return names

    @cached_property
    def root_names(self) -> list[str]:
        """The names outside any group. Unlike `names`, these need no variable's header."""
        return list(self._source) if isinstance(self._source, h5py.File) else self.names

    def __contains__(self, name: str) -> bool:
        if isinstance(self._source, xr.Dataset | Hdf4File):
            return name in self._source.variables
        if name and name not in self._arrays and isinstance(item := self._source.get(name), h5py.Dataset):
            self._arrays[name] = Array(self.file, name, item)
        return name in self._arrays

    def __getitem__(self, name: str) -> Array:
        if name not in self:
            self.refuse(f"has no variable '{name}'; it has {', '.join(self.names[:40]) or 'none'}")
        if name not in self._arrays:
            self._arrays[name] = Array(self.file, name, self._source.variables[name])
        return self._arrays[name]

    def refuse(self, cause: str) -> NoReturn:
        """Say why a sound file will not do. One of no known format is more likely damaged than mistaken."""
        if self.content:
            raise UnreadableFileError(self.file, "is not netCDF, HDF5, GRIB or any other format that is known")
        raise FileError(self.file, cause)

    def arrays(self) -> Iterator[Array]:
        yield from (self[name] for name in self.names if not self[name].is_placeholder)

    def beside(self, array: Array, name: str) -> Array | None:
        """The variable that `array` refers to by name: in its own group, or else the nearest one above."""
        groups = array.name.split("/")[:-1]
        paths = ("/".join([*groups[:depth], name]) for depth in range(len(groups), -1, -1))
        return next((self[path] for path in paths if path in self and not self[path].is_placeholder), None)

    def standard_error_of(self, array: Array, usual_names: Sequence[str] = ()) -> Array | None:
        """The variable with an array's uncertainty: under a usual name, or else as CF links it."""
        linked = (self.beside(array, name) for name in array.attrs.text("ancillary_variables").split())
        errors = (other for other in linked if other and other.attrs.text("standard_name").endswith("standard_error"))
        return next((self[name] for name in usual_names if name in self), None) or next(errors, None)

    def time_along(self, array: Array) -> Array | None:
        """The times that vary along an array's dimensions, as those of a swath's scans do."""
        return next((other for other in self.coordinates_of(array) if other.is_time and other.shape), None)

    def coordinates_of(self, array: Array) -> Iterator[Array]:
        """Variables that lie along an array's dimensions: those it names first, then any other."""
        named = (self.beside(array, name) for name in (*array.attrs.text("coordinates").split(), *array.dims))
        for candidates in (named, self.arrays()):
            for other in candidates:
                if other is not None and other is not array and set(other.dims) <= set(array.dims):
                    yield other


@lru_cache(maxsize=256)
def _clock(units: str, calendar: str) -> tuple[float, float]:
    """The record's epoch in these units, and one unit in seconds."""
    match = re.fullmatch(r"(\w+) since (.+)", units)
    if match is None or calendar not in _REAL_CALENDARS or match[1].lower().startswith(("mo", "y")):
        raise ValueError(units)
    word = match[1].lower()
    unit = _UNIT_SECONDS.get(word[:4]) or _UNIT_SECONDS.get(word[0])
    if unit is None:
        raise ValueError(units)
    epoch = cftime.datetime(EPOCH.year, EPOCH.month, EPOCH.day, calendar=calendar)
    return float(cftime.date2num(epoch, f"seconds since {match[2]}", calendar)) / unit, unit
