"""ECICE beside a scipy solver for each draw, a whole simulated Arctic day through its stages, and ASIMIR's rate."""

import os
from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr

import drift_cloud
from benchmarks.measure import cost_of, cpu_seconds, local_client, scratch
from drift_cloud.science.ice_type import ecice
from tests.science.plain_ecice import plain_unmixing
from tests.simulators.freeze_up import FreezeUp

points = drift_cloud.read(next(Path(os.environ["DRIFT_CLOUD_TEST_DATA"]).glob("data/rrdp/*SIC1-2017-N*")))
points = points.isel(obs=(points.time.dt.month <= 4).values)
observed = ecice.variables(
    {label: points.tb.sel(channel=label).values for label in ecice.CHANNELS}, points.backscatter.values
)
signatures = ecice.draw_signatures("nh", 1000, 0, {})
unmix, scales, plain = ecice.Unmixer(signatures), ecice.cost_scales(signatures), []
own = cpu_seconds(lambda: unmix(observed)) / len(observed)
peer = cpu_seconds(
    lambda: plain.append([plain_unmixing(observed[300 * len(plain)], draw, scales) for draw in signatures])
)
medians = np.median(plain, axis=1)
difference = np.abs(
    unmix(observed[: 300 * len(plain) : 300]).fractions - medians / medians.sum(axis=1, keepdims=True)
).max()
print(f"ECICE: {own * 1e6:.0f} us a pixel, {peer / own:.0f} times as fast as SLSQP; differing by {difference:.0e}")
rate = len(observed) / cpu_seconds(lambda: drift_cloud.ice_type(points, "asimir"))
print(f"ASIMIR: {rate:.0f} real pixels a CPU-second")

with scratch() as folder, local_client() as client:
    run = FreezeUp(3).write(folder / "inputs") | {"start": date(2019, 9, 16), "output": str(folder)}
    # With no concentration there is no maximum extent, so all the sea north of 44 degrees is unmixed.
    run["inputs"].pop("concentration")
    run["type"]["methods"] = ["ecice"]
    cost_of(run, client, stages=["tb", "backscatter", "weather"])
    cost_of(run, client, stages=["type"], end=run["start"])
    cost = cost_of(run, client, stages=["type"])
    pixels = int(xr.open_zarr(folder / "nh/type/ecice.zarr").concentration[-1].count())
    print(f"ECICE and its corrections, a day of {pixels} pixels: {cost.cpu_seconds:.1f} CPU-seconds")
