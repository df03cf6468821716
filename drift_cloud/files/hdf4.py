"""HDF4 and HDF-EOS2 files, as named arrays. A swath's or grid's fields are named `swath/field`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from drift_cloud.errors import import_extra


@dataclass(frozen=True)
class Field:
    shape: tuple[int, ...]
    attrs: Mapping[str, Any]
    load: Callable[[], Any]

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(f"length_{size}" for size in self.shape)

    def __getitem__(self, index: Any) -> np.ndarray:
        return np.asarray(np.asarray(self.load()).reshape(self.shape)[index])


class Hdf4File:
    def __init__(self, path: str, stack: ExitStack) -> None:
        arrays, files, *_ = (import_extra(f"pyhdf.{name}", "hdf4") for name in ("SD", "HDF", "V", "VS"))
        self._tags, self._arrays, file = files.HC, arrays.SD(path), files.HDF(path)
        self._groups, self._tables = file.vgstart(), file.vstart()
        for close in (self._arrays.end, file.close, self._groups.end, self._tables.end):
            stack.callback(close)
        self.attrs: Mapping[str, Any] = self._arrays.attributes()
        self.variables = {
            f"{structure}/{name}": field
            for structure, members in self._structures()
            for name, field in self._fields(members)
        } or dict(map(self._array, range(self._arrays.info()[0])))

    def _structures(self) -> Iterator[tuple[str, list[tuple[int, int]]]]:
        reference = -1
        while True:
            try:
                reference = self._groups.getid(reference)
            except import_extra("pyhdf.error", "hdf4").HDF4Error:
                # The library's only way to say that there are no more.
                return
            name, kind, members = self._group(reference)
            if kind in ("SWATH", "GRID"):
                yield name, members

    def _group(self, reference: int) -> tuple[str, str, list[tuple[int, int]]]:
        group = self._groups.attach(reference)
        try:
            return group._name, group._class, group.tagrefs()
        finally:
            group.detach()

    def _fields(self, members: list[tuple[int, int]]) -> Iterator[tuple[str, Field]]:
        for tag, reference in members:
            if tag == self._tags.DFTAG_VG:
                name, _, inner = self._group(reference)
                yield from self._fields(inner) if name.endswith("Fields") else ()
            elif tag == self._tags.DFTAG_NDG:
                yield self._array(self._arrays.reftoindex(reference))
            elif tag == self._tags.DFTAG_VH:
                # HDF-EOS keeps fields of one dimension as tables.
                table = self._tables.attach(reference)
                values, name = np.ravel(table[:]), table._name
                table.detach()
                yield name, Field(values.shape, {}, values.copy)

    def _array(self, index: int) -> tuple[str, Field]:
        array = self._arrays.select(index)
        (name, _, shape, *_), attrs = array.info(), array.attributes()
        array.endaccess()
        return name, Field(tuple(np.atleast_1d(shape).tolist()), attrs, partial(self._load, index))

    def _load(self, index: int) -> np.ndarray:
        array = self._arrays.select(index)
        try:
            return np.asarray(array.get())
        finally:
            array.endaccess()
