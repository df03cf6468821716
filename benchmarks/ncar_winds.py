"""Eight days of a simulated NCAR wind file, read by its own chunks and in slabs of twelve hours."""

from unittest import mock

import numpy as np
import xarray as xr

from benchmarks.measure import cpu_seconds, scratch
from drift_cloud.files.array import Array
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.readers.era5 import Era5Field

HOURS, POLAR_ROWS = 8 * 24, slice(0, 240)


def read(container):
    return sum(1 for _ in Era5Field(container, "u10").maps(-np.inf, np.inf, POLAR_ROWS))


with scratch() as folder:
    axes = {
        "time": ("time", np.arange(HOURS), {"units": "hours since 2020-01-01"}),
        "latitude": 90 - np.arange(278) / 4,
        "longitude": np.arange(1440) / 4,
    }
    wind = np.random.default_rng(0).standard_normal((HOURS, 278, 1440), "f4").round(2)
    packing = {"chunksizes": (27, 139, 277), "zlib": True, "complevel": 1, "shuffle": True}
    xr.Dataset({"VAR_10U": (tuple(axes), wind)}, axes).to_netcdf(folder / "wind.nc", encoding={"VAR_10U": packing})
    file = InputFile(str(folder / "wind.nc"))
    ours = cpu_seconds(lambda: with_file(file, read))
    with mock.patch.object(Array, "chunk_length", return_value=1):
        in_slabs = cpu_seconds(lambda: with_file(file, read))
print(f"by chunks {ours:.1f} CPU-seconds; {in_slabs / ours:.1f} times as fast as slabs of twelve hours")
