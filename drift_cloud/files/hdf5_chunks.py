"""Deflated HDF5 chunks, inflated with libdeflate: twice as fast as the zlib inside h5py, which reads all the rest."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import deflate
import h5py
import numpy as np

# Told which byte ranges of a remote file are about to be read, in order.
Prefetch = Callable[[Sequence[range]], None]

_DEFLATED, _SHUFFLED = (h5py.h5z.FILTER_DEFLATE,), (h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE)
# Below this, Python's cost for each chunk outweighs the gain.
_LEAST_CHUNK_BYTES = 2**13
# Finding where chunks lie takes the dataset's whole index, which is worth its requests only for such a share of them.
_LEAST_PREFETCHED_SHARE = 0.125


def read_dataset(dataset: h5py.Dataset, index: Any, prefetch: Prefetch | None = None) -> np.ndarray:
    """What `dataset[index]` gives."""
    chunks = dataset.chunks
    box = _box(index, dataset.shape) if chunks else None
    if box is not None and _is_worth_inflating_here(box, chunks, dataset.dtype):
        filters, is_plain = _filters(dataset), dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
        if filters in (_DEFLATED, _SHUFFLED) and is_plain:
            if prefetch is not None:
                prefetch(_byte_ranges(dataset, box))
            if (values := _inflate(dataset, box, filters == _SHUFFLED)) is not None:
                return values.reshape(np.broadcast_to(0, dataset.shape)[index].shape)
    return np.asarray(dataset[index])


def _box(index: Any, shape: tuple[int, ...]) -> list[range] | None:
    """The stretch along each axis, if the index is that simple."""
    index = () if index is Ellipsis else index
    parts = index if isinstance(index, tuple) else (index,)
    if len(parts) > len(shape):
        return None
    box = []
    for axis, size in enumerate(shape):
        part = parts[axis] if axis < len(parts) else slice(None)
        if isinstance(part, int | np.integer) and 0 <= part < size:
            part = slice(part, part + 1)
        if not isinstance(part, slice) or (part.step or 1) < 0 or not range(size)[part]:
            return None
        box.append(range(size)[part])
    return box


def _is_worth_inflating_here(box: Sequence[range], chunks: Sequence[int], dtype: np.dtype) -> bool:
    axes = list(zip(box, chunks, strict=True))
    # HDF5 keeps the last chunks, so it is quicker when one step after another is taken from the same.
    is_one_step = any(len(stretch) == 1 < length for stretch, length in axes)
    leaps_chunks = any(stretch.step > length for stretch, length in axes)
    is_large = math.prod(chunks) * dtype.itemsize >= _LEAST_CHUNK_BYTES
    return dtype.kind in "iuf" and is_large and not (is_one_step or leaps_chunks)


def _filters(dataset: h5py.Dataset) -> tuple[int, ...]:
    properties = dataset.id.get_create_plist()
    return tuple(properties.get_filter(number)[0] for number in range(properties.get_nfilters()))


def _corners(box: Sequence[range], chunks: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """The first element of each chunk that the box touches."""
    axes = (range(part.start - part.start % size, part[-1] + 1, size) for part, size in zip(box, chunks, strict=True))
    return itertools.product(*axes)


def _byte_ranges(dataset: h5py.Dataset, box: Sequence[range]) -> list[range]:
    wanted = list(_corners(box, dataset.chunks))
    if len(wanted) < 2 or len(wanted) * math.prod(dataset.chunks) < _LEAST_PREFETCHED_SHARE * dataset.size:
        return []
    stored: list[Any] = []
    if hasattr(dataset.id, "chunk_iter"):
        dataset.id.chunk_iter(stored.append)
    else:
        # h5py lacks the quick way when it is built on an older HDF5, such as Debian 12's.
        stored = [dataset.id.get_chunk_info_by_coord(corner) for corner in wanted]
    ranges = {each.chunk_offset: range(each.byte_offset, each.byte_offset + each.size) for each in stored if each.size}
    return [ranges[corner] for corner in wanted if corner in ranges]


def _inflate(dataset: h5py.Dataset, box: Sequence[range], is_shuffled: bool) -> np.ndarray | None:
    """None if a chunk was never written, skipped a filter or is damaged. h5py knows what to make of those."""
    chunks, dtype = dataset.chunks, dataset.dtype
    size = math.prod(chunks) * dtype.itemsize
    values = np.empty([len(stretch) for stretch in box], dtype)
    for corner in _corners(box, chunks):
        try:
            skipped_filters, deflated = dataset.id.read_direct_chunk(corner)
            inflated = deflate.zlib_decompress(deflated, size)
        except (OSError, RuntimeError, deflate.DeflateError):
            return None
        if skipped_filters or len(inflated) != size:
            return None
        chunk = np.frombuffer(_unshuffled(inflated, dtype.itemsize) if is_shuffled else inflated, dtype).reshape(chunks)
        source, target = [], []
        for stretch, first, length in zip(box, corner, chunks, strict=True):
            target.append(slice(bisect_left(stretch, first), bisect_left(stretch, first + length)))
            inside = stretch[target[-1]]
            source.append(slice(inside.start - first, inside.stop - first, inside.step))
        part = chunk[tuple(source)]
        if part.size == chunk.size == values.size:
            return chunk
        values[tuple(target)] = part
    return values


def _unshuffled(shuffled: bytearray, item_bytes: int) -> np.ndarray:
    """The filter stores all first bytes, then all second ones, and so on."""
    planes = np.frombuffer(shuffled, np.uint8).reshape(item_bytes, -1)
    items = np.empty(planes.shape[::-1], np.uint8)
    # A plane at a time is several times as quick as one transposed copy.
    for place, plane in enumerate(planes):
        items[:, place] = plane
    return items
