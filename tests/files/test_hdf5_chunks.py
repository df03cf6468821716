"""Chunks that are inflated with libdeflate must read as they do with h5py."""

import zlib

import deflate
import h5py
import numpy as np
import pytest

from drift_cloud.errors import UnreadableFileError
from drift_cloud.files.hdf5_chunks import read_dataset
from drift_cloud.files.opening import InputFile, with_file

VALUES = np.random.default_rng(0).integers(0, 100, (3, 230, 170))
INDICES = [..., (), 1, -1, np.s_[1:], np.s_[:, 31:-31], np.s_[2, 100:200, 5:], np.s_[0, ::2], np.s_[:, 5:5], [0, 2]]
INDICES += [np.s_[:, 3:200:7, 1::2], np.s_[::2, ::150], np.s_[:, 1:102:100]]


@pytest.fixture
def file(tmp_path):
    with h5py.File(tmp_path / "file.h5", "w") as opened:
        yield opened


@pytest.fixture
def inflated(monkeypatch):
    sizes, inflate = [], deflate.zlib_decompress
    monkeypatch.setattr(deflate, "zlib_decompress", lambda data, size: sizes.append(size) or inflate(data, size))
    return sizes


def assert_as_h5py(dataset):
    for index in INDICES:
        found = read_dataset(dataset, index)
        np.testing.assert_array_equal(found, dataset[index], strict=True)
        assert found.flags.writeable


@pytest.mark.parametrize("dtype", ["i1", "<u2", ">i2", "<f4", ">f8"])
@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("chunks", [(1, 100, 100), (2, 64, 170), VALUES.shape])
def test_deflated_chunks_read_as_with_h5py(file, inflated, dtype, shuffle, chunks):
    assert_as_h5py(file.create_dataset("a", data=VALUES.astype(dtype), chunks=chunks, compression=1, shuffle=shuffle))
    assert inflated


@pytest.mark.parametrize(
    "filters",
    [{}, {"compression": "lzf"}, {"compression": 1, "fletcher32": True}, {"compression": 1, "scaleoffset": 0}],
)
def test_other_filters_are_left_to_h5py(file, inflated, filters):
    assert_as_h5py(file.create_dataset("a", data=VALUES, chunks=(1, 100, 100), **filters))
    assert not inflated


def test_a_chunk_that_was_never_written_or_skipped_a_filter_reads_as_with_h5py(file):
    layout = {"chunks": (1, 100, 100), "compression": 1, "shuffle": True}
    sparse = file.create_dataset("sparse", VALUES.shape, "i4", fillvalue=-9, **layout)
    sparse[0] = VALUES[0]
    assert_as_h5py(sparse)
    assert (read_dataset(sparse, 1) == -9).all()
    mixed = file.create_dataset("mixed", data=VALUES.astype("i4"), **layout)
    mixed.id.write_direct_chunk((0, 0, 0), zlib.compress(VALUES[0, :100, :100].astype("i4").tobytes()), filter_mask=1)
    # HDF5 remembers the chunk's old mask until the dataset is closed.
    del mixed
    np.testing.assert_array_equal(read_dataset(file["mixed"], ...), VALUES)


def test_only_the_chunks_that_are_asked_for_are_inflated(file, inflated):
    read_dataset(file.create_dataset("a", data=VALUES, chunks=(1, 100, 170), compression=1), np.s_[1, 90:110])
    assert len(inflated) == 2


def test_a_damaged_chunk_is_an_error_that_names_the_file(file):
    chunk = file.create_dataset("a", data=VALUES, chunks=(1, 100, 100), compression=1).id.get_chunk_info(4)
    path = file.filename
    file.close()
    with open(path, "r+b") as stream:
        stream.seek(chunk.byte_offset + chunk.size // 2)
        stream.write(bytes(4))
    with pytest.raises(UnreadableFileError, match=r"file\.h5"):
        with_file(InputFile(path), lambda container: container["a"].raw())
