"""A simulated Arctic freeze-up with known multiyear ice, a warm-air intrusion and a patch of false multiyear ice."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from drift_cloud.grids import ease2
from drift_cloud.land import land_mask
from drift_cloud.readers.datasets import on_grid
from drift_cloud.seasons import DAY_SECONDS, days_between, noon, to_datetime
from drift_cloud.simulate.swath_files import SIMULATED
from drift_cloud.simulate.world import World

MINIMUM = date(2019, 9, 15)
# Centres in km, and the days after the minimum.
WARM_SPELL, FALSE_PATCH = (-500 + 100j, range(6, 10)), (900 + 900j, range(12, 15))
FAULT_RADIUS_KM = 250.0
# Open water, first-year ice and multiyear ice; then the spread from place to place.
_SIGNATURES = {
    "19H": (120.4, 236.8, 212.1, 3.0),
    "19V": (195.0, 255.7, 235.7, 1.5),
    "37H": (156.5, 230.8, 189.8, 3.0),
    "37V": (217.9, 245.7, 203.8, 3.0),
    "backscatter": (-15.5, -17.3, -12.3, 0.5),
}
_LAND_K = 250.0
# The drift product is too slow, as real ones are at the ice edge, so advection alone goes astray.
DRIFT_FACTOR = 0.6


class FreezeUp:
    """`multiyear` is the truth by day, on `grid`. The sea round the old pack freezes the day after the minimum."""

    def __init__(self, days: int, seed: int = 0) -> None:
        self.world, self.grid = World("nh", seed), ease2("nh", 25)
        self.days = days_between(MINIMUM, MINIMUM + timedelta(days - 1))
        self._random, self._positions = np.random.default_rng(seed), self.grid.positions()
        self.sea = ~land_mask(self.grid)
        self._frozen = self.world.concentration(self._positions, date(2020, 3, 1))
        origins, self.multiyear = self._positions, {}
        for day in self.days:
            if day > MINIMUM:
                start = self._positions - self.world.displacement(self._positions, day)
                origins = ndimage.map_coordinates(
                    origins, self.grid.indices(start.real, start.imag), order=1, mode="nearest"
                )
            offset = origins + 400
            radius = 750 + 90 * np.sin(5 * np.angle(offset)) + 50 * np.sin(13 * np.angle(offset) + seed)
            self.multiyear[day] = np.clip(0.5 + (radius - np.abs(offset)) / 50, 0, 1) * self.sea

    def fault(self, fault: tuple[complex, range], day: date, positions: np.ndarray) -> np.ndarray:
        return np.asarray((np.abs(positions - fault[0]) < FAULT_RADIUS_KM) & ((day - MINIMUM).days in fault[1]))

    def concentration(self, day: date) -> np.ndarray:
        return np.where(self.sea, self.multiyear[day] if day == MINIMUM else self._frozen, np.nan)

    def observe(self, day: date, noise_only: bool = False) -> dict[str, np.ndarray]:
        """Wet snow makes old ice look first-year; in the false patch, first-year ice looks old."""
        ice, looks_old = self.concentration(day), self.multiyear[day] * (not noise_only)
        looks_old = np.where(self.fault(WARM_SPELL, day, self._positions), 0, looks_old)
        looks_old = np.where(self.fault(FALSE_PATCH, day, self._positions), 0.9 * (not noise_only), looks_old)
        maps = {}
        for name, (water, first_year, multiyear, spread) in _SIGNATURES.items():
            white, smooth = self._random.standard_normal((2, *self.grid.shape))
            noise = spread * (0.7 * white + 5 * ndimage.gaussian_filter(smooth, 2))
            mixed = water + (1 if noise_only else ice) * (first_year - water) + looks_old * (multiyear - first_year)
            maps[name] = np.where(self.sea, mixed, _LAND_K if water > 0 else -10.0) + noise
        return maps

    def write(self, folder: Path, noise_only: bool = False) -> dict[str, Any]:
        """Write all the inputs, and return a run file for them."""
        folder.mkdir(parents=True, exist_ok=True)
        times = to_datetime([noon(day) for day in self.days])

        def save(name: str, grid: Any, maps: dict[str, tuple[Any, str]]) -> str:
            variables = {
                key: (("time",), np.array(values, "f4"), {"units": units}) for key, (values, units) in maps.items()
            }
            on_grid(grid, variables, time=times).assign_attrs(comment=SIMULATED).to_netcdf(
                folder / name, engine="h5netcdf"
            )
            return str(folder / name)

        seen = [self.observe(day, noise_only) for day in self.days]
        channels = [name for name in _SIGNATURES if name != "backscatter"]
        tb = save("tb.nc", self.grid, {f"tb_{name}": ([day[name] for day in seen], "K") for name in channels})
        drift = DRIFT_FACTOR * np.array(
            [self.world.displacement(self.world.grid.positions(), day) for day in self.days]
        )
        inputs = {
            "imagery": {"amsr2-gw1": {"path": tb, "channels": channels}},
            "backscatter": save("ascat.nc", self.grid, {"sigma_40": ([day["backscatter"] for day in seen], "dB")}),
            "concentration": save("conc.nc", self.grid, {"ice_conc": (list(map(self.concentration, self.days)), "1")}),
            "drift": {
                "path": save("drift.nc", self.world.grid, {"dX": (drift.real, "km"), "dY": (drift.imag, "km")}),
                "duration_hours": 24,
            },
            "era5": self._write_weather(folder / "era5.nc"),
        }
        days = {"start": str(self.days[0]), "end": str(self.days[-1]), "type": {"months": [9, 10, 11]}}
        return {"hemisphere": "nh", "comment": SIMULATED, "inputs": inputs, **days}

    def _write_weather(self, path: Path) -> str:
        latitude, longitude = np.arange(90, 49.9, -0.5), np.arange(0, 360, 2.0)
        x, y = self.grid.project(*np.meshgrid(longitude, latitude))
        # The warm air reaches further than the wet snow.
        warm = np.repeat(
            [self.fault(WARM_SPELL, day, WARM_SPELL[0] + (x + 1j * y - WARM_SPELL[0]) / 1.3) for day in self.days],
            4,
            axis=0,
        )
        fields = {
            "t2m": 255 + 19 * warm,
            "tcwv": 3 + 7 * warm,
            "tclw": 0.05 * warm,
            "u10": 4 + 0 * warm,
            "v10": 3 + 0 * warm,
        }
        seconds = noon(MINIMUM) + DAY_SECONDS * (np.arange(len(warm)) / 4 - 0.5)
        coordinates = {"valid_time": to_datetime(seconds), "latitude": latitude, "longitude": longitude}
        variables = {name: (tuple(coordinates), values.astype("f4")) for name, values in fields.items()}
        xr.Dataset(variables, coordinates, {"comment": SIMULATED}).to_netcdf(path, engine="h5netcdf")
        return str(path)
