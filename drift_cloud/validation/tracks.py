"""From buoy files to clean tracks, and from those to a CF trajectory file."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from drift_cloud.errors import FileError, RequestError
from drift_cloud.files.listing import files_matching
from drift_cloud.files.netcdf import netcdf_content
from drift_cloud.files.opening import with_file
from drift_cloud.readers import buoys
from drift_cloud.readers.buoys.namesakes import joined_tracks
from drift_cloud.science.buoys.quality import Tracks, control_quality
from drift_cloud.seasons import TIME_UNITS


def load_tracks(
    paths: Sequence[str], day_first: bool | None, speed_filter: bool
) -> tuple[Tracks, dict[str, int], list[str]]:
    """The tracks, the count of positions at each step, and the files that could not be used."""
    tables, skipped, junk = {}, [], 0
    for file in files_matching(paths):
        try:
            found = with_file(file, partial(buoys.read, options=buoys.BuoyOptions(day_first=day_first)))
        except FileError as error:
            skipped.append(str(error))
            continue
        tables[str(file)] = found.rows
        junk += found.junk
    if not tables:
        raise RequestError(" ".join(skipped[:3]))
    joined = joined_tracks(tables)
    tracks, removed = control_quality(joined, speed_filter)
    if not len(tracks.buoy):
        raise RequestError("quality control removed every buoy position")
    return tracks, {"read": len(joined.buoy) + junk, "junk": junk, **removed, "kept": len(tracks.buoy)}, skipped


def trajectory_file(tracks: Tracks) -> bytes:
    """netCDF in CF's contiguous ragged form."""
    present, counts = np.unique(tracks.buoy, return_counts=True)
    dataset = xr.Dataset(
        {
            "row_size": (
                "trajectory",
                counts.astype("i4"),
                {"long_name": "positions of each buoy", "sample_dimension": "obs"},
            )
        },
        {
            "id": ("trajectory", tracks.names[present].astype(str), {"long_name": "buoy", "cf_role": "trajectory_id"}),
            "time": ("obs", tracks.seconds, {"standard_name": "time", "units": TIME_UNITS, "calendar": "standard"}),
            "lat": ("obs", tracks.latitude, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("obs", tracks.longitude, {"standard_name": "longitude", "units": "degrees_east"}),
        },
        # No variable names these as its coordinates, so xarray looks for them here.
        {"featureType": "trajectory", "title": "Buoy tracks after quality control", "coordinates": "lat lon time"},
    )
    return netcdf_content(dataset, "CF-1.8")
