"""SIDRR (Plante and others): triangles of SAR vectors. Their corners are read, and not their deformation."""

from __future__ import annotations

import re

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.columns import ENDS
from drift_cloud.readers.cf.units import conversion
from drift_cloud.seasons import to_seconds

_PLACES = ("start_lat", "start_lon", "end_lat", "end_lon")
_TIME_UNITS = "seconds since the reference time"


def recognises(container: Container) -> bool:
    return all(f"{name}3" in container for name in _PLACES)


def read(container: Container) -> pd.DataFrame:
    """Each corner once for each pair of images, though about six triangles share it."""
    stated = container.attrs.text("referenceTime")
    origin = pd.to_datetime(stated, format="ISO8601", utc=True, errors="coerce")
    if pd.isna(origin):
        container.refuse(f"has SIDRR's triangles, but its attribute referenceTime ('{stated}') is not a time")
    rows = {}
    for end in ENDS:
        times = container[f"{end}_time"]
        if (units := times.attrs.text("units")) != _TIME_UNITS:
            container.refuse(f"'{times.name}' has the units '{units}', where SIDRR has '{_TIME_UNITS}'")
        rows[f"{end}_seconds"] = np.tile(times.values(dtype=float) + to_seconds(origin.tz_localize(None)), 3)
    for name in _PLACES:
        rows[name] = np.concatenate([container[f"{name}{corner}"].values(dtype=float) for corner in (1, 2, 3)])
    return pd.DataFrame(rows).drop_duplicates().assign(uncertainty=_tracking_error_km(container))


def _tracking_error_km(container: Container) -> float:
    if not (stated := container.attrs.text("trackingError")):
        return np.nan
    length = re.fullmatch(r"(\d+\.?\d*) *(\w+)", stated.strip())
    if not (length and (to_km := conversion(length[2], "km"))):
        container.refuse(f"its attribute trackingError ('{stated}') is not a length, such as 200 m")
    return float(length[1]) * to_km[0]
