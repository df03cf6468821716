"""The spread of trajectories through real OSI-405 drift, against real buoys. Needs DRIFT_CLOUD_TEST_DATA."""

import os
from pathlib import Path

import xarray as xr

import drift_cloud
from benchmarks.measure import local_client, scratch
from tests.analysis.real_ensembles import noon_positions, shares_within_spread

SHARED = Path(os.environ["DRIFT_CLOUD_TEST_DATA"])
iabp = noon_positions(drift_cloud.read(SHARED / "observed/buoys/iabp_2024.csv.gz"))
folders = ("mosaic-era5", "arctic-data-center", "awi", "pangaea")
mosaic, *others = (drift_cloud.read(SHARED / f"data/buoys/{folder}/*") for folder in folders)
mosaic, others = noon_positions(mosaic), noon_positions(xr.concat(others, "obs"))
recent = drift_cloud.read(SHARED / "data/record/drift_nh_2024.nc")
earlier = drift_cloud.read([SHARED / f"data/record/drift_nh_{year}.nc" for year in (2019, 2020)])
with scratch() as folder, local_client(2) as client:
    merge = {"method": "optimal", "sources": {"osi-405": str(SHARED / "data/record/drift_nh_2024.nc")}}
    drift_cloud.run(
        {"hemisphere": "nh", "start": "2024-01-01", "end": "2024-08-31", "merge": merge}, client, output=folder
    )
    merged = xr.load_dataset(folder / "nh/drift/merged.zarr", engine="zarr")
cases = [("IABP, OSI-405", recent, iabp, "2024-01-03", 2024), ("IABP, merged", merged, iabp, "2024-01-03", 2024)]
cases += [
    (f"{name}, OSI-405", earlier, noons, "2019-11-01", 2020)
    for name, noons in (("MOSAiC", mosaic), ("other MOSAiC", others))
]
for name, drift, noons, first, year in cases:
    for season, period in (("winter", (first, f"{year}-04-30")), ("summer", (f"{year}-05-15", f"{year}-08-31"))):
        found = shares_within_spread(drift, noons, *period, members=50)
        figures = (f"{days} days {share:.0%} of {buoys} buoys" for days, (share, buoys) in found.items())
        print(f"{name}, {season}: {', '.join(figures)}", flush=True)
