"""The optimal merge as a stage: its days do not depend on how the runs were cut."""

from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.seasons import days_between
from drift_cloud.simulate.world import REAL_UNFORCED_KM, World
from tests.helpers import computed
from tests.other_product import other_product
from tests.service import Service, assert_nothing_lost

pytestmark = pytest.mark.slow

STAGES = ["tb", "drift", "wind", "wind-drift", "merge"]


def optimal_service(folder, client, days, **settings):
    service = Service(folder, client, days=2, stages=STAGES)
    service.settings |= {"merge": {"method": "optimal"}} | settings
    service.deliver(*range(days))
    return service


def test_any_chunk_size_and_daily_updates_give_the_same_store(client, tmp_path):
    at_once, daily = (
        optimal_service(tmp_path / str(size), client, days, chunk_days=size) for size, days in ((16, 8), (3, 6))
    )
    assert at_once.run().ok and daily.run().ok
    for index in (6, 7):
        before = daily.values()
        daily.deliver(index)
        assert computed(daily.run())["drift/merged"] == {"done": 4}
        assert_nothing_lost(before, daily.values())
    xr.testing.assert_equal(at_once.store("drift/merged"), daily.store("drift/merged"))
    # The pattern moves one pixel down each day, whatever the wind.
    day = daily.store("drift/merged").isel(time=4)
    assert day.dY.where(day.sensor_count == 1).median() == pytest.approx(-12.5, abs=0.3)
    assert computed(daily.run()) == {}


def test_the_method_is_a_setting_that_needs_overwrite(service):
    service.settings["merge"]["method"] = "optimal"
    with pytest.raises(ValueError, match="--overwrite"):
        service.run()
    assert service.run(overwrite=True).ok
    assert service.store("drift/merged").wind_share[2].count() > 40
    assert service.store("age").state.values.tolist() == [1] * 4


def test_a_source_alone_gives_a_record_that_fills_its_pole_hole_and_a_lost_day(client, tmp_path):
    world, days = World("nh", 0, REAL_UNFORCED_KM), days_between(date(2020, 1, 1), date(2020, 1, 6))
    other_product(world, days[:2] + days[3:], noise_km=2).to_netcdf(tmp_path / "other.nc")
    merge = {"method": "optimal", "sources": {"other": str(tmp_path / "other.nc")}}
    run = {"hemisphere": "nh", "start": days[0], "end": days[-1], "merge": merge}
    assert drift_cloud.run(run, client, output=tmp_path / "output").ok
    record = xr.open_zarr(tmp_path / "output/nh/drift/merged.zarr", chunks=None)
    assert (record.status_flag.sel(xc=37.5, yc=37.5) == 22).all()
    assert record.dX.count(["xc", "yc"]).min() > 1600
    beyond_the_ice = world.concentration(world.grid.positions(), days[0]) == 0
    assert np.isnan(record.dX.values[:, beyond_the_ice]).mean() > 0.999
    assert record.wind_share.max() == 0


def test_real_vectors_and_winds_fill_all_the_ice(shared, client, tmp_path):
    assert drift_cloud.run(shared / "runs/merge-2018.yaml", client, output=tmp_path).ok
    record = xr.open_zarr(tmp_path / "nh/drift/merged.zarr", chunks=None)
    ice = drift_cloud.read(shared / "data/record/conc_nh_2018.nc").concentration.sel(time=record.time)
    ice = ice.sel(xc=record.xc, yc=record.yc, method="nearest").values
    has_vector, sea = record.dX.notnull().values, (record.status_flag != 1).values
    assert has_vector[(ice > 0.15) & sea].all()
    assert has_vector[ice == 0].mean() < 0.01
    assert np.hypot(record.dX, record.dY).max() < 50
    assert record.wind_share.where(record.sensor_count == 1).median() < 0.25
