"""Another producer's drift, simulated: 48 h windows on a polar stereographic grid, many to a file."""

from datetime import timedelta

import numpy as np
import pyproj
import xarray as xr

from drift_cloud.land import is_land
from drift_cloud.simulate.swath_files import SIMULATED

_PROJECTIONS = {"nh": "EPSG:3413", "sh": "EPSG:3976"}


def other_product(world, days, noise_km=0.0, seed=0):
    """The windows that end on these days. The product has no flags, and nothing within 200 km of the pole."""
    crs, random = pyproj.CRS(_PROJECTIONS[world.hemisphere]), np.random.default_rng(seed)
    theirs, axis = pyproj.Proj(crs), 62.5 * np.arange(-56, 57)
    x, y = np.meshgrid(axis, axis[::-1])
    longitude, latitude = theirs(x * 1e3, y * 1e3, inverse=True)
    starts = np.dot([1, 1j], np.moveaxis(world.grid.project(longitude, latitude), 0, 1))
    trackable = ~is_land(longitude, latitude) & (np.abs(starts) > 200)
    ours_to_theirs = pyproj.Transformer.from_crs(world.grid.crs, crs, always_xy=True)
    vectors = np.full((len(days), *starts.shape), complex(np.nan, np.nan))
    for field, day in zip(vectors, days, strict=True):
        ice = trackable & (world.concentration(starts, day) > 0.9)
        ends = starts[ice] + world.displacement(starts[ice], day - timedelta(1))
        ends += world.displacement(ends, day) + noise_km * ([1, 1j] @ random.standard_normal((2, len(ends))))
        end_x, end_y = ours_to_theirs.transform(ends.real * 1e3, ends.imag * 1e3)
        field[ice] = (end_x + 1j * end_y) / 1e3 - (x + 1j * y)[ice]
    times = np.array([np.datetime64(f"{day}T12", "ns") for day in days])
    attrs, dims = {"units": "km", "grid_mapping": "crs"}, ("time", "yc", "xc")
    product = xr.Dataset(
        {
            "dX": (dims, vectors.real, attrs),
            "dY": (dims, vectors.imag, attrs),
            "time_bnds": (("time", "nv"), np.transpose([times - np.timedelta64(2, "D"), times])),
            "crs": ((), 0, crs.to_cf()),
        },
        {
            "time": ("time", times, {"bounds": "time_bnds"}),
            "xc": ("xc", axis, {"units": "km", "standard_name": "projection_x_coordinate"}),
            "yc": ("yc", axis[::-1], {"units": "km", "standard_name": "projection_y_coordinate"}),
        },
        {"comment": SIMULATED},
    )
    product.time.encoding["units"] = "seconds since 1978-01-01"
    return product
