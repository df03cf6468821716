"""Zarr's shards of large maps, compressed a step at a time.

The zarr library can only write a shard from a whole chunk's maps, all in memory, and takes five times as long as their
compression does. It reads what is made here, which is byte for byte what it would have written.
"""

from collections.abc import Mapping
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc

_SHUFFLES = {"noshuffle": Blosc.NOSHUFFLE, "shuffle": Blosc.SHUFFLE}
_ABSENT = np.iinfo(np.uint64).max


class Shards:
    """One chunk of a variable, by row. It stands in for an array (row, label, y, x) or (row, y, x)."""

    def __init__(self, blank: np.ndarray, rows: int, chunk_steps: int, blosc: Mapping[str, Any]) -> None:
        """`blank` is a step with nothing in it. A store's last chunk may have fewer `rows` than `chunk_steps`."""
        self._codec = Blosc(blosc["cname"], blosc["clevel"], _SHUFFLES[blosc["shuffle"]], blosc["blocksize"])
        self._blank, self._chunk_steps = blank, chunk_steps
        self._rows: list[list[bytes] | None] = [None] * rows

    def __getitem__(self, row: int) -> np.ndarray:
        if (encoded := self._rows[row]) is None:
            return self._blank
        content = b"".join(self._codec.decode(each[:-4]) for each in encoded)
        return np.frombuffer(content, self._blank.dtype).reshape(self._blank.shape)

    def __setitem__(self, row: int, maps: np.ndarray) -> None:
        self._rows[row] = self._encoded(maps)

    def objects(self) -> list[bytes]:
        """One for each label: its maps, and then where each of them starts and how long it is."""
        blank = self._encoded(self._blank) if None in self._rows else []
        objects = []
        for maps in zip(*(encoded or blank for encoded in self._rows), strict=True):
            lengths = np.array([len(each) for each in maps])
            index = np.full((self._chunk_steps, 2), _ABSENT, "<u8")
            index[: len(maps)] = np.column_stack([lengths.cumsum() - lengths, lengths])
            objects.append(b"".join([*maps, _with_checksum(index.tobytes())]))
        return objects

    def _encoded(self, maps: np.ndarray) -> list[bytes]:
        shape, dtype = self._blank.shape, self._blank.dtype.newbyteorder("<")
        by_label = np.ascontiguousarray(np.broadcast_to(maps, shape), dtype).reshape(-1, *shape[-2:])
        return [_with_checksum(self._codec.encode(each)) for each in by_label]


def blosc_of_shards(codecs: Any) -> Mapping[str, Any] | None:
    """The compressor's settings, if these codecs of an array are shards as `skeleton` lays them out."""
    match codecs:
        case [
            {
                "name": "sharding_indexed",
                "configuration": {
                    "codecs": [{"name": "bytes"}, {"name": "blosc", "configuration": blosc}, {"name": "crc32c"}],
                    "index_codecs": [{"name": "bytes"}, {"name": "crc32c"}],
                    "index_location": "end",
                },
            }
        ]:
            return dict(blosc)
    return None


def _with_checksum(content: bytes) -> bytes:
    return content + google_crc32c.value(content).to_bytes(4, "little")
