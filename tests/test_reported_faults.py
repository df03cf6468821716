"""Faults that users of similar systems report, where no other test meets them on its way."""

import os
import pickle
import shutil
import subprocess
import sys
from datetime import date

import numpy as np
import pytest
import xarray as xr
from distributed import Client

import drift_cloud
from drift_cloud.pipeline import cluster, executor
from drift_cloud.science.gridding.daily_map import DailyMap, GriddingSettings
from tests.helpers import assert_same_stores, computed


@pytest.fixture
def graphs(monkeypatch):
    """The tasks of each graph that is built."""
    built, build = [], executor.build_graph

    def noting_the_tasks(jobs):
        built.append([task for job in jobs for task in job.tasks])
        return build(jobs)

    monkeypatch.setattr(executor, "build_graph", noting_the_tasks)
    return built


def test_longitudes_from_0_to_360_land_in_the_same_place():
    maps = []
    for longitude in (-100.0, 260.0):
        day = DailyMap("nh", 1, GriddingSettings())
        day.add_footprints(
            [0], np.full((1, 1, 1), 240.0), *(np.full((1, 1), value) for value in (longitude, 80.0, 0.0))
        )
        maps.append(np.argwhere(np.isfinite(day.means()[0])).tolist())
    assert maps[0] == maps[1] != []


def test_a_glob_that_also_matches_another_product_level_is_refused(winter_copy, client):
    run_file, output = winter_copy
    granule = sorted((run_file.parent / "amsr2-gw1").iterdir())[5]
    shutil.copy(granule, str(granule).replace("RTBR", "BTBR"))
    with pytest.raises(ValueError, match="in another form; narrow the glob"):
        drift_cloud.run(run_file, client, output=output)


def test_era5_packed_differently_in_each_file(wind_run, client, tmp_path):
    assert drift_cloud.run(wind_run, client).ok
    winds = xr.load_dataset(next((tmp_path / "era5").iterdir())).rename(valid_time="time")
    for index, (steps, scale, offset) in enumerate([(slice(20), 0.001, 3.0), (slice(20, None), 0.002, -9.0)]):
        packing = {"dtype": "i2", "scale_factor": scale, "add_offset": offset, "_FillValue": -32767}
        winds.isel(time=steps).to_netcdf(tmp_path / f"packed{index}.nc", encoding={"u10": packing, "v10": packing})
    assert drift_cloud.run(
        wind_run | {"inputs": {"era5": f"{tmp_path}/packed*"}}, client, output=tmp_path / "packed"
    ).ok
    first, second = (xr.open_zarr(tmp_path / name / "nh/wind.zarr") for name in ("output", "packed"))
    xr.testing.assert_allclose(first.wind_x, second.wind_x, atol=2e-3)


def test_no_two_tasks_share_a_chunk_even_if_chunk_days_changes(wind_run, client, graphs):
    drift_cloud.run(wind_run, client, end="2020-01-02")
    drift_cloud.run(wind_run | {"chunk_days": 3}, client)
    assert [[date.fromordinal(step).day for step in task.steps] for task in graphs[1]] == [
        [3, 4],
        [5, 6, 7, 8],
        [9, 10],
    ]


def test_graphs_do_not_grow_with_the_grid(wind_run, client, graphs, tmp_path):
    for spacing in (75, 25):
        drift_cloud.run(
            wind_run | {"drift": {"spacing_km": spacing}}, client, output=tmp_path / str(spacing), end="2020-01-01"
        )
    coarse, fine = (len(pickle.dumps(tasks)) for tasks in graphs)
    assert fine < 1.05 * coarse < 20_000


def test_a_chunk_that_is_all_fill_counts_as_done(winter_output, winter_inputs, client):
    assert xr.open_zarr(winter_output / "nh/drift/amsr2-gw1.zarr").withheld_dX.count() == 0
    assert list((winter_output / "nh/drift/amsr2-gw1.zarr/withheld_dX/c").iterdir())
    assert computed(drift_cloud.run(winter_inputs, client, output=winter_output)) == {}


def test_hdf5_is_read_safely_by_a_worker_with_many_threads(wind_run, client, tmp_path):
    drift_cloud.run(wind_run, client)
    with Client(
        processes=False, n_workers=1, threads_per_worker=8, dashboard_address=None, set_as_default=False
    ) as threaded:
        assert drift_cloud.run(wind_run | {"chunk_days": 1}, threaded, output=tmp_path / "threaded").ok
    assert_same_stores(wind_run["output"], tmp_path / "threaded")


def test_kernels_work_where_no_cache_can_be_written():
    # The only place that numba may then look is a folder that cannot be made.
    environment = os.environ | {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": f"{os.devnull}/cache",
    }
    code = "import numpy; from drift_cloud.science.tracking.blocks import cell_means as k;"
    code += "print(k(numpy.eye(2), 2), k.stats.cache_path)"
    assert (
        subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True).stdout == b"[[0.5]] None\n"
    )


def test_a_scheduler_without_the_package_is_named(wind_run, client, monkeypatch):
    def absent(*_):
        raise cluster.importlib.metadata.PackageNotFoundError

    monkeypatch.setattr(client, "run_on_scheduler", absent)
    with pytest.raises(ValueError, match="drift-cloud is not installed on the scheduler"):
        drift_cloud.run(wind_run, client)
    assert not os.path.exists(wind_run["output"])
