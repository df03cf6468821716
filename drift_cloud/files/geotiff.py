"""A GeoTIFF as the CF variables that it amounts to: one for each band, with only what the file itself states.

With the extra `geotiff`, concentration and thickness are read. Files beside it, such as `.aux.xml`, are not.

- The quantity comes from the band's description, the tag `standard_name`, or the option `variable`. A band without a
  description is `band_1`, `band_2` and so on.
- Units come from the band, the tag `units`, or for concentration the option `units`. Codes come from the tags
  `flag_values` and `flag_meanings`.
- The day is the band's time, as GDAL tags it, or a date in its description or the file's name, or the tag
  `time_coverage_start`. Bands of one quantity are one series, and each needs its own time.
- A concentration with an impossible value that the file does not explain is refused. So is NSIDC's Sea Ice Index, which
  states neither its scale nor its codes: use G02202 or NSIDC-0081.
- In a folder that also holds other data files, TIFFs are taken for browse images and left out.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from drift_cloud.errors import FileError, UnreadableFileError, import_extra
from drift_cloud.files.array import UNLISTED
from drift_cloud.files.clock import date_in_name
from drift_cloud.lazy import xr
from drift_cloud.seasons import TIME_UNITS, noon

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

# Other tags, such as valid_range, are copied along by GIS tools long after they have ceased to be true.
_TRUSTED_TAGS = ("standard_name", "long_name", "units", "flag_meanings", "cell_methods")
_DIMENSION_TAG, _COORDINATE_TAGS = "NETCDF_DIM_", ("units", "calendar", "standard_name", "long_name")
_MOST_VALUES = 2**28


def open_geotiff(label: str, content: bytes) -> xr.Dataset:
    """From its bytes alone, so that GDAL looks at no file beside it, and local and remote files read alike."""
    rasterio = import_extra("rasterio", "geotiff")
    try:
        with warnings.catch_warnings(), rasterio.MemoryFile(content) as memory:
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with memory.open(driver="GTiff") as file:
                return _as_dataset(label, file)
    except rasterio.errors.RasterioError:
        raise UnreadableFileError(label, "is a TIFF image, but cut off or damaged") from None


def _as_dataset(label: str, file: Any) -> xr.Dataset:
    if not file.crs or file.transform.is_identity:
        raise FileError(label, "is a TIFF image that does not say where it lies")
    if file.transform.b or file.transform.d:
        raise FileError(label, "is a GeoTIFF whose rows are turned against its axes; warp it onto them first")
    # GDAL calls any three bands of bytes red, green and blue.
    if "red" in (colour.name for colour in file.colorinterp) and not _coordinates(file, 1):
        raise FileError(label, "is a TIFF picture, which holds colours and not values")
    if file.count * file.height * file.width > _MOST_VALUES:
        raise FileError(label, "is a GeoTIFF of over 1 GiB once unpacked; cut out a part, or coarsen it")
    variables = {"crs": xr.Variable((), 0, {"crs_wkt": file.crs.to_wkt()}), **_axes(file)}
    bands = {}
    for band, description in zip(file.indexes, file.descriptions, strict=True):
        is_name = description and description.isidentifier() and description not in variables
        name = description if is_name and file.descriptions.count(description) == 1 else f"band_{band}"
        values = file.read(band, masked=True, out_dtype=np.result_type(file.dtypes[band - 1], np.float32))
        variables[name] = xr.Variable(("y", "x"), values.filled(np.nan), _band_attributes(label, file, band))
        bands[name] = _coordinates(file, band)
    variables |= _along_their_dimension(
        variables, bands, {file.tags(band).get("NETCDF_VARNAME") for band in file.indexes}
    )
    for name, coordinates in bands.items():
        own = {f"{dim}_of_{name}": each.copy() for dim, each in coordinates.items()}
        variables[name].attrs["coordinates"] = " ".join(own)
        for each in own.values():
            each.attrs[UNLISTED] = 1
        variables |= own
    # GDAL gives this prefix to the global attributes of a netCDF file that it converts.
    return xr.Dataset(variables, attrs={key.removeprefix("NC_GLOBAL#"): text for key, text in file.tags().items()})


def _coordinates(file: Any, band: int) -> dict[str, xr.Variable]:
    """GDAL tags each band with its place along a netCDF file's other dimensions. Other tools give a date."""
    tags, found = file.tags(), {}
    for key, value in file.tags(band).items():
        if key.startswith(_DIMENSION_TAG):
            dim = key.removeprefix(_DIMENSION_TAG)
            attrs = {name: tags[f"{dim}#{name}"] for name in _COORDINATE_TAGS if f"{dim}#{name}" in tags}
            found[dim] = xr.Variable((), float(value), attrs)
    if not found and (day := date_in_name(file.descriptions[band - 1] or "")):
        found["time"] = xr.Variable((), noon(day), {"units": TIME_UNITS})
    return found


def _along_their_dimension(
    variables: dict[str, xr.Variable], bands: dict[str, dict[str, xr.Variable]], origins: set[str | None]
) -> dict[str, xr.Variable]:
    """Bands of one quantity that differ in one coordinate, as one variable. Each can still be named on its own."""
    maps, places = [variables[name] for name in bands], list(bands.values())
    if len(origins) > 1 or any(each.keys() != places[0].keys() for each in places):
        return {}
    varying = [dim for dim, first in places[0].items() if not all(first.identical(each[dim]) for each in places)]
    if len(varying) != 1 or any(str(each.attrs) != str(maps[0].attrs) for each in maps):
        return {}
    (dim,), others = varying, {name: each for name, each in places[0].items() if name not in varying}
    along = xr.Variable.concat([each[dim] for each in places], dim)
    if len(np.unique(along)) < len(maps):
        return {}
    stack = xr.Variable((dim, "y", "x"), np.stack([each.values for each in maps]), dict(maps[0].attrs))
    stack.attrs["coordinates"] = " ".join(others)
    for number, each in enumerate(maps):
        each.values, each.attrs[UNLISTED] = stack.values[number], 1
    return {origins.pop() or "bands": stack, dim: along, **others}


def _axes(file: Any) -> dict[str, xr.Variable]:
    place = file.transform
    x, y = place.c + place.a * (np.arange(file.width) + 0.5), place.f + place.e * (np.arange(file.height) + 0.5)
    if file.crs.is_geographic:
        return {"lon": xr.Variable("x", x), "lat": xr.Variable("y", y)}
    metres = file.crs.linear_units_factor[1]
    return {"x": xr.Variable("x", metres * x, {"units": "m"}), "y": xr.Variable("y", metres * y, {"units": "m"})}


def _band_attributes(label: str, file: Any, band: int) -> dict[str, Any]:
    # rioxarray puts a variable's attributes on the file, and GDAL puts them on the band.
    tags = (file.tags() if file.count == 1 else {}) | file.tags(band)
    attrs: dict[str, Any] = {"grid_mapping": "crs", **{key: tags[key] for key in _TRUSTED_TAGS if key in tags}}
    if unit := file.units[band - 1]:
        attrs["units"] = unit
    if "flag_values" in tags:
        attrs["flag_values"] = np.array(tags["flag_values"].strip("{}[]()").replace(",", " ").split(), float)
    for key, value, neutral in (("scale_factor", file.scales[band - 1], 1), ("add_offset", file.offsets[band - 1], 0)):
        if key in tags and not np.isclose(float(tags[key]), value, rtol=1e-5, atol=0):
            raise FileError(label, f"its tag {key} is {tags[key]}, but its band {band} is unpacked with {value:g}")
        if value != neutral:
            attrs[key] = value
    return attrs
