"""Single-sensor drift stores written straight from the truth plus noise, for runs of years without their swaths."""

from datetime import date

import numpy as np
from scipy import ndimage

from drift_cloud.files.locations import Location
from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag
from drift_cloud.land import land_mask
from drift_cloud.products.drift_variables import drift_values
from drift_cloud.science.merging.slowness import melt_on
from drift_cloud.science.uncertainty import look_up, sensor_uncertainties
from drift_cloud.seasons import DAY_SECONDS, noon, season_of, summer_share
from drift_cloud.sensors import SENSORS
from drift_cloud.simulate.swath_files import SIMULATED
from drift_cloud.simulate.world import World
from drift_cloud.stages.drift import sensor_schema, withheld
from drift_cloud.states import State
from drift_cloud.stores.day_log import DayLog
from drift_cloud.stores.store import Store

_FLAG_SHARES = {
    DriftFlag.NOMINAL_QUALITY: 0.85,
    DriftFlag.SMALLER_PATTERN: 0.05,
    DriftFlag.CORRECTED_BY_NEIGHBOURS: 0.02,
    DriftFlag.FILTERED_BY_NEIGHBOURS: 0.08,
}
_SHARED_VARIANCE, _ROGUE_SHARE, _ROGUE_KM = 0.4, 0.005, 15.0
# Real vectors are about a fifth too slow over melting ice.
_LOST_IN_SUMMER = 0.2


def write_sensor_drift(
    output: Location, world: World, name: str, first: date, last: date, flawed: bool = False
) -> None:
    """Each vector's noise is its published uncertainty. A `flawed` sensor misses noon, and errs as real ones do."""
    sensor, grid, hemisphere = SENSORS[name], world.grid, world.hemisphere
    random = np.random.default_rng([world.seed, list(SENSORS).index(name)])
    hours_late = random.uniform(-3, 3) if flawed else 0
    record = DayLog.blank(first.toordinal(), (last - first).days + 1)
    attrs = {"hemisphere": hemisphere, "comment": SIMULATED, "settings": "{}"}
    schema = sensor_schema(sensor, grid, 32, "simulated")
    store = Store.publish(output / f"{hemisphere}/drift/{name}.zarr", schema, record.origin, len(record.state), attrs)
    land, positions = land_mask(grid), grid.positions()
    in_hole = grid.longitudes_latitudes()[1] > sensor.instrument.pole_hole_latitude - 0.5
    for chunk in dict.fromkeys(map(store.chunk_of, record.steps.tolist())):
        buffers = {variable: store.blank_chunk(variable, chunk) for variable in store.variables}
        for index, day in enumerate(map(date.fromordinal, chunk)):
            ice = (world.concentration(positions, day) >= 0.4) & ~land
            flags = np.select(
                [land, ~ice, ~ndimage.binary_erosion(ice), in_hole],
                [DriftFlag.OVER_LAND, DriftFlag.NO_ICE, DriftFlag.CLOSE_TO_COAST_OR_EDGE, DriftFlag.MISSING_INPUT_DATA],
                random.choice(list(_FLAG_SHARES), grid.shape, p=list(_FLAG_SHARES.values())),
            )
            sigma, tracked = look_up(flags, sensor_uncertainties({}, hemisphere, sensor)), flags >= FIRST_VECTOR_FLAG
            drift = np.full(grid.shape, np.nan, complex)
            noise = sigma[tracked] * ([1, 1j] @ random.standard_normal((2, tracked.sum())))
            if flawed:
                noise = _with_flaws(noise, sigma, tracked, random) * (1 + summer_share(day, hemisphere))
            seen = 1 - flawed * _LOST_IN_SUMMER * melt_on(day, hemisphere)
            drift[tracked] = seen * world.displacement(positions[tracked], day, hours_late) + noise
            end = noon(day) + 3600 * hours_late
            values = drift_values(drift, sigma, flags, end - DAY_SECONDS, end)
            for variable, field in (
                withheld(values) if season_of(day.month, hemisphere) == "summer" else values
            ).items():
                if variable in buffers:
                    buffers[variable][index] = field
        for variable, packed in buffers.items():
            store.write_chunk(variable, chunk, packed)
    record.set(record.steps, State.DONE, 2, random.integers(2, 2**62, len(record.state)))
    store.write_log(record)


def _with_flaws(noise: np.ndarray, sigma: np.ndarray, tracked: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Neighbours share part of their error, and a few vectors are simply false."""
    smooth = ndimage.uniform_filter(random.standard_normal((2, *tracked.shape)), (0, 3, 3))
    shared = sigma[tracked] * ([1, 1j] @ smooth[:, tracked]) / smooth.std()
    is_rogue = random.uniform(size=len(noise)) < _ROGUE_SHARE
    rogue = is_rogue * _ROGUE_KM * np.exp(2j * np.pi * random.uniform(size=len(noise)))
    return np.asarray(np.sqrt(1 - _SHARED_VARIANCE) * noise + np.sqrt(_SHARED_VARIANCE) * shared + rogue)
