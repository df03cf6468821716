import numpy as np
import pytest
import xarray as xr


@pytest.fixture(scope="session")
def winds(tmp_path_factory):
    """A folder with the same 8 MB of wind as HDF5 and as Zarr, and the values."""
    folder = tmp_path_factory.mktemp("served")
    values = np.random.default_rng(0).normal(size=(40, 100, 500)).astype("f4")
    axes = {
        "time": ("time", np.arange(40), {"units": "hours since 2020-01-01"}),
        "latitude": 90 - np.arange(100) / 4,
        "longitude": np.arange(500) / 2,
    }
    dataset = xr.Dataset({"u10": (tuple(axes), values)}, axes)
    dataset.to_netcdf(folder / "wind.nc")
    dataset.to_zarr(folder / "wind.zarr", zarr_format=2, encoding={"u10": {"chunks": (1, 100, 500)}})
    return folder, values
