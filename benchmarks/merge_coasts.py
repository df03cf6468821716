"""The merges of real OSI-405 vectors against real SAR vectors, floes and buoys: by distance from land, and in summer.

Every vector of the truth counts, over its own interval. Where a record has no vector, the ice is taken to stand still.
"""

import os
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import drift_cloud
from benchmarks.measure import local_client, scratch
from benchmarks.merge_buoys import noon_positions
from benchmarks.real_observations import floe_days, followed, run_file, sar_vectors, shore_km
from drift_cloud.seasons import days_between
from drift_cloud.simulate.campaign import component_rmse

SHARED = Path(os.environ["DRIFT_CLOUD_TEST_DATA"])
SENTINEL, RCM = (SHARED / f"observed/sar/{name}_2020-03.csv.gz" for name in ("sentinel-1", "rcm"))


def record(client, first, last, sources=(), method="optimal"):
    run = run_file(SHARED, first, last, dict(sources), 25 if method == "optimal" else 75)
    run["merge"]["method"] = method
    with scratch() as folder:
        assert drift_cloud.run(run, client, output=folder).ok
        return xr.open_zarr(folder / "nh/drift/merged.zarr")[["dX", "dY", "uncert_dX_and_dY"]].load()


def buoy_days(folder, first, last):
    positions = noon_positions(SHARED / "data/buoys" / folder, days_between(first, last))
    ends = np.broadcast_to(np.arange(first.toordinal(), last.toordinal()) + 1.0, positions[:, 1:].shape).ravel()
    legs = {"place": positions[:, :-1].ravel(), "drift": np.diff(positions).ravel(), "start": ends - 1, "end": ends}
    return pd.DataFrame(legs).loc[lambda table: table.drift.abs() < 60]


def report(title, truth, records):
    print(f"{title}: {len(truth)} vectors of {component_rmse(truth.drift.values):.1f} km")
    for name, each in records.items():
        found = followed(each, truth)
        covered, speed = found.dropna(), np.abs(found.error + found.drift).mean() / found.drift.abs().mean()
        sigmas = np.abs([covered.error.values.real, covered.error.values.imag]) / covered.sigma.values
        print(
            f"  {name:16} {component_rmse(found.error.values):.2f} km; 99 % under "
            f"{np.percentile(np.abs(found.error.values.view(float)), 99):.1f}; {np.mean(sigmas < 1):.0%} within sigma, "
            f"{np.mean(sigmas > 3):.1%} beyond three; {len(covered) / len(found):.0%} covered; speed {speed:.2f}",
            flush=True,
        )


def by_distance(title, truth, records):
    km = shore_km(truth.place.values)
    for least, most in ((400, np.inf), (100, 400), (0, 100)):
        report(f"{title}, {least} to {most} km from land", truth[(km >= least) & (km < most)], records)
    report(f"{title}, still within 100 km", truth[(km < 100) & (truth.drift.abs() < 0.5)], records)


if __name__ == "__main__":
    with local_client(2) as client:
        first, last = date(2020, 2, 23), date(2020, 4, 6)
        records = {method: record(client, first, last, method=method) for method in ("published", "optimal")}
        daily = sar_vectors(SENTINEL).loc[lambda table: (table.end - table.start).between(0.75, 1.25)]
        by_distance("Sentinel-1", daily, records)
        records["with Sentinel-1"] = record(client, first, last, {"sentinel-1": SENTINEL})
        by_distance("RCM", sar_vectors(RCM), records)
        report("MOSAiC, March", buoy_days("mosaic-era5", date(2020, 3, 1), date(2020, 3, 31)), records)

        summer = {"optimal": record(client, date(2020, 3, 25), date(2020, 9, 3))}
        buoys = buoy_days("mosaic-era5", date(2020, 6, 30), date(2020, 7, 31))
        report("MOSAiC in Fram Strait, July", buoys, summer)
        floes = floe_days(SHARED / "observed/buoys")
        report(
            "Floes, 2020",
            floes[floes.start.between(date(2020, 4, 1).toordinal(), date(2020, 9, 1).toordinal())],
            summer,
        )
