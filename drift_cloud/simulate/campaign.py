"""A whole set of simulated inputs, with the run file for them, and the scoring of what comes out."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.science.merging.coasts import HOLD, coast_of
from drift_cloud.simulate.grid_files import write_concentration, write_era5
from drift_cloud.simulate.orbits import Orbit
from drift_cloud.simulate.scene import Scene, scenes
from drift_cloud.simulate.swath_files import SIMULATED, write_amsr2, write_cmsaf, write_gpm
from drift_cloud.simulate.world import World

OFFSHORE_KM = 300

# Sampled every 15 to 20 km, more thinly than the real ones, to keep the files small.
MISSIONS = {
    "amsr2-gw1": (write_amsr2, Orbit("amsr2-gw1", 2.6, 100)),
    "ssmis-f17": (write_cmsaf, Orbit("ssmis-f17", 2.6, 90, 6120.0, 18.4)),
    "ssmis-f18": (write_gpm, Orbit("ssmis-f18", 2.6, 90, 6110.0, 16.8)),
}


def simulate_inputs(
    folder: Path,
    world: World,
    first: date,
    last: date,
    sensors: Mapping[str, date],
    after_each_day: Callable[[], None] = lambda: None,
) -> dict[str, Any]:
    """Write swaths, concentration and winds under a folder, and return a run file for them, with paths from there.

    `sensors` gives the first day of each one's swaths.
    """
    write_era5(folder / "era5", world, first - timedelta(days=1), last)

    def observe(scene: Scene) -> None:
        write_concentration(folder / "concentration", world, scene.day)
        for sensor in (sensor for sensor, launch in sensors.items() if scene.day >= launch):
            write, orbit = MISSIONS[sensor]
            write(folder / sensor, scene, orbit)
        after_each_day()

    with ThreadPoolExecutor(2) as pool:
        pending = []
        for scene in scenes(world, first, last):
            pending.append(pool.submit(observe, scene))
            # Waiting here keeps only a few days in memory.
            if len(pending) > 2:
                pending.pop(0).result()
        for day in pending:
            day.result()
    inputs = {
        "imagery": {sensor: f"{sensor}/*" for sensor in sensors},
        "concentration": "concentration/*",
        "era5": "era5/*",
    }
    return {
        "hemisphere": world.hemisphere,
        "start": str(first),
        "end": str(last),
        "comment": SIMULATED,
        "inputs": inputs,
    }


def drift_errors(world: World, drift: xr.Dataset) -> np.ndarray:
    """Each vector less the true displacement from noon to noon: complex km, (time, yc, xc)."""
    x, y = np.meshgrid(drift["xc"], drift["yc"])
    errors = np.asarray(drift["dX"].values + 1j * drift["dY"].values, complex)
    for vectors, day in zip(errors, drift["time"].values.astype("datetime64[D]").tolist(), strict=True):
        known = ~np.isnan(vectors)
        vectors[known] -= world.displacement(x[known] + 1j * y[known], day)
    return errors


def errors_offshore(world: World, drift: xr.Dataset) -> np.ndarray:
    """The same, and NaN near land. The simulated ice passes through coasts, and the optimal merge's does not."""
    shore_km = coast_of(world.hemisphere, float(drift["xc"][1] - drift["xc"][0]), HOLD).shore_km
    return np.where(
        shore_km.reshape(drift["dX"].shape[1:]) > OFFSHORE_KM, drift_errors(world, drift), complex(np.nan, np.nan)
    )


def component_rmse(errors: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(np.abs(errors) ** 2) / 2))
