"""One variable of a file, with its attributes, unpacked by the CF rules."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.files.clock import Clock, clock_of, is_unit_of_time
from drift_cloud.files.hdf4 import Field
from drift_cloud.files.hdf5_chunks import Prefetch, read_dataset

# What netCDF writes where nothing was written, but for bytes; and xarray's mark for no time.
_DEFAULT_FILLS = {
    "i2": (-32767,),
    "u2": (65535,),
    "i4": (-2147483647,),
    "u4": (4294967295,),
    "i8": (-9223372036854775806, -9223372036854775808),
}
# Marks a variable that can be asked for by name, but is only a part of another.
UNLISTED = "_unlisted"
# Saving again may make floats of those.
_INTEGER_FILL, _LARGEST_VALUE = -2147483647, 9e18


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

    def __init__(self, account: Account, name: str, source: Any, prefetch: Prefetch | None = None) -> None:
        self.account, self.file = account, account.file
        self.name, self._source, self._prefetch = name, source, prefetch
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

    def chunk_length(self, dim: str | int) -> int:
        """How many steps along a dimension, given by name or place, are compressed together."""
        source = self._source
        chunks = source.chunks if isinstance(source, h5py.Dataset) else getattr(source, "encoding", {}).get("chunks")
        if not chunks or (isinstance(dim, str) and dim not in self.dims):
            return 1
        return int(chunks[self.dims.index(dim) if isinstance(dim, str) else dim])

    @property
    def is_placeholder(self) -> bool:
        """netCDF-4 keeps a dimension that has no coordinate as an HDF5 dataset without values."""
        return self.attrs.text("NAME").startswith("This is a netCDF dimension")

    @property
    def is_time(self) -> bool:
        return is_unit_of_time(self.attrs.text("units"))

    def raw(self, index: Any = ...) -> np.ndarray:
        """The values as stored."""
        if isinstance(self._source, h5py.Dataset):
            return self._unsigned(read_dataset(self._source, index, self._prefetch))
        return self._unsigned(np.asarray(self._source[index]))

    def codes(self, index: Any = ...) -> np.ndarray:
        """Flags as floats, NaN for fill. A file that was saved again may hold them so already."""
        raw = self.raw(index)
        return np.where(self._is_fill(raw), np.nan, raw)

    def unlimited_values(self, index: Any = ..., dtype: Any = np.float32) -> np.ndarray:
        """Physical values, NaN for fill, whatever the valid range."""
        return self._unpacked(self.raw(index), dtype)

    def values(self, index: Any = ..., dtype: Any = np.float32) -> np.ndarray:
        """Physical values, NaN for fill, flag codes and anything outside the valid range."""
        raw = self.raw(index)
        values = self._unpacked(raw, dtype)
        if (outside := self._is_outside_range(raw, values)) is not None:
            values[outside] = np.nan
        return values

    @property
    def is_packed(self) -> bool:
        return "scale_factor" in self.attrs or "add_offset" in self.attrs

    @property
    def is_repacked(self) -> bool:
        """NCO packs with a negative scale, and keeps the attributes that described the former counts."""
        return float(self.attrs.get("scale_factor", 1)) < 0

    @property
    def holds_integers(self) -> bool:
        return not isinstance(self._source, Field) and self._source.dtype.kind in "iu"

    @property
    def has_lost_its_fill(self) -> bool:
        """Whether it holds integers, none of which can equal the fill value that it states."""
        is_stated = "_FillValue" in self.attrs or "missing_value" in self.attrs
        return is_stated and self.holds_integers and not self._stated_fills(self._source.dtype)

    @property
    def clock(self) -> Clock:
        units, calendar = self.attrs.text("units"), self.attrs.text("calendar").lower() or "standard"
        try:
            return clock_of(units, calendar)
        except (ValueError, TypeError, OverflowError):
            found = f"units '{units}', calendar '{calendar}'"
            raise FileError(self.file, f"'{self.name}' is not a CF time whose dates are real ones ({found})") from None

    def seconds(self, index: Any = ...) -> np.ndarray:
        """Times as seconds since the record's epoch."""
        clock, values = self.clock, self.values(index, np.float64)
        try:
            return clock.seconds(values)
        except ValueError:
            cause = f"'{self.name}' has values that are no dates under its units '{self.attrs.text('units')}'"
            raise FileError(self.file, cause) from None

    def _unpacked(self, raw: np.ndarray, dtype: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            values = raw.astype(dtype)
        if self.is_packed:
            values *= float(self.attrs.get("scale_factor", 1))
            values += float(self.attrs.get("add_offset", 0))
        values[self._is_fill(raw)] = np.nan
        return values

    def _is_fill(self, raw: np.ndarray) -> np.ndarray:
        is_fill = np.zeros(raw.shape, bool)
        if raw.dtype.kind == "f":
            is_fill |= (raw > _LARGEST_VALUE) | (raw < -_LARGEST_VALUE)
        if raw.dtype == np.float64:
            is_fill |= raw == _INTEGER_FILL
        for fill in self._stated_fills(raw.dtype) or _DEFAULT_FILLS.get(raw.dtype.str[1:], ()):
            if not np.isnan(fill):
                with np.errstate(over="ignore"):
                    is_fill |= raw == np.asarray(fill).astype(raw.dtype)
        return is_fill

    def _stated_fills(self, dtype: np.dtype) -> list[Any]:
        """Packing may leave one that the type cannot hold, such as 1e20. Cast, it would hide a real value."""
        fills = []
        for name in (name for name in ("_FillValue", "missing_value") if name in self.attrs):
            for fill in np.ravel(self.attrs[name]).tolist():
                if (held := _as_held(fill, dtype)) is not None:
                    fills.append(held)
                elif fill == fill:
                    self.account.assume(f"the {name} of '{self.name}', {fill}, does not fit its type and marks nothing")
        return fills

    def _is_outside_range(self, raw: np.ndarray, values: np.ndarray) -> np.ndarray | None:
        """xarray keeps the range as it is when it drops the packing, or when the user changes the units."""
        limits = self.attrs.get("valid_range", (self.attrs.get("valid_min"), self.attrs.get("valid_max")))
        is_plain_float = raw.dtype.kind == "f" and not self.is_packed
        outside = None
        for limit, beyond in zip(limits if np.size(limits) == 2 else (), (np.less, np.greater), strict=False):
            if limit is None or isinstance(limit, str):
                continue
            is_real = np.asarray(limit).dtype.kind == "f"
            if is_real or not (is_plain_float or self.is_repacked):
                # CF wants limits in packed units, but real limits on packed integers are physical ones.
                compared = values if is_real and raw.dtype.kind != "f" else raw
                found = beyond(compared, self._unsigned(np.asarray(limit)))
                outside = found if outside is None else outside | found
        if is_plain_float and outside is not None and outside.any():
            is_known = np.isfinite(values)
            if 2 * np.count_nonzero(outside & is_known) > np.count_nonzero(is_known & (values != 0)) and raw.ndim > 1:
                return None
        return outside

    def _unsigned(self, raw: np.ndarray) -> np.ndarray:
        if raw.dtype.kind == "i" and self.attrs.text("_Unsigned") == "true" and not self.is_repacked:
            return raw.astype(f"u{raw.dtype.itemsize}")
        return raw


def _as_held(fill: Any, dtype: np.dtype) -> float | None:
    """None if no value of that type can equal it. netCDF3 has no unsigned types, so either sign's range will do."""
    try:
        number = fill if isinstance(fill, int) else float(fill)
    except ValueError:
        return None
    if dtype.kind not in "iu":
        return number
    bits = 8 * dtype.itemsize
    return int(number) if -(2 ** (bits - 1)) <= number < 2**bits and number == int(number) else None
