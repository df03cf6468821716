"""Opening an input through fsspec. What it is comes from its first bytes, not from its name."""

from __future__ import annotations

import io
import os
import shutil
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import IO, Any, TypeVar

import h5py

from drift_cloud.errors import FileError, RequestError, UnreadableFileError
from drift_cloud.files import archives, geotiff, grib, shapes
from drift_cloud.files.cache import CachedParts
from drift_cloud.files.container import Container
from drift_cloud.files.hdf4 import Hdf4File
from drift_cloud.files.locations import Location, is_remote
from drift_cloud.files.remote_file import open_remote
from drift_cloud.files.zarr_stores import zarr_store
from drift_cloud.lazy import xr

Result = TypeVar("Result")

PRELIMINARY = "preliminary"
_FILE_LIBRARIES = ("h5py", "pyhdf", "netCDF4", "cfgrib", "zarr")
_PIECE_BYTES = 2**24
_MOST_PLAIN_BYTES = 2**30


@dataclass(frozen=True, slots=True, repr=False)
class InputFile(Location):
    """`stamp` changes when the file is replaced. `size` is None if not known, and for a Zarr store.

    `modified`, in seconds since 1970, and `revision` serve planning only and do not travel to the workers. A table has
    a revision for the one day that it was listed for, which changes only with that day's rows.
    """

    stamp: str = ""
    size: int | None = None
    modified: float | None = field(default=None, compare=False)
    cache_folder: str | None = field(default=None, compare=False)
    revision: str = field(default="", compare=False)

    def cached_parts(self) -> CachedParts:
        return CachedParts(self.cache_folder, self, self.stamp)

    @property
    def is_preliminary(self) -> bool:
        """Whether the archive will replace the day that this file was listed for."""
        return PRELIMINARY in self.stamp

    def __reduce__(self) -> tuple[Any, ...]:
        # A plan pickles hundreds of thousands, and a dataclass's own way takes three times as long.
        return InputFile, (self.url, self.storage_options, self.stamp, self.size, None, self.cache_folder)


def with_file(file: InputFile, action: Callable[[Container], Result]) -> Result:
    with opened(file) as container:
        return action(container)


@contextmanager
def opened(file: InputFile) -> Iterator[Container]:
    """Whatever goes wrong while the file is open becomes one error that names it."""
    try:
        with ExitStack() as stack:
            yield _with_sidecars(file, _open(file, stack))
    except RequestError:
        raise
    except FileNotFoundError:
        raise UnreadableFileError(str(file), "there is no such file") from None
    except Exception as error:
        raise UnreadableFileError(str(file), _cause(error, file.explain(error))) from None


def _cause(error: Exception, explained: str) -> str:
    """Libraries that open files tell of damage with errors of any kind. In our readers, some kinds are our fault."""
    frames = [(frame.f_globals.get("__name__", ""), line) for frame, line in traceback.walk_tb(error.__traceback__)]
    ours = [(module, line) for module, line in frames if module.startswith("drift_cloud.")]
    module, line = ours[-1]
    is_in_opening = (module in (__name__, grib.__name__) and len(ours) > 1) or frames[-1][0].startswith(_FILE_LIBRARIES)
    if is_in_opening or not isinstance(error, LookupError | TypeError | AttributeError | NameError):
        return f"cannot be read ({explained})"
    return (
        f"was not understood ({explained}, in {module} line {line}). The file may be sound, and its layout one that "
        "drift-cloud does not expect; please report this"
    )


def is_zarr(folder: Location) -> bool:
    return any((folder / name).exists() for name in ("zarr.json", ".zgroup"))


def _open(file: InputFile, stack: ExitStack) -> Container:
    size = file.size
    if size is None:
        entry: dict[str, Any] = {"type": "directory"} if ".zarr" in file.name else file.info()
        if entry["type"] == "directory":
            return _open_zarr(file)
        size = entry.get("size")
    if not is_remote(file.url):
        return _identify(str(file), stack.enter_context(open(file.url, "rb")), file.url, stack)
    return _identify(str(file), stack.enter_context(open_remote(file, size, file.cached_parts())), None, stack)


def _with_sidecars(file: InputFile, container: Container) -> Container:
    if not container.content.startswith(shapes.SHAPEFILE):
        return container
    return Container(container.file, None, members=shapes.with_sidecars(file, container.content))


def _open_zarr(file: InputFile) -> Container:
    if not is_zarr(file):
        raise FileError(str(file), "is not a file or a Zarr store") if file.exists() else FileNotFoundError()
    consolidated = None if is_remote(file.url) else False
    dataset = xr.open_zarr(zarr_store(file, read_only=True), consolidated=consolidated, chunks=None, decode_cf=False)
    return Container(str(file), dataset)


def _identify(label: str, stream: IO[bytes], local_path: str | None, stack: ExitStack) -> Container:
    head = stream.read(8)
    stream.seek(0)
    if not head:
        raise UnreadableFileError(label, "is empty")
    if head.startswith(b"\x89HDF"):
        source = stack.enter_context(h5py.File(local_path or stream, "r", locking=False))
        return Container(label, source, prefetch=getattr(stream, "prefetch", None))
    if head.startswith(b"\x0e\x03\x13\x01"):
        return Container(label, Hdf4File(local_path or _copy_to_disk(stream, stack), stack))
    if head.startswith(b"CDF"):
        return Container(label, stack.enter_context(_open_classic(label, head, stream, local_path, stack)))
    if archives.is_packed(head):
        # Read at once, since the unpacker's small reads would each be a request.
        inner = archives.unpacked(label, stream.read())
        if isinstance(inner, dict):
            return Container(label, None, members=inner)
        return _identify(label, inner, None, stack) if isinstance(inner, io.BytesIO) else Container(label, inner)
    if head.startswith(b"GRIB"):
        grib.require_whole(label, stream)
        return Container(label, grib.open_grib(local_path or _copy_to_disk(stream, stack), stack))
    content = stream.read(_MOST_PLAIN_BYTES + 1)
    if len(content) > _MOST_PLAIN_BYTES:
        raise FileError(label, "is over 1 GiB and is not netCDF, HDF5 or GRIB")
    if head.startswith(geotiff.SIGNATURES):
        return Container(label, geotiff.open_geotiff(label, content), is_geotiff=True)
    if content.startswith(shapes.GEOPACKAGE):
        return Container(label, None, members={label: content})
    if shapes.holds_shapes(members := archives.tar_members(content)):
        return Container(label, None, members=members)
    return Container(label, None, content)


def _open_classic(label: str, head: bytes, stream: IO[bytes], local_path: str | None, stack: ExitStack) -> xr.Dataset:
    """netCDF before HDF5. scipy reads streams, but not the CDF5 that parallel models write."""
    if not head.startswith(b"CDF\x05"):
        try:
            return xr.open_dataset(local_path or stream, engine="scipy", decode_cf=False)
        except (ValueError, IndexError, TypeError):
            raise UnreadableFileError(label, "is netCDF, but cut off or damaged") from None
    path = local_path or _copy_to_disk(stream, stack)
    dataset = xr.open_dataset(path, engine="netcdf4", decode_cf=False)
    # The library would read zeros beyond the end.
    if dataset.nbytes > os.path.getsize(path):
        dataset.close()
        raise UnreadableFileError(label, "is netCDF, but cut off or damaged")
    return dataset


def _copy_to_disk(stream: IO[bytes], stack: ExitStack) -> str:
    path = f"{stack.enter_context(tempfile.TemporaryDirectory())}/copy"
    with open(path, "wb") as copy:
        shutil.copyfileobj(stream, copy, _PIECE_BYTES)
    return path
