"""The 1,214 real days of age-2017-2020.yaml through the command, with its cluster. Needs DRIFT_CLOUD_TEST_DATA."""

import contextlib
import os
import subprocess
import sys
import time

import numpy as np
import psutil
import xarray as xr

from benchmarks.measure import scratch
from drift_cloud.grids import ease2
from drift_cloud.science.age.mesh import Mesh

# NERSC's code, one thread, on a mesh of 42,000 triangles, measured on the same kind of machine.
PEER_SECONDS_A_DAY = 13.4

line = [sys.executable, "-m", "drift_cloud", "run", f"{os.environ['DRIFT_CLOUD_TEST_DATA']}/runs/age-2017-2020.yaml"]
with scratch() as folder:
    subprocess.run([*line, "--output", folder / "warm-up", "--end", "2017-09-17"], check=True, capture_output=True)
    cpu, peak = {}, 0
    with psutil.Popen([*line, "--output", folder / "output"]) as run:
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                for process in (run, *run.children(recursive=True)):
                    cpu[process.pid], peak = sum(process.cpu_times()[:2]), max(peak, process.memory_info().rss)
            time.sleep(0.2)
    total = sum(cpu.values())
    print(f"{total:.0f} CPU-seconds, {PEER_SECONDS_A_DAY * 1214 / total:.0f} times as fast as NERSC, {peak >> 20} MB")
    for path in sorted((folder / "output/nh/age.checkpoints").iterdir())[::5]:
        mesh = Mesh(*(np.load(path)[name] for name in Mesh._fields))
        lengths, angles = mesh.edge_lengths(), mesh.least_angles_degrees()
        outside = ((lengths.min(axis=1) < 13) | (lengths.max(axis=1) > 38) | (angles < 15)).mean()
        print(
            f"{path.name[:10]}: {len(angles)} triangles, least area {mesh.areas().min():.0f} km2, "
            f"mean least angle {angles.mean():.1f}, {outside:.2%} outside the limits"
        )
    age = xr.open_zarr(folder / "output/nh/age.zarr")
    for year in (2017, 2018, 2019):
        winter = age.multiyear_fraction.sel(time=slice(f"{year}-09-15", f"{year + 1}-09-14"))
        area = winter.sum(["xc", "yc"]).values * 625e-6
        print(f"{year}: multiyear area {area[[0, 108, 227]].round(2)}, largest daily change {np.diff(area).max():.0e}")
    x, y = ease2("nh", 25).project(136, 85.1)
    print("MOSAiC:", age.age_fraction.sel(time="2019-10-05").sel(xc=x, yc=y, method="nearest").values.round(2))
