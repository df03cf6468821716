"""The surface fields of a GRIB file, as one Dataset."""

from __future__ import annotations

import io
import tempfile
from contextlib import ExitStack
from typing import IO

from drift_cloud.errors import UnreadableFileError, import_extra
from drift_cloud.lazy import xr

_MOST_PADDING_BYTES = 2**16
# ERA5's surface analyses that we use.
_PARAMETERS = (34, 78, 137, 151, 165, 166, 167, 235)


def require_whole(label: str, stream: IO[bytes]) -> None:
    """cfgrib would read the messages before a cut without a word. Each ends in 7777, and perhaps some padding."""
    stream.seek(max(stream.seek(0, io.SEEK_END) - _MOST_PADDING_BYTES, 0))
    if not stream.read().rstrip(b"\0\r\n\x03").endswith(b"7777"):
        raise UnreadableFileError(label, "is cut off: its last GRIB message has no end")
    stream.seek(0)


def open_grib(path: str, stack: ExitStack) -> xr.Dataset:
    """Field by field, since cfgrib leaves out any whose height or times are not those of the one before."""
    import_extra("cfgrib", "grib")
    # The index is made once for all fields, and not beside the file, which may lie in a read-only archive.
    index = f"{stack.enter_context(tempfile.TemporaryDirectory())}/index"
    variables: dict[str, xr.Variable] = {}
    for parameter in _PARAMETERS:
        # A forecast's first step may be marked as an analysis.
        options = {"indexpath": index, "errors": "ignore", "ignore_keys": ["dataType"]}
        chosen = options | {"filter_by_keys": {"paramId": parameter}}
        field = stack.enter_context(xr.open_dataset(path, engine="cfgrib", decode_cf=False, backend_kwargs=chosen))
        variables |= _kept_apart(field, variables, f"_{parameter}")
    return xr.Dataset(variables)


def _kept_apart(field: xr.Dataset, others: dict[str, xr.Variable], ending: str) -> dict[str, xr.Variable]:
    """A field's variables. Its coordinates get names of their own if any of them differs from the others'."""
    shared = {str(name) for name in field.variables} & others.keys()
    if not all(field.variables[name].equals(others[name]) for name in shared):
        field = field.rename({name: name + ending for name in shared})
        for variable in (each for each in field.variables.values() if "coordinates" in each.attrs):
            names = variable.attrs["coordinates"].split()
            variable.attrs["coordinates"] = " ".join(name + ending * (name in shared) for name in names)
    return {str(name): variable for name, variable in field.variables.items()}
