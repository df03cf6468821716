"""The optimal merge as a stage: its days do not depend on how the runs were cut."""

from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from benchmarks.real_observations import followed, run_file, sar_vectors, shore_km
from drift_cloud.seasons import days_between
from drift_cloud.simulate.campaign import component_rmse
from drift_cloud.simulate.world import REAL_UNFORCED_KM, World
from tests.helpers import computed
from tests.other_product import other_product
from tests.service import FIRST, Service, assert_nothing_lost
from tests.simulators.observations import image_pair, lattice, save, steady, tracks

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


def test_buoys_and_sar_that_come_late_or_grow_give_the_same_store_as_all_at_once(client, tmp_path):
    first, flow = FIRST.toordinal(), steady(2 - 12.5j)
    buoy = tracks(flow, [60 + 100j], first + np.arange(-0.5, 4.5, 0.25))
    pair = image_pair(flow, lattice(-100, 60, 20), first + 0.3, first + 3.2)
    merge = {"method": "optimal", "spacing_km": 25, "sources": {"buoys": "buoys.csv", "sar": "sar/*"}}
    at_once, daily = (
        optimal_service(tmp_path / str(size), client, days, chunk_days=size, merge=merge)
        for size, days in ((16, 5), (2, 4))
    )
    for service, fixes in ((at_once, buoy), (daily, buoy[:-4])):
        save(service.folder / "buoys.csv", fixes)
        save(service.folder / "sar/early.csv", image_pair(flow, lattice(-150j, 40, 20), first, first + 0.9))
    save(at_once.folder / "sar/late.csv", pair)
    assert at_once.run().ok and daily.run().ok
    before = daily.store("drift/merged").load()
    daily.deliver(4)
    save(daily.folder / "buoys.csv", buoy)
    save(daily.folder / "sar/late.csv", pair)
    assert daily.run().ok
    xr.testing.assert_equal(at_once.store("drift/merged"), after := daily.store("drift/merged").load())
    # The radiometer sees no motion along x. The late pair shows it on each of the days that it spans.
    under_the_pair = {"xc": -112.5, "yc": -12.5, "time": after.time[1:4]}
    assert (np.abs(after.dX.sel(under_the_pair) - 2) < np.abs(before.dX.sel(under_the_pair) - 2)).all()
    (daily.folder / "sar/late.csv").unlink()
    assert computed(daily.run()) == {}
    xr.testing.assert_equal(daily.store("drift/merged").load(), after)


def test_a_finer_store_needs_no_new_tracking_and_serves_age_and_the_accessor(service):
    service.settings["merge"] |= {"spacing_km": 25}
    with pytest.raises(ValueError, match=r"spacing_km needs .* optimal"):
        service.run(overwrite=True)
    service.settings["merge"] |= {"method": "optimal"}
    assert computed(service.run(overwrite=True)).keys() == {"drift/merged", "age"}
    record = service.store("drift/merged")
    assert record.sizes["xc"] == 432 and record.dX[2].count() > 500
    assert service.store("age").multiyear_fraction[-1].max() > 0.5
    track = record.seaice.trajectories(0, 89.5, start=record.time[0].values, end=record.time[2].values)
    assert track.lat.values.ravel()[-1] == pytest.approx(89.5 - 25 / 111.7, abs=0.02)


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


def test_the_southern_wind_model_and_merge_on_real_winds_and_drift(shared, client, tmp_path):
    """The merge is scored on vectors that it never sees, in bands across the ice."""
    product = xr.open_dataset(shared / "observed/drift/drift_sh_2026-04.nc").load()
    is_seen = (product.xc // 250) % 4 > 0
    product.assign(dX=product.dX.where(is_seen), dY=product.dY.where(is_seen)).to_netcdf(tmp_path / "seen.nc")
    run = {"hemisphere": "sh", "start": "2026-04-21", "end": "2026-05-04", "output": str(tmp_path / "output")}
    run |= {"inputs": {"era5": str(shared / "observed/wind/gfs_10m_2026-04.nc")}, "tune": {"parameters": "published"}}
    whole = {"whole": str(shared / "observed/drift/drift_sh_2026-04.nc")}
    assert drift_cloud.run(run | {"merge": {"sources": whole}}, client, stages="wind tune wind-drift").ok
    merge = {"method": "optimal", "sources": {"seen": str(tmp_path / "seen.nc")}}
    assert drift_cloud.run(run | {"merge": merge}, client, stages="merge").ok

    def vectors(name):
        store = xr.open_zarr(tmp_path / f"output/sh/{name}.zarr", chunks=None)
        return store.dX.values + 1j * store.dY.values

    truth, is_hidden = vectors("sources/whole")[1:], np.isnan(vectors("sources/seen")[1:])
    wind, merged = (days[:-1] + days[1:] for days in map(vectors, ("drift/era5-wind", "drift/merged")))
    both = np.isfinite(truth + wind)
    correlation = np.vdot(wind[both], truth[both]) / np.linalg.norm(wind[both]) / np.linalg.norm(truth[both])
    assert abs(correlation) > 0.8 and abs(np.angle(correlation, deg=True)) < 8
    hidden = both & is_hidden & np.isfinite(merged)
    assert hidden.sum() > 1000
    assert component_rmse((merged - truth)[hidden]) < 0.8 * component_rmse((wind - truth)[hidden])


def test_real_sar_vectors_at_the_coast_with_and_without_another_satellites(shared, client, tmp_path):
    """Still ice and moving ice near land, against RCM's vectors."""
    truth = sar_vectors(shared / "observed/sar/rcm_2020-03.csv.gz")
    first, last = date(2020, 3, 13), date(2020, 3, 18)
    truth = truth[(truth.start > first.toordinal()) & (truth.end < last.toordinal())]
    coastal = truth[shore_km(truth.place.values) < 100]
    errors = []
    for sources in ({}, {"sentinel-1": shared / "observed/sar/sentinel-1_2020-03.csv.gz"}):
        assert drift_cloud.run(run_file(shared, first, last, sources), client, output=tmp_path).ok
        errors.append(followed(xr.open_zarr(tmp_path / "nh/drift/merged.zarr"), coastal).error.values)
    is_still = (coastal.drift.abs() < 0.5).values
    assert is_still.sum() > 500 and np.median(np.abs(errors[0][is_still])) < 0.7
    assert component_rmse(errors[1]) < 0.85 * component_rmse(errors[0])
