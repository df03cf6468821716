"""Tracks of buoys and tables of SAR vectors, from any flow.

A flow is a function of places, x + iy in km on EASE2, and of a time in days, numbered so that a day's noon is its
ordinal. It gives velocities in km a day.
"""

from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from drift_cloud.grids import drift_grid
from drift_cloud.seasons import DAY_SECONDS, EPOCH, noon, to_datetime

_STEP_DAYS = 1 / 8


def flow_of(world):
    """Its free drift at each instant, and its unforced motion. Over a day they sum to `world.displacement`, nearly."""

    def flow(places, time):
        day, seconds = date.fromordinal(int(np.ceil(time))), _seconds(time)
        free = world.transfer(places, day) * world.wind(places, np.array([seconds]))[0] + world.current(places)
        return free * DAY_SECONDS / 1000 + (world._unforced.displacement(places, seconds) if world._unforced else 0)

    return flow


def steady(velocity):
    return lambda places, time: np.full(np.shape(places), complex(velocity))


def carried(flow, places, start, end):
    """Where the ice that is at these places at `start` is at `end`, by the midpoint rule."""
    count = max(int(np.ceil((end - start) / _STEP_DAYS - 1e-6)), 1)
    step, places = (end - start) / count, np.asarray(places, complex)
    for time in start + step * np.arange(count):
        places = places + step * flow(places + step / 2 * flow(places, time), time + step / 2)
    return places


def lattice(centre, half_width_km, spacing_km):
    axis = np.arange(-half_width_km, half_width_km + spacing_km / 2, spacing_km)
    return (centre + axis + 1j * axis[:, None]).ravel()


def tracks(flow, places, times, noise_km=0.0, hemisphere="nh", seed=0, name="buoy"):
    """A table of `buoy, time, lat, lon`, in order of time, for buoys that are at `places` at the first of `times`."""
    path = [np.asarray(places, complex)]
    for start, end in pairwise(times):
        path.append(carried(flow, path[-1], start, end))
    fixes = _noisy(np.concatenate(path), noise_km, np.random.default_rng(seed))
    names = [f"{name}-{number}" for number in range(len(path[0]))]
    return pd.DataFrame({"buoy": names * len(times), **_columns("", np.repeat(times, len(names)), fixes, hemisphere)})


def image_pair(flow, places, start, end, noise_km=0.0, false_share=0.0, hemisphere="nh", seed=0):
    """A table of displacements from these places. A false match ends anywhere within 30 km of the true end."""
    random, places = np.random.default_rng(seed), np.asarray(places, complex)
    ends = _noisy(carried(flow, places, start, end), noise_km, random)
    is_false, area, turn = random.uniform(size=(3, len(places)))
    ends += (is_false < false_share) * 30 * np.sqrt(area) * np.exp(2j * np.pi * turn)
    first, last = (np.full(len(places), time) for time in (start, end))
    return pd.DataFrame(_columns("start_", first, places, hemisphere) | _columns("end_", last, ends, hemisphere))


def save(path, *tables):
    """As one CSV file, which is gzipped if its name says so. Returns the path as a run file takes it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.concat(tables).round({name: 6 for name in tables[0] if name.endswith(("lat", "lon"))}).to_csv(path, index=False)
    return str(path)


def _seconds(times):
    return noon(EPOCH) + (times - EPOCH.toordinal()) * DAY_SECONDS


def _noisy(places, noise_km, random):
    return places + noise_km * (random.standard_normal(len(places)) + 1j * random.standard_normal(len(places)))


def _columns(prefix, times, places, hemisphere):
    longitude, latitude = drift_grid(hemisphere).unproject(places.real, places.imag)
    columns = {"time": to_datetime(np.round(_seconds(times))), "lat": latitude, "lon": longitude}
    return {prefix + name: values for name, values in columns.items()}
