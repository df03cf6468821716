"""A simulated year of drift against 1,000 hourly buoys in CSV files, beside only loading those with pandas."""

import time
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.measure import scratch
from drift_cloud.files.locations import Location
from drift_cloud.simulate.world import World
from drift_cloud.validation.validate import validate
from tests.simulators.drift_stores import write_sensor_drift

with scratch() as folder:
    world, random = World("nh"), np.random.default_rng(0)
    write_sensor_drift(Location(str(folder)), world, "amsr2-gw1", date(2019, 1, 1), date(2019, 12, 31))
    times = pd.date_range("2019-01-01", periods=8760, freq="h").strftime("%Y-%m-%d %H:%M:%S")
    for buoy in range(1000):
        x, y = random.uniform(-1200, 1200, (2, 1)) + random.normal(0, 0.5, (2, len(times))).cumsum(axis=1)
        longitude, latitude = world.grid.unproject(x, y)
        rows = map(f"{buoy},{{}},{{:.5f}},{{:.5f}}".format, times.tolist(), latitude.tolist(), longitude.tolist())
        (folder / f"{buoy}.csv").write_text("\n".join(["id,time,lat,lon", *rows]))
    began = time.perf_counter()
    found = validate(str(folder / "nh/drift/amsr2-gw1.zarr"), [f"{folder}/*.csv"])
    middle = time.perf_counter()
    for path in folder.glob("*.csv"):
        pd.read_csv(path, parse_dates=["time"])
    own, peer = middle - began, time.perf_counter() - middle
    print(f"{found.results['all']['n']} matchups in {own:.0f} s, {own / peer:.1f} times as long as pandas alone")
