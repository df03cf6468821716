"""What says where the ice is, when the day's own concentration or imagery does not."""

import numpy as np
import pytest
import xarray as xr

from drift_cloud.grids import drift_grid
from drift_cloud.readers.datasets import on_grid
from drift_cloud.science.seen_ice import seen_ice
from tests.service import Service, content

GRID = drift_grid("nh")


@pytest.mark.slow
def test_an_empty_concentration_file_is_bridged_as_an_absent_one_is(client, tmp_path):
    stages = ["tb", "drift", "wind", "wind-drift", "merge"]
    empty, absent = (Service(tmp_path / name, client, days=4, stages=stages) for name in ("empty", "absent"))
    for service in (empty, absent):
        service.deliver(0, 1, 2, 3)
        service.prune(2, kinds=["concentration"])
    blank = content("concentration", 2)
    blank.ice_conc[:] = float("nan")
    blank.to_netcdf(empty.file("concentration", 2))
    assert empty.run().ok and absent.run().ok
    for name in ("drift/amsr2-gw1", "drift/era5-wind", "drift/merged"):
        assert (empty.store(name).dX.count(["xc", "yc"])[1:] > 20).all()
        xr.testing.assert_equal(empty.store(name), absent.store(name))


@pytest.mark.slow
def test_without_concentration_the_wind_drives_only_ice_that_was_seen(client, tmp_path):
    service = Service(tmp_path, client, days=3, stages=["tb", "drift", "wind", "wind-drift", "merge"])
    service.deliver(0, 1, 2)
    on_grid(GRID, {"mask": ((), np.ones(GRID.shape, "i1"), {})}).to_netcdf(tmp_path / "anywhere.nc")
    inputs = service.settings["inputs"]
    inputs.update(concentration=None, maximum_drift="anywhere.nc", maximum_extent="anywhere.nc")
    del service.settings["fusion"]
    assert service.run().ok
    # The imagery reaches 300 km from the pole along each axis, and the winds 1,300 km.
    for name in ("drift/era5-wind", "drift/merged"):
        vectors = service.store(name).dX[2]
        assert vectors.count() > 20
        assert vectors.where(np.hypot(vectors.xc, vectors.yc) > 450).count() == 0


def test_a_cell_is_as_it_was_last_seen_and_a_gap_is_ice_only_within_ice():
    today, yesterday = np.zeros((2, *GRID.shape), "i1")
    today[30:50, 30:50] = 30
    today[35:38, 35:38] = today[43:46, 43:46] = 0
    today[44, 44] = today[20, 21] = 2
    yesterday[20, 20:22] = 30
    seen = seen_ice([[today], [yesterday]], GRID)
    assert seen[20, 19:22].tolist() == [0, 30, 2]
    assert (seen[36, 36], seen[43, 44], seen[71, 71]) == (30, 0, 0)
