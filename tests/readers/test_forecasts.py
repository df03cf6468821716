"""Forecasts count at their valid time, and where runs overlap the shortest lead wins, however they are filed."""

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from tests.readers.small_files import DAY, ice, motion, noons, reread, saved, weather

HOUR = np.timedelta64(1, "h")
START = np.datetime64("2020-01-01", "ns")
REFERENCE = {"standard_name": "forecast_reference_time"}


def runs(starts=(1,), leads=(14,), units="days", name="leadtime", dataset=None):
    """Concentration that tells its own lead: 0.5 and a hundredth for each day."""
    lead = xr.DataArray(list(leads), dims=name, attrs={"units": units} if units else {})
    dataset = ice(0.5, days=starts) if dataset is None else dataset
    made = {key: (each + lead / 100).assign_attrs(each.attrs) for key, each in dataset.items()}
    return dataset.assign(made).assign_coords({name: lead})


def with_valid(dataset, name="forecast_date"):
    return dataset.assign_coords({name: (dataset.time + dataset.leadtime * DAY).drop_attrs(deep=False)})


def with_reference(dataset):
    return dataset.assign_coords(time=dataset.time.assign_attrs(REFERENCE))


@pytest.mark.parametrize(
    "dataset",
    [
        *(runs(), runs(name="step"), runs(name="forecast_period"), with_valid(runs(units=""))),
        *(with_valid(runs(units="")).isel(leadtime=0), with_valid(runs(), "valid_time").isel(time=0)),
        *(with_reference(runs()).isel(leadtime=0), with_reference(runs()).isel(time=0, leadtime=0)),
        runs().rename(time="init_time").isel(leadtime=0),
        ice(0.64, days=[15]).assign_coords(forecast_reference_time=noons(1)[0], forecast_period=14 * DAY),
    ],
)
def test_one_lead_counts(dataset, tmp_path):
    found = reread(dataset, tmp_path)
    assert found.time.values == noons(15)
    assert found.concentration.max() == pytest.approx(0.64)
    assert "forecast" in found.assumed


@pytest.mark.parametrize("dataset", [runs(units=""), runs().isel(leadtime=0), runs().drop_vars("leadtime")])
def test_a_lead_that_cannot_be_placed_is_named(dataset, tmp_path):
    with pytest.raises(ValueError, match=r"lead.*'leadtime'"):
        reread(dataset, tmp_path)


def test_a_models_count_of_steps_is_no_lead(tmp_path):
    assert reread(ice().assign(step=("time", [720])), tmp_path).time == noons(2)


@pytest.mark.parametrize("names", ["aa", "ab", "ba"])
def test_the_shortest_lead_wins_in_read_and_in_a_run(names, client, tmp_path):
    both = runs(starts=(1, 3), leads=(1, 2, 3, 4))
    for name in set(names):
        saved(both.isel(time=[name == each for each in names]), tmp_path / f"in/{name}.nc")
    right = [0.51, 0.52, 0.51, 0.52, 0.53, 0.54]
    found = drift_cloud.read(tmp_path / "in/*.nc")
    assert found.concentration.max(["xc", "yc"]).values == pytest.approx(right)
    np.testing.assert_array_equal(found.time, noons(*range(2, 8)))
    fusion = {"grid": "ease2-75km", "concentration": {"one": {"path": tmp_path / "in", "uncertainty": 0.1}}}
    run = {"hemisphere": "nh", "start": "2020-01-02", "end": "2020-01-05", "fusion": fusion}
    assert "the shortest lead is taken" in str(drift_cloud.run(run, client, output=tmp_path))
    assert drift_cloud.run(run, client, output=tmp_path).ok
    fused = xr.open_zarr(tmp_path / "nh/fusion.zarr").concentration
    assert fused.max(["xc", "yc"]).values == pytest.approx(right[:4], abs=1e-3)


def test_two_members_of_one_run_are_still_refused(client, tmp_path):
    for name in "ab":
        saved(runs(leads=(1, 2)), tmp_path / f"in/{name}.nc")
    with pytest.raises(ValueError, match="repeats 2020-01-02T12:00"):
        drift_cloud.read(tmp_path / "in/*.nc")
    fusion = {"concentration": {"one": {"path": tmp_path / "in", "uncertainty": 0.1}}}
    with pytest.raises(ValueError, match="both hold 2020-01-02"):
        drift_cloud.run(
            {"hemisphere": "nh", "start": "2020-01-02", "end": "2020-01-02", "fusion": fusion}, client, output=tmp_path
        )


