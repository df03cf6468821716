"""The small routines that are our own, each beside the library that could replace it, at the sizes of a run."""

import statistics
from functools import partial

import cftime
import netCDF4
import numpy as np
import xarray as xr
from scipy import ndimage

from benchmarks.measure import cpu_seconds, scratch
from drift_cloud.files.clock import clock_of
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.grids import Grid
from drift_cloud.science.gridding.filters import gaussian, share_around, widened
from drift_cloud.science.gridding.resampling import Bilinear
from drift_cloud.science.gridding.sampling import interpolated
from drift_cloud.science.tracking.refined.blurring import blur
from drift_cloud.seasons import TIME_UNITS, to_seconds

# The window of the age model's mesh in the north, and about as many points as that has nodes.
GRID, NODES = Grid("EPSG:6931", -3612.5, 3612.5, 25.0, 25.0, (290, 290)), 50_000
SCANS, PIXELS = 2000, 243
random = np.random.default_rng(0)


def compare(name, ours, **peers):
    """The median of five ratios, timed in turns, since a shared machine's speed drifts."""
    for library, theirs in peers.items():
        np.testing.assert_allclose(ours(), theirs(), rtol=0, atol=1e-4)
        ratio = statistics.median(cpu_seconds(theirs, 3) / cpu_seconds(ours, 3) for _ in range(5))
        print(f"{name}: {1000 * cpu_seconds(ours):.3f} ms, {ratio:.1f} times as fast as {library}")


def filters():
    field = random.standard_normal(GRID.shape, np.float32)
    mask = field > 1.5
    patches = random.standard_normal((5, 158, 150), np.float32)
    compare("widened", partial(widened, mask, 3), scipy=partial(ndimage.maximum_filter, mask, 7))
    compare("share_around", partial(share_around, mask), scipy=partial(ndimage.uniform_filter, mask, 3, np.float32))
    compare("gaussian", partial(gaussian, field, 2.5), scipy=partial(ndimage.gaussian_filter, field, 2.5, truncate=3))
    with_zeros_beyond = partial(ndimage.gaussian_filter, mode="constant", truncate=2.5, axes=(1, 2))
    compare("blur", partial(blur, patches, 3), scipy=partial(with_zeros_beyond, patches, 3))


def sampling():
    drift = (random.standard_normal(GRID.shape) + 1j * random.standard_normal(GRID.shape)).astype(np.complex64)
    x, y = random.uniform(-3600, 3600, (2, NODES))
    compare(
        "interpolated",
        partial(interpolated, drift, GRID, x + 1j * y, extends=True),
        scipy=lambda: ndimage.map_coordinates(drift, GRID.indices(x, y), order=1, mode="nearest"),
        Bilinear=lambda: Bilinear.at(GRID, x, y)(drift),
    )


def times():
    seconds, units = 1e9 + 1.5 * np.arange(SCANS), "seconds since 1987-01-01"
    coder, variable = xr.coders.CFDatetimeCoder(), xr.Variable("scan", seconds, {"units": units})
    compare(
        "A swath's times",
        lambda: clock_of(units, "standard").seconds(seconds),
        xarray=lambda: to_seconds(coder.decode(variable).values),
        cftime=lambda: cftime.date2num(cftime.num2date(seconds, units), TIME_UNITS),
    )


def unpacking(path):
    """One of a swath's twelve channels, packed and deflated."""
    channels = {f"tb{index}": (("scan", "pixel"), random.normal(230, 5, (SCANS, PIXELS))) for index in range(12)}
    packing = {"dtype": "u2", "scale_factor": np.float32(0.01), "_FillValue": 65535, "zlib": True}
    xr.Dataset(channels).to_netcdf(path, encoding=dict.fromkeys(channels, packing))

    def with_xarray():
        with xr.open_dataset(path, engine="netcdf4") as dataset:
            return dataset["tb0"].values

    def with_netcdf4():
        with netCDF4.Dataset(path) as dataset:
            return dataset["tb0"][:].filled(np.nan)

    ours = partial(with_file, InputFile(str(path)), lambda container: container["tb0"].values())
    compare("Opening and unpacking a channel", ours, xarray=with_xarray, netCDF4=with_netcdf4)


filters()
sampling()
times()
with scratch() as folder:
    unpacking(folder / "swath.nc")
