"""Both merges of real OSI-405 vectors against real buoys, by day: where both have vectors, and where ours has."""

import os
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage

import drift_cloud
from benchmarks.measure import local_client, scratch
from benchmarks.track_winds import mosaic_winds
from drift_cloud.grids import drift_grid
from drift_cloud.seasons import days_between, noon
from drift_cloud.simulate.campaign import component_rmse
from drift_cloud.validation.observations import load_observations

GRID, MARGIN, LONGEST_WAIT_SECONDS = drift_grid("nh"), timedelta(4), 3 * 3600
CASES = (
    ("mosaic-era5", date(2019, 11, 1), date(2020, 4, 30)),
    ("mosaic-era5", date(2020, 5, 1), date(2020, 7, 31)),
    ("iabp-2024", date(2024, 1, 5), date(2024, 4, 30)),
    ("iabp-2024", date(2024, 6, 1), date(2024, 8, 31)),
)


def noon_positions(folder, days):
    """(buoy, day), between fixes no more than three hours apart."""
    tracks = load_observations(folder, {}, screens=False).tracks
    noons, rows = np.array([noon(day) for day in days]), []
    for buoy in np.unique(tracks.buoy):
        own = tracks.take(np.flatnonzero(tracks.buoy == buoy))
        x, y = GRID.project(own.longitude, own.latitude)
        waits = np.diff([-np.inf, *own.seconds, np.inf])[np.searchsorted(own.seconds, noons)]
        rows.append(np.where(waits <= LONGEST_WAIT_SECONDS, np.interp(noons, own.seconds, x + 1j * y), np.nan))
    return np.array(rows)


def errors_and_sigmas(record, positions):
    """(buoy, day). A move of over 60 km is a false fix."""
    starts, moves = positions[:, :-1], np.diff(positions)
    rows, columns = np.nan_to_num(GRID.indices(starts.real, starts.imag))
    at = np.broadcast_arrays(np.arange(starts.shape[1]), rows, columns)

    def sampled(name):
        known = ndimage.map_coordinates(record[name].notnull().values * 1.0, at, order=1) > 0.999
        return np.where(known, ndimage.map_coordinates(record[name].fillna(0).values, at, order=1), np.nan)

    return sampled("dX") + 1j * sampled("dY") - np.where(np.abs(moves) < 60, moves, np.nan), sampled("uncert_dX_and_dY")


def compare(data, buoys, first, last, folder, client):
    run = {"hemisphere": "nh", "start": first - MARGIN, "end": last + MARGIN, "tune": {"parameters": "published"}}
    vectors = data / f"record/drift_nh_{first.year}.nc"
    if buoys == "mosaic-era5":
        vectors, winds = mosaic_winds(data, folder, first - 2 * MARGIN, last + 2 * MARGIN, reach_km=450)
        run["inputs"] = {"era5": str(winds)}
    positions, found = noon_positions(data / "buoys" / buoys, days_between(first - timedelta(1), last)), {}
    for method in ("published", "optimal"):
        merge = {"method": method, "sources": {"osi-405": str(vectors)}}
        drift_cloud.run(run | {"merge": merge}, client, output=folder / method)
        record = xr.open_zarr(folder / method / "nh/drift/merged.zarr").sel(time=slice(str(first), str(last))).load()
        if record.dX.count():
            found[method] = errors_and_sigmas(record, positions)
    shared = np.all([np.isfinite(errors) for errors, _ in found.values()], axis=0)
    print(f"{buoys}, {first} to {last}")
    cases = [(method, shared) for method in found] + [("optimal", np.isfinite(found["optimal"][0]))]
    for method, places in cases:
        errors, sigmas = (values[places] for values in found[method])
        sizes = np.abs([errors.real, errors.imag])
        print(
            f"  {method:10} {places.sum()} days of buoys: {component_rmse(errors):.2f} km; 99 % under "
            f"{np.percentile(sizes, 99):.1f}; {np.mean(sizes < sigmas):.0%} within sigma",
            flush=True,
        )


if __name__ == "__main__":
    with local_client(2) as client:
        for case in CASES:
            with scratch() as folder:
                compare(Path(os.environ["DRIFT_CLOUD_TEST_DATA"]) / "data", *case, folder, client)
