"""A Dataset as netCDF in the plain types of CF 1.7, which every tool reads."""

from __future__ import annotations

import io
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import h5netcdf
import numpy as np

from drift_cloud.lazy import xr
from drift_cloud.seasons import TIME_UNITS, to_seconds
from drift_cloud.version import __version__

# CF wants these in their variable's own type.
_TYPED_ATTRIBUTES = ("flag_values", "flag_masks", "_FillValue")
# As UDUNITS spells them.
_DECIBELS = "0.1 lg(re 1)"
_SIGNED = {"bool": "int8", "uint8": "int16", "uint16": "int32"}


def netcdf_content(dataset: xr.Dataset, conventions: str = "CF-1.7") -> bytes:
    """NaN is the fill value of floats, but for axes and bounds, which may have none."""
    history = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} exported by drift-cloud {__version__}"
    # In CF an axis holds numbers, so names go beside it.
    dataset = dataset.rename_vars({dim: f"{dim}_label" for dim in dataset.dims if dataset[dim].dtype.kind in "OUT"})
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        set_attributes(file, {**dataset.attrs, "Conventions": conventions, "history": history})
        for name, given in dataset.variables.items():
            variable = _in_plain_type(str(name), given)
            attrs = {} if name in bounds else dict(variable.attrs)
            for key in attrs.keys() & _TYPED_ATTRIBUTES:
                attrs[key] = np.asarray(attrs[key], variable.dtype)
            may_have_gaps = variable.dtype.kind == "f" and name not in bounds and variable.dims != (name,)
            fill = attrs.pop("_FillValue", np.nan if may_have_gaps else None)
            if name in dataset.data_vars and name not in bounds and variable.dims:
                auxiliary = [str(other) for other in dataset[name].coords if other not in dataset.dims]
                attrs |= {"coordinates": " ".join(auxiliary)} if auxiliary else {}
            file.dimensions.update({dim: size for dim, size in variable.sizes.items() if dim not in file.dimensions})
            packing = {"compression": "gzip", "compression_opts": 2} if variable.ndim > 1 else {}
            written = file.create_variable(name, variable.dims, data=variable.values, fillvalue=fill, **packing)
            set_attributes(written, attrs)
    return buffer.getvalue()


def set_attributes(target: Any, attrs: Mapping[str, Any]) -> None:
    # Bytes become classic character attributes, which Fortran and MATLAB readers expect.
    for name, value in attrs.items():
        target.attrs[name] = np.bytes_(value.encode()) if isinstance(value, str) else value


def _in_plain_type(name: str, variable: xr.Variable) -> xr.Variable:
    dims, values, attrs = variable.dims, variable.values, variable.attrs
    if attrs.get("units") == "dB":
        attrs = {**attrs, "units": _DECIBELS, "long_name": f"{attrs.get('long_name', name)}, in dB"}
    if values.dtype.kind == "M":
        seconds = np.where(np.isnat(values), np.nan, np.reshape(to_seconds(values.ravel()), values.shape))
        return xr.Variable(dims, seconds, {**attrs, "units": TIME_UNITS, "calendar": "standard"})
    if values.dtype.kind == "m":
        return xr.Variable(dims, values / np.timedelta64(1, "s"), {**attrs, "units": "seconds"})
    if values.dtype.kind in "OUT":
        texts = np.array([str(text).encode() for text in values.ravel()])
        characters = texts.view("S1").reshape(*values.shape, -1)
        return xr.Variable((*dims, f"{name}_length"), characters, {**attrs, "_Encoding": "utf-8"})
    if values.dtype.name in ("uint32", "int64", "uint64"):
        fits = (values == values.astype("int32")).all()
        return xr.Variable(dims, values.astype("int32" if fits else "float64"), attrs)
    return xr.Variable(dims, values.astype(_SIGNED.get(values.dtype.name, values.dtype), copy=False), attrs)
