"""What is drawn from a reference period that is too short may add nothing, but never takes ice away."""

from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.flags import DriftFlag, TypeFlag
from drift_cloud.grids import drift_grid, ease2
from drift_cloud.products.masks import MASKS_NEED
from drift_cloud.products.observations import Observations
from drift_cloud.products.product import Block
from drift_cloud.readers.datasets import on_grid
from drift_cloud.science.masks import spans_the_year
from drift_cloud.seasons import days_between
from tests.helpers import computed, edit_run_file, reasons
from tests.service import Service, day, values_of


@pytest.mark.parametrize(
    ("first", "last", "every", "expected"),
    [
        (date(2019, 1, 1), date(2019, 12, 31), 1, True),
        (date(1983, 7, 1), date(1984, 6, 30), 2, True),
        (date(2019, 1, 1), date(2019, 12, 10), 1, False),
        (date(2019, 9, 1), date(2020, 7, 31), 1, False),
        (date(2010, 1, 1), date(2019, 12, 31), 365, False),
    ],
)
def test_only_a_whole_year_can_rule_ice_out(first, last, every, expected):
    assert spans_the_year(days_between(first, last)[::every]) == expected


@pytest.mark.slow
def test_a_service_begun_with_one_poor_pair_later_has_all_the_vectors(winter_copy, winter_output, client, tmp_path):
    run_file, output = winter_copy[0], tmp_path / "service"
    edit_run_file(run_file, lambda run: run.pop("reference_period"))
    for sensor in ("amsr2-gw1", "ssmis-f18"):
        for path in sorted((run_file.parent / sensor).glob("*20191102*"))[2:]:
            path.unlink()
    drift_cloud.run(run_file, client, output=output, end="2019-11-02")
    drift_cloud.run(run_file, client, output=output)
    tracked = xr.open_zarr(output / "nh/masks.zarr").tracked.sum()
    for name in ("merged", "era5-wind"):
        late, fresh = (
            xr.open_zarr(folder / f"nh/drift/{name}.zarr").isel(time=4) for folder in (output, winter_output)
        )
        assert late.dX.count() > 1.5 * tracked
        xr.testing.assert_equal(late, fresh)


@pytest.mark.slow
def test_a_period_that_fills_day_by_day_gives_the_masks_of_one_run_though_its_inputs_are_pruned(client, tmp_path):
    service = Service(tmp_path, client, days=4, stages=["masks"])
    service.settings["masks"] = {"extent_buffer_km": 0}
    del service.settings["inputs"]["imagery"]

    def deliver(index):
        """Each day has ice in another place."""
        service.deliver(index, kinds=["concentration"])
        dataset = xr.load_dataset(service.file("concentration", index))
        dataset["ice_conc"] = dataset.ice_conc.where(dataset.xc // 150 == index - 2, 0)
        dataset.to_netcdf(service.file("concentration", index))

    for index in range(4):
        service.prune(index - 1)
        deliver(index)
        assert computed(service.run(end=day(index))) == {"masks": {"done": 12}}
    assert service.store("masks").maximum_extent.sum() == 64
    for index in range(4):
        deliver(index)
    service.run(output=tmp_path / "at-once", end=day(3))
    xr.testing.assert_equal(service.values()["masks"], values_of(tmp_path / "at-once")["masks"])


def test_ice_type_is_barred_only_by_the_extent_of_a_whole_year(client, tmp_path):
    days = np.arange("2018-09-01T12", "2019-09-01T12", np.timedelta64(5, "D"), "datetime64[h]").astype("datetime64[ns]")
    grid = ease2("nh", 75)
    ice = np.broadcast_to(np.abs(grid.positions()) < 1000, (len(days), *grid.shape)).astype("f4")
    ice[:, grid.longitudes_latitudes()[1] > 84.5] = np.nan
    on_grid(grid, {"ice_conc": (("time",), ice, {"units": "1"})}, time=days).to_netcdf(tmp_path / "ice.nc")
    run = {
        "hemisphere": "nh",
        "start": "2018-09-01",
        "stages": ["masks"],
        "inputs": {"concentration": tmp_path / "ice.nc"},
    }
    hudson_bay = tuple(np.round(ease2("nh", 12.5).indices(*grid.project(-86.0, 60.0))).astype(int))
    for end, flag in (("2018-10-31", 0), ("2019-08-31", TypeFlag.OUTSIDE_MAXIMUM_EXTENT)):
        summary = drift_cloud.run(run, client, output=tmp_path / end, end=end)
        assert ("maximum_extent and tracked not applied" in str(summary)) == (flag == 0)
        observations = Observations(Block((), Location(str(tmp_path / end / "nh"))), [MASKS_NEED], "nh", [10])
        excluded = observations.excluded(date(2019, 10, 20).toordinal())
        assert excluded[hudson_bay] == flag
        assert not excluded[np.abs(observations.grid.positions()) < 600].any()


def test_a_given_maximum_drift_bounds_the_wind_vectors(client, tmp_path):
    service = Service(tmp_path, client, days=2, stages=["wind", "wind-drift", "merge"])
    service.deliver(0, 1)
    grid = drift_grid("nh")
    on_grid(grid, {"mask": ((), (grid.positions().real > 0).astype("i1"), {})}).to_netcdf(tmp_path / "drift.nc")
    service.settings["inputs"] = service.settings["inputs"] | {"maximum_drift": "drift.nc", "imagery": {}}
    assert service.run().ok
    merged = service.values()["drift/merged"].isel(time=1).sel(xc=slice(-200, 200), yc=slice(200, -200))
    assert (merged.status_flag == xr.where(merged.xc > 0, 23, DriftFlag.MASKED_OUTSIDE_ICEDRIFT)).all()
    (tmp_path / "drift.nc").unlink()
    assert reasons(service.run(), "drift/merged") == {"up to date": 2}
