"""A daily service in miniature: simulated files of a patch at the pole, which a test delivers, prunes and spoils."""

import hashlib
import os
from datetime import date, timedelta

import numpy as np
import xarray as xr
from scipy import ndimage

import drift_cloud
from drift_cloud.grids import ease2, image_grid
from drift_cloud.readers.datasets import on_grid
from drift_cloud.simulate.swath_files import SIMULATED
from tests.helpers import save_run_file

FIRST = date(2019, 11, 1)
KINDS = ("east", "west", "concentration", "era5")
_TEXTURE = 20 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(48, 48)), 1.3, mode="wrap")
_VALUES = {}


def day(index):
    return FIRST + timedelta(index)


def patch(grid, index, **maps):
    noon = [np.datetime64(f"{day(index)}T12", "ns")]
    dataset = on_grid(grid, {}, time=noon).sel(xc=slice(-300, 300), yc=slice(300, -300))
    for name, (values, units) in maps.items():
        whole = np.broadcast_to(values, (1, dataset.sizes["yc"], dataset.sizes["xc"])).astype("f4")
        dataset[name] = (("time", "yc", "xc"), whole, {"units": units, "grid_mapping": "crs"})
    return dataset.assign_attrs(comment=SIMULATED)


def content(kind, index, issue=0):
    """A day's imagery comes as two overlapping halves, and moves one pixel a day. Each `issue` has other values."""
    if kind == "concentration":
        ice = 0.95 - 0.01 * (abs(index) + issue)
        return patch(ease2("nh", 25), index, ice_conc=(ice, "1"), total_standard_uncertainty=(0.03, "1"))
    if kind == "era5":
        hours = np.datetime64(day(index), "ns") + np.arange(0, 24, 6) * np.timedelta64(1, "h")
        axes = {"valid_time": hours, "latitude": np.arange(90.0, 77, -2), "longitude": np.arange(0.0, 360, 30)}
        winds = {"u10": 3 + index + issue, "v10": -2}
        return xr.Dataset({name: (tuple(axes), np.full((4, 7, 12), u, "f4")) for name, u in winds.items()}, axes)
    image = 230 + issue + np.roll(_TEXTURE, index, axis=0)
    whole = patch(image_grid("nh"), index, tb37h=(image, "K"), tb37v=(image + 10, "K"))
    return whole.sel(xc=slice(-50, None) if kind == "east" else slice(None, 50))


class Service:
    """`settings` is its run file. Days are counted from `FIRST`."""

    def __init__(self, folder, client, days, stages=None):
        self.folder, self.output, self._client = folder, folder / "output", client
        (folder / "inputs").mkdir(parents=True, exist_ok=True)
        self.settings = {
            "hemisphere": "nh",
            "start": FIRST,
            "end": "latest",
            "reference_period": [FIRST, day(days - 1)],
            "stages": stages,
            "output": "output",
            "chunk_days": 3,
            "comment": SIMULATED,
            "inputs": {
                "imagery": {"amsr2-gw1": ["inputs/east_*", "inputs/west_*"]},
                "concentration": "inputs/concentration_*",
                "era5": "inputs/era5_*",
            },
            "tune": {"parameters": "published"},
            # The patch lies north of the latitudes at which a sensor's coverage is judged.
            "merge": {"least_coverage": 0},
            "age": {"minimum_day": "11-02", "minimum_window_days": 1, "lowest_latitude": 85, "classes": 2},
            "fusion": {"grid": "ease2-75km", "concentration": {"radiometer": "inputs/concentration_*"}},
        }

    @property
    def run_file(self):
        return save_run_file(self.folder, self.settings)

    def file(self, kind, index):
        return self.folder / f"inputs/{kind}_{day(index):%Y%m%d}.nc"

    def deliver(self, *indices, kinds=KINDS, issue=0):
        for index in indices:
            for kind in kinds:
                content(kind, index, issue).to_netcdf(self.file(kind, index))

    def prune(self, *indices, kinds=KINDS):
        for index in indices:
            for kind in kinds:
                self.file(kind, index).unlink(missing_ok=True)

    def cut(self, kind, index):
        os.truncate(self.file(kind, index), 1000)

    def run(self, **options):
        return drift_cloud.run(self.run_file, self._client, **options)

    def store(self, name):
        return xr.open_zarr(self.output / f"nh/{name}.zarr", chunks=None)

    def values(self):
        return values_of(self.output)


def values_of(output):
    """Every store round the pole, in memory."""
    if not (output / "nh").exists():
        return {}
    paths = sorted([*(output / "nh").glob("*.zarr"), *(output / "nh").glob("*/*.zarr")])
    return {str(path.relative_to(output / "nh")).removesuffix(".zarr"): _values(path) for path in paths}


def _values(store):
    """Most stores come through a test byte for byte, and to hash one is far quicker than to read it with xarray."""
    digest = hashlib.blake2b()
    for folder, _, names in sorted(os.walk(store)):
        for name in sorted(names):
            with open(f"{folder}/{name}", "rb") as file:
                digest.update(f"{folder.removeprefix(str(store))}/{name}\0".encode() + file.read())
    if (key := digest.digest()) not in _VALUES:
        _VALUES[key] = xr.open_zarr(store, chunks=None).sel(xc=slice(-400, 400), yc=slice(400, -400)).load()
    return _VALUES[key].copy(deep=True)


def assert_unchanged(before, after):
    """On the days that there were before."""
    for name, old in before.items():
        xr.testing.assert_equal(old, after[name].reindex_like(old))


def assert_nothing_lost(before, after):
    for name, old in before.items():
        new = after[name].reindex_like(old)
        for variable in old.data_vars:
            assert not (old[variable].notnull() & new[variable].isnull()).any(), (name, variable)
