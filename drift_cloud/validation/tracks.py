"""Buoy tracks as a CF trajectory file."""

import numpy as np
import xarray as xr

from drift_cloud.files.netcdf import netcdf_content
from drift_cloud.science.buoys.quality import Tracks
from drift_cloud.seasons import TIME_UNITS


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
