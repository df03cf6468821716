"""Daily netCDF files in the layout of OSI-455, for the scripts that were written for it."""

import io
from collections.abc import Mapping
from datetime import UTC, date, datetime
from typing import Any

import h5netcdf
import numpy as np

from drift_cloud.files.netcdf import set_attributes
from drift_cloud.flags import FIRST_VECTOR_FLAG
from drift_cloud.grids import pole_sign
from drift_cloud.products.drift_variables import DRIFT_VARIABLES
from drift_cloud.seasons import DAY_SECONDS, TIME_UNITS, noon, to_datetime
from drift_cloud.sensors import SENSORS
from drift_cloud.stores.credits import acknowledgment
from drift_cloud.stores.store import Store

_FILL = -1e10
_MAPPING = "Lambert_Azimuthal_Equal_Area"
_MAP = ("time", "yc", "xc")


def osi_455_file(store: Store, day: date) -> tuple[str, bytes]:
    """A day's file name and content."""
    return _file_name(store, day), _netcdf(store, day)


def _file_name(store: Store, day: date) -> str:
    sensor = store.attrs.get("sensor", "").replace("era5-wind", "wind")
    grid, hours = f"ease2-{store.grid.x_step * 10:.0f}", 24 * store.layout["span_days"]
    return (
        f"ice_drift_{store.attrs['hemisphere']}_{grid}_cdr-v1p0{sensor and '-' + sensor}_{hours}h-{day:%Y%m%d}1200.nc"
    )


def _netcdf(store: Store, day: date) -> bytes:
    grid, bounds = store.grid, np.array([noon(day) - store.layout["span_days"] * DAY_SECONDS, noon(day)])
    maps = {variable.name: store.read(variable.name, day.toordinal()) for variable in DRIFT_VARIABLES}
    x, y = grid.centres()
    has_vector = maps["status_flag"] >= FIRST_VECTOR_FLAG
    tips = np.full((2, *grid.shape), np.nan, np.float32)
    tips[:, has_vector] = grid.unproject((x + maps["dX"])[has_vector], (y + maps["dY"])[has_vector])
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.dimensions = {"time": None, "nv": 2, "xc": grid.shape[1], "yc": grid.shape[0]}
        file.resize_dimension("time", 1)
        set_attributes(file, _global_attributes(store, bounds))

        def add(name: str, dims: tuple[str, ...], values: np.ndarray, attrs: Mapping[str, Any]) -> None:
            fill = values.dtype.type(_FILL) if dims == _MAP and values.dtype.kind == "f" else None
            packing = {"compression": "gzip", "compression_opts": 2, "chunks": (1, *grid.shape)[-len(dims) :]}
            variable = file.create_variable(
                name, dims, values.dtype, fillvalue=fill, **packing if "yc" in dims[-2:-1] else {}
            )
            variable[...] = values if fill is None else np.where(has_vector, values, fill)
            set_attributes(
                variable, {**attrs, "grid_mapping": _MAPPING, "coordinates": "lat lon"} if dims == _MAP else attrs
            )

        clock = {"units": TIME_UNITS, "calendar": "standard"}
        add(_MAPPING, (), np.array(0, "i4"), _mapping(store))
        add(
            "time",
            ("time",),
            bounds[1:],
            {"standard_name": "time", "long_name": "end of the motion", "axis": "T", "bounds": "time_bnds", **clock},
        )
        add("time_bnds", ("time", "nv"), bounds[None], {})
        for axis, values in (("x", grid.x), ("y", grid.y)):
            add(
                f"{axis}c",
                (f"{axis}c",),
                values,
                {"standard_name": f"projection_{axis}_coordinate", "axis": axis.upper(), "units": "km"},
            )
        positions = zip((("longitude", "east"), ("latitude", "north")), grid.longitudes_latitudes(), tips, strict=True)
        for (name, towards), starts, ends in positions:
            add(name[:3], _MAP[1:], starts.astype("f4"), {"standard_name": name, "units": f"degrees_{towards}"})
            add(
                f"{name[:3]}1",
                _MAP,
                ends,
                {"standard_name": name, "long_name": f"{name} at the end of the motion", "units": f"degrees_{towards}"},
            )
        for variable in DRIFT_VARIABLES:
            attrs = dict(variable.attrs)
            if "flag_values" in attrs:
                attrs["flag_values"] = np.array(attrs["flag_values"], variable.dtype)
            add(variable.name, _MAP, maps[variable.name], attrs)
    return buffer.getvalue()


def _mapping(store: Store) -> dict[str, Any]:
    pole = 90.0 * pole_sign(store.attrs["hemisphere"])
    kept = ["grid_mapping_name", "false_easting", "false_northing", "semi_major_axis", "inverse_flattening"]
    # rioxarray needs the one in km. pyproj would take that too, were the one in metres not there.
    kept += ["spatial_ref", "crs_wkt"]
    return {
        **{name: store.grid.mapping_attributes()[name] for name in kept},
        "longitude_of_projection_origin": 0.0,
        "latitude_of_projection_origin": pole,
        "proj4_string": f"+proj=laea +lon_0=0 +datum=WGS84 +ellps=WGS84 +lat_0={pole}",
    }


def _global_attributes(store: Store, bounds: np.ndarray) -> dict[str, str]:
    start, end = (f"{text}Z" for text in np.datetime_as_string(to_datetime(bounds), "s"))
    source, software = store.attrs.get("sensor", "merged"), store.attrs["software"]
    return {
        "Conventions": "CF-1.7,ACDD-1.3",
        "title": store.attrs["title"],
        "summary": "Made by drift-cloud, an independent implementation of published methods.",
        "product_name": "drift-cloud sea-ice drift",
        "product_version": software.split()[-1],
        "institution": "drift-cloud",
        "creator_name": "drift-cloud",
        "source": software,
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} exported by drift-cloud",
        "references": "Method: Lavergne and Down (2023)",
        "algorithm": store.settings.get("method", "free drift" if source == "era5-wind" else "multi-source merge"),
        "sensor": SENSORS[source].instrument.name if source in SENSORS else store.attrs.get("instrument", source),
        "platform": source.partition("-")[2] if source in SENSORS else source,
        "area": "Northern Hemisphere" if store.attrs["hemisphere"] == "nh" else "Southern Hemisphere",
        "geospatial_bounds_crs": store.grid.crs,
        "time_coverage_start": start,
        "time_coverage_end": end,
        "time_coverage_duration": f"P{store.layout['span_days']}D",
        **{name: store.attrs[name] for name in ("comment", "warning") if name in store.attrs},
        **acknowledgment(store),
    }
