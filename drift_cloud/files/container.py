"""One view of HDF4, HDF5, netCDF, Zarr, GRIB and GeoTIFF: named arrays with attributes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NoReturn

import h5py

from drift_cloud.errors import FileError, UnreadableFileError
from drift_cloud.files.account import Account
from drift_cloud.files.array import UNLISTED, Array, Attributes
from drift_cloud.files.hdf4 import Hdf4File
from drift_cloud.files.hdf5_chunks import Prefetch
from drift_cloud.lazy import xr

_COORDINATE_NAME = re.compile(r"lat(itude)?|lon(gitude)?|time|[xy]grid|\w+_(bnds|bounds)")
_UNCERTAINTY_WORDS = re.compile(r"standard_error|uncert|stdev|std|sigma|(?<![a-z])err")


class Container:
    """An open file. Arrays inside groups are named by their path.

    A shapefile or GeoPackage, packed or not, has no arrays. Its `members` are the bytes of its files, by name.
    """

    def __init__(
        self,
        file: str,
        source: h5py.File | xr.Dataset | Hdf4File | None,
        content: bytes = b"",
        prefetch: Prefetch | None = None,
        is_geotiff: bool = False,
        members: Mapping[str, bytes] | None = None,
    ) -> None:
        self.is_geotiff, self.members = is_geotiff, members or {}
        self.file, self.content, self._prefetch = file, content, prefetch
        self._source: Any = source if source is not None else SimpleNamespace(attrs={}, variables={})
        self._arrays: dict[str, Array] = {}
        self.attrs, self.account = Attributes(self._source.attrs), Account(file)

    @property
    def name(self) -> str:
        return self.file.rsplit("/", 1)[-1]

    @cached_property
    def names(self) -> list[str]:
        if not isinstance(self._source, h5py.File):
            return [str(name) for name, each in self._source.variables.items() if UNLISTED not in each.attrs]
        names: list[str] = []
        self._source.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
        return names

    @cached_property
    def root_names(self) -> list[str]:
        """The names outside any group. Unlike `names`, these need no variable's header."""
        return list(self._source) if isinstance(self._source, h5py.File) else self.names

    def __contains__(self, name: str) -> bool:
        if not isinstance(self._source, h5py.File):
            return name in self._source.variables
        if name and name not in self._arrays and isinstance(item := self._source.get(name), h5py.Dataset):
            self._arrays[name] = Array(self.account, name, item, self._prefetch)
        return name in self._arrays

    def __getitem__(self, name: str) -> Array:
        if name not in self:
            self.refuse(f"has no variable '{name}'; it has {', '.join(self.names[:40]) or 'none'}")
        if name not in self._arrays:
            self._arrays[name] = Array(self.account, name, self._source.variables[name])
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
        """The variable with an array's uncertainty: under a usual name, or else as CF links it, a total first."""
        if usual := next((self[name] for name in usual_names if name in self), None):
            return usual
        errors = {}
        for other in filter(
            None, (self.beside(array, name) for name in array.attrs.text("ancillary_variables").split())
        ):
            words = " ".join([other.name, other.attrs.text("standard_name"), other.attrs.text("long_name")]).lower()
            is_other_thing = "flag_meanings" in other.attrs or re.search("flag|variance|number|count", words)
            if _UNCERTAINTY_WORDS.search(words) and not is_other_thing:
                errors[other] = ("total" not in words, "standard_error" not in words)
        return min(errors, key=errors.__getitem__, default=None)

    @cached_property
    def is_without_data(self) -> bool:
        """Agencies issue such a file, with only its axes, for a day on which nothing was observed."""
        others = (array for array in self.arrays() if len(array.shape) > 1 or array.dims not in ((), (array.name,)))
        return not (self.content or self.members) and all(_COORDINATE_NAME.fullmatch(array.name) for array in others)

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