def test_a_short_runs_padding_hides_nothing(tmp_path):
    both = runs(starts=(1, 2), leads=(1, 2, 3))
    both.sic.loc[{"time": noons(2), "leadtime": [2, 3]}] = np.nan
    assert reread(both, tmp_path).concentration.max(["xc", "yc"])[:3].values == pytest.approx([0.51, 0.51, 0.53])


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_overlapping_forecasts_of_drift(names, client, tmp_path):
    for name, start in zip(names, (1, 2), strict=True):
        saved(runs(leads=(1, 2), dataset=motion(days=[start])), tmp_path / f"in/{name}.nc")
    sources = {"model": {"path": tmp_path / "in", "duration_hours": 24}}
    run = {"hemisphere": "nh", "start": "2020-01-03", "end": "2020-01-03", "merge": {"sources": sources}}
    drift_cloud.run(run, client, output=tmp_path, stages=["sources"])
    assert xr.open_zarr(tmp_path / "nh/sources/model.zarr").dX.mean().values == pytest.approx(3.01, abs=0.004)


def grib_run(start_hour, steps, names):
    """GRIB 2, with 2t at 2 m and the winds at 10 m. The wind is 1 m/s and one more for each six hours of lead."""
    eccodes = pytest.importorskip("eccodes")
    grid = {"Ni": 36, "Nj": 11, "iDirectionIncrementInDegrees": 10, "jDirectionIncrementInDegrees": 5}
    grid |= {"latitudeOfFirstGridPointInDegrees": 90, "latitudeOfLastGridPointInDegrees": 40}
    grid |= {"longitudeOfFirstGridPointInDegrees": 0, "longitudeOfLastGridPointInDegrees": 350}
    messages = []
    for step in steps:
        for name in names:
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            when = {"dataDate": 20200101 + start_hour // 24, "dataTime": start_hour % 24 * 100, "step": step}
            for key, value in (grid | when | {"shortName": name, "dataType": "fc" if step else "an"}).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, np.full(396, {"10u": 1 + step / 6, "10v": 0.0, "2t": 250.0 + step}[name]))
            messages.append(eccodes.codes_get_message(message))
            eccodes.codes_release(message)
    return b"".join(messages)


@pytest.mark.parametrize("names", [("2t", "10u", "10v"), ("10u", "10v", "2t")])
def test_grib_fields_at_other_heights_and_times_are_all_read(names, tmp_path):
    (tmp_path / "run.grib2").write_bytes(grib_run(0, [0, 6], names) + grib_run(0, [12], ["2t"]))
    found = drift_cloud.read(tmp_path / "run.grib2").mean(["lat", "lon"])
    np.testing.assert_array_equal(found.time, START + np.array([0, 6, 12]) * HOUR)
    np.testing.assert_allclose([found.u10, found.t2m], [[1, 2, np.nan], [250, 256, 262]])


@pytest.mark.parametrize("files", ["aa", "ab", "ba"])
@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_grib_runs_give_the_weather_of_their_shortest_leads(files, order, client, tmp_path):
    names = ("2t", "10u", "10v")
    parts = [grib_run(0, range(0, 49, 6), names), grib_run(24, [0, 6], names)][::order]
    for name, part in zip(files, parts, strict=True):
        with open(tmp_path / f"{name}.grib2", "ab") as file:
            file.write(part)
    leads = np.array([0, 6, 12, 18, 0, 6, 36, 42, 48])
    found = drift_cloud.read(tmp_path / "*.grib2").mean(["lat", "lon"])
    assert found.t2m.dropna("time").values == pytest.approx(250 + leads)
    best = weather(range(0, 49, 6), u10=(1, "m s-1"), v10=(0, "m s-1"), t2m=(250, "K"))
    best.u10[:] += leads[:, None, None] / 6
    best.t2m[:] += leads[:, None, None]
    run = {"hemisphere": "nh", "start": "2020-01-02", "end": "2020-01-02", "stages": ["wind", "weather"]}
    for name, path in (("runs", tmp_path / "*.grib2"), ("best", saved(best, tmp_path / "best.nc"))):
        assert drift_cloud.run(run | {"inputs": {"era5": path}}, client, output=tmp_path / name).ok
    for store, name in (("wind", "wind_x"), ("weather", "t2m"), ("weather", "wind_speed")):
        ours, right = (xr.open_zarr(tmp_path / each / f"nh/{store}.zarr")[name] for each in ("runs", "best"))
        assert right.count() > 1000
        np.testing.assert_allclose(ours, right, atol=0.011)
