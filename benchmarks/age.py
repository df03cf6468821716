"""The 1,214 real days of age-2017-2020.yaml through the command, with its cluster. Needs DRIFT_CLOUD_TEST_DATA."""

import json
import os

import numpy as np
import xarray as xr

import drift_cloud
from benchmarks.measure import REPEATS, command_seconds, scratch
from drift_cloud.grids import ease2
from drift_cloud.science.age.mesh import Mesh

SHARED = os.environ["DRIFT_CLOUD_TEST_DATA"]
RUN_FILE, CHARTS = f"{SHARED}/runs/age-2017-2020.yaml", f"{SHARED}/observed/charts/cis_old_ice_2017-2019.csv.gz"

with scratch() as folder:
    command_seconds("run", RUN_FILE, "--output", folder / "warm-up", "--end", "2017-09-17")
    times = [command_seconds("run", RUN_FILE, "--output", folder / str(repeat)) for repeat in range(REPEATS)]
    cpu, wall = np.median(times, axis=0)
    print(f"{cpu:.0f} CPU-seconds, {wall:.0f} s")
    for path in sorted((folder / "0/nh/age.checkpoints").iterdir())[::5]:
        mesh = Mesh(*(np.load(path)[name] for name in Mesh._fields))
        lengths, angles = mesh.edge_lengths(), mesh.least_angles_degrees()
        outside = ((lengths.min(axis=1) < 13) | (lengths.max(axis=1) > 38) | (angles < 15)).mean()
        print(
            f"{path.name[:10]}: {len(angles)} triangles, least area {mesh.areas().min():.0f} km2, "
            f"mean least angle {angles.mean():.1f}, {outside:.2%} outside the limits"
        )
    age = xr.open_zarr(folder / "0/nh/age.zarr")
    for year in (2017, 2018, 2019):
        winter = age.multiyear_fraction.sel(time=slice(f"{year}-09-15", f"{year + 1}-09-14"))
        area = winter.sum(["xc", "yc"]).values * 625e-6
        print(f"{year}: multiyear area {area[[0, 108, 227]].round(2)}, largest daily change {np.diff(area).max():.0e}")
    x, y = ease2("nh", 25).project(136, 85.1)
    print("MOSAiC:", age.age_fraction.sel(time="2019-10-05").sel(xc=x, yc=y, method="nearest").values.round(2))
    for region in (None, "beaufort-sea"):
        scores = json.loads(drift_cloud.validate(folder / "0", CHARTS, region=region).scores)
        print(f"Against the Canadian charts, {region or 'everywhere'}:", scores["all"])
