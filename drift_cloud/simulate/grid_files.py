"""Simulated concentration as OSI-450-a, and simulated winds as the Climate Data Store's ERA5."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.grids import ease2, east_direction, pole_sign
from drift_cloud.land import land_mask
from drift_cloud.readers.datasets import on_grid
from drift_cloud.seasons import DAY_SECONDS, TIME_UNITS, noon, to_datetime
from drift_cloud.simulate.swath_files import SIMULATED
from drift_cloud.simulate.world import World


def write_concentration(folder: Path, world: World, day: date) -> None:
    grid = ease2(world.hemisphere, 25)
    x, y = grid.centres()
    land = land_mask(grid)
    percent = np.where(land, np.nan, 100 * world.concentration(x + 1j * y, day))[None]
    flags = {"flag_masks": np.array([1, 2, 4], "i2"), "flag_meanings": "land lake open_water_filtered"}
    maps = {
        "ice_conc": (("time",), percent, {"standard_name": "sea_ice_area_fraction", "units": "%"}),
        "total_standard_uncertainty": (("time",), 2.5 + 0.006 * percent * (100 - percent), {"units": "%"}),
        "status_flag": (("time",), land[None].astype("i2"), flags),
    }
    packed = {"dtype": "i4", "scale_factor": 0.01, "_FillValue": -32767, "zlib": True, "complevel": 1}
    encoding: dict[str, Any] = {
        "ice_conc": packed,
        "total_standard_uncertainty": packed,
        "status_flag": {"zlib": True, "complevel": 1},
    }
    dataset = on_grid(grid, maps, time=to_datetime([noon(day)])).assign_attrs(comment=SIMULATED)
    folder.mkdir(parents=True, exist_ok=True)
    dataset.to_netcdf(
        folder / f"ice_conc_{world.hemisphere}_ease2-250_cdr-v3p0_{day:%Y%m%d}1200.nc",
        engine="h5netcdf",
        encoding=encoding | {"time": {"units": TIME_UNITS, "dtype": "f8"}},
    )


def write_era5(folder: Path, world: World, first: date, last: date, hours: int = 1, degrees: float = 1.5) -> None:
    """Whole days of wind poleward of 48 degrees, every so many `hours`, in one file."""
    latitude = np.sort(pole_sign(world.hemisphere) * np.arange(90, 47.9, -degrees))[::-1]
    longitude = np.arange(0, 360, degrees)
    x, y = world.grid.project(*np.meshgrid(longitude, latitude))
    seconds = np.arange(noon(first) - DAY_SECONDS / 2, noon(last) + DAY_SECONDS / 2, hours * 3600)
    wind = (world.wind(x + 1j * y, seconds) / east_direction(longitude, world.hemisphere)).astype("c8")
    # As in ERA5, the pole's row holds one value all along.
    wind[:, np.abs(latitude) == 90] = wind[:, np.abs(latitude) == 90, :1]
    dims = ("valid_time", "latitude", "longitude")
    dataset = xr.Dataset(
        {"u10": (dims, wind.real, {"units": "m s**-1"}), "v10": (dims, wind.imag, {"units": "m s**-1"})},
        {"valid_time": to_datetime(seconds), "latitude": latitude, "longitude": longitude},
        {"comment": SIMULATED},
    )
    folder.mkdir(parents=True, exist_ok=True)
    encoding = {"valid_time": {"units": "seconds since 1970-01-01", "dtype": "i8"}}
    dataset.to_netcdf(folder / f"era5_{world.hemisphere}_{first:%Y%m%d}.nc", engine="h5netcdf", encoding=encoding)
