"""Four simulated sources to the fusion store on the Barents grid, beside only regridding them daily with pyresample."""

import os
from datetime import date, timedelta

import numpy as np
from pyresample import AreaDefinition, kd_tree

import drift_cloud
from benchmarks.measure import cost_of, cpu_seconds, local_client, median_cost, scratch
from drift_cloud.analysis.geometry import grid_of
from drift_cloud.grids import BARENTS
from tests.fusion_sources import write_sources

FIRST, WEEK, SEASON = date(2022, 1, 1), 8, 96


def area_of(grid):
    half = np.array([-grid.x_step, -grid.y_step, grid.x_step, grid.y_step]) / 2
    extent = 1000 * (np.array([grid.x[0], grid.y[-1], grid.x[-1], grid.y[0]]) + half)
    return AreaDefinition("area", "", "", grid.crs, grid.shape[1], grid.shape[0], tuple(extent))


with scratch() as folder:
    for offset in range(SEASON):
        fusion = write_sources(folder / "sources", FIRST + timedelta(offset), chart_km=1.0, asi_km=6.25)
    run = {"hemisphere": "nh", "start": FIRST, "fusion": fusion | {"finer_sources": "nearest"}}
    for finer, days in (("nearest", WEEK), ("nearest", SEASON), ("average", WEEK)):
        run["fusion"]["finer_sources"] = finer
        with local_client() as client:
            cost_of(run | {"end": FIRST + timedelta(WEEK - 1)}, client, output=folder / f"warm-up-{finer}-{days}")
            cost = median_cost(run | {"end": FIRST + timedelta(days - 1)}, client, folder / f"{finer}-{days}")
        print(f"{finer}, {days} days: {cost.cpu_seconds / days:.2f} s a day, worker {cost.worker_peak_mb:.0f} MB")
        if days == SEASON:
            own = cost.cpu_seconds / days
    first_files = {name[:3]: name for name in sorted(os.listdir(folder / "sources"), reverse=True)}
    maps = [drift_cloud.read(folder / "sources" / name).isel(time=0) for name in first_files.values()]

    def regrid():
        for found in maps:
            layers, grid = np.stack(list(found.data_vars.values()), axis=-1), grid_of(found)
            kd_tree.resample_nearest(area_of(grid), layers, area_of(BARENTS), 1000 * grid.x_step, fill_value=np.nan)

    peer = cpu_seconds(regrid)
    print(f"pyresample's regridding alone: {peer:.2f} s a day, {peer / own:.1f} times as long as the whole stage")
