import zipfile

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from tests.helpers import computed
from tests.readers.small_files import DAY, bounded, ice, maps, motion, noons, reread, saved, weather

SPEEDS = {"x": 10, "y": 0, "units": "cm/s", "names": ("siu", "siv")}
OSI_SAF_HEADER = {"start_date": "2019-12-30 12:00:00 UTC", "stop_date": "2020-01-01 12:00:00 UTC"}


@pytest.mark.parametrize("stamp", [-0.5, 0, 0.5])
def test_bounds_decide_the_day(stamp, client, tmp_path):
    values, days = np.array([0.2, 0.5, 0.8])[:, None, None], np.arange(1, 4) + stamp
    path = saved(bounded(ice(values, days=days), 0.5 + stamp, 0.5 - stamp), tmp_path / "ice.nc")
    assert drift_cloud.read(path).concentration.sel(time="2020-01-02").max() == 0.5
    fusion = {"grid": "ease2-75km", "concentration": {"one": {"path": path, "uncertainty": 0.1}}}
    drift_cloud.run(
        {"hemisphere": "nh", "start": "2020-01-02", "end": "2020-01-02", "fusion": fusion}, client, output=tmp_path
    )
    assert xr.open_zarr(tmp_path / "nh/fusion.zarr").concentration.max().values == pytest.approx(0.5, abs=1e-3)
    image = bounded(maps({"tb37h": (200, {"units": "K"})}, days[1:2]), 0.5 + stamp, 0.5 - stamp)
    assert reread(image, tmp_path).time == noons(2)


def test_a_stamp_far_outside_its_bounds_is_refused(tmp_path):
    with pytest.raises(ValueError, match="its 'time' of 2020-01-02T12 lies outside its 'time_bnds' of 2020-01-12"):
        reread(bounded(ice(), -10, 11), tmp_path)


@pytest.mark.parametrize(
    ("dataset", "name", "ends", "days"),
    [
        (motion(days=[10]).assign_attrs(OSI_SAF_HEADER), "file.nc", [10], 2),
        (motion(days=[1, 2, 9]).assign_attrs(OSI_SAF_HEADER), "file.nc", [1, 2, 9], 2),
        (motion(days=[3, 9]).assign_attrs(product_id="OSI-455"), "file.nc", [3, 9], 1),
        (motion(days=[9]), "ice_drift_nh_polstere-625_multi-oi_202001011200-202001031200.nc", [9], 2),
        (motion(days=[1, 11], **SPEEDS), "icemotion_daily_nh.nc", [1.5, 11.5], 1),
        (motion(days=[1, 15], **SPEEDS), "icemotion_weekly_nh.nc", [7.5, 21.5], 7),
        (motion(days=[1, 11], **SPEEDS).assign_attrs(frequency="day"), "file.nc", [1.5, 11.5], 1),
        (
            motion(days=[1, 11], **SPEEDS).assign_attrs(time_coverage_resolution="PT6H"),
            "file.nc",
            [1.125, 11.125],
            0.25,
        ),
        (motion(days=[1, 2, 11], **SPEEDS), "file.nc", [1.5, 2.5, 11.5], 1),
    ],
)
def test_a_windows_length_comes_from_the_header_or_the_product(dataset, name, ends, days, tmp_path):
    found = reread(dataset, tmp_path, name)
    np.testing.assert_array_equal(found.time_bnds, np.transpose([noons(*ends) - days * DAY, noons(*ends)]))
    assert found.dX.mean() == pytest.approx(8.64 * days if "siu" in dataset else 3)


@pytest.mark.parametrize(
    "dataset",
    [
        *(motion(days=[1, 11], **SPEEDS), motion(days=[1, 1.25, 2], **SPEEDS), motion(days=[1, 2])),
        motion(days=[1, 2]).assign_attrs(time_coverage_start="2019-12-31T12Z", time_coverage_end="2020-01-02T12Z"),
        motion(days=[20]).assign_attrs(time_coverage_start="2020-01-01", time_coverage_end="2020-01-10"),
    ],
)
def test_a_window_of_unknown_length_is_asked_for(dataset, tmp_path):
    with pytest.raises(ValueError, match="set duration_hours"):
        reread(dataset, tmp_path)
    assert (reread(dataset, tmp_path, duration_hours=12).time_bnds.diff("nv") == DAY / 2).all()


def zipped(folder, *members):
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        for number, member in enumerate(members):
            archive.write(saved(member, folder / f"data_{number}.nc"), f"data_{number}.nc")
    return folder / "download.zip"


def test_every_member_of_a_zip_counts_with_its_own_packing_and_clock(tmp_path):
    later = weather(range(24, 48), u10=(7, "m s-1"))
    later.u10.encoding.update(dtype="i2", scale_factor=0.01, _FillValue=-32767)
    waves = weather(range(3), swh=(1, "m")).isel(latitude=slice(None, None, 2))
    members = later, weather(range(24), u10=(5, "m s-1")), weather(range(48), v10=(1, "m s-1")), waves
    found = drift_cloud.read(zipped(tmp_path, *members))
    assert found.u10[:, 0, 0].values == pytest.approx([5] * 24 + [7] * 24)
    assert (found.time[-1], found.v10.count()) == (np.datetime64("2020-01-02T23"), found.u10.size)
    days = [bounded(ice(value, days=[day + 0.5]), 1, 0) for day, value in ((1, 0.6), (2, 0.7))]
    assert drift_cloud.read(zipped(tmp_path, *days)).concentration.sel(time="2020-01-02").max() == pytest.approx(0.7)


def test_members_that_cannot_be_joined_are_named(tmp_path):
    whole = weather(u10=(5, "m s-1"))
    with pytest.raises(ValueError, match=r"its member data_1\.nc lies on other axes"):
        drift_cloud.read(zipped(tmp_path, whole, whole.isel(longitude=slice(9))))


@pytest.mark.parametrize(("step", "a_file_each", "advises"), [(24, False, False), (24, True, False), (12, False, True)])
def test_winds_that_lie_too_far_apart_are_refused(step, a_file_each, advises, client, tmp_path):
    winds = weather(range(0, 96, step), u10=(5, "m s-1"), v10=(0, "m s-1"))
    for number, part in enumerate([winds.isel(valid_time=[at]) for at in range(4)] if a_file_each else [winds]):
        saved(part, tmp_path / f"era5/{number}.nc")
    run = {"hemisphere": "nh", "start": "2020-01-02", "end": "2020-01-03", "stages": ["wind"]}
    run |= {"inputs": {"era5": tmp_path / "era5"}, "output": str(tmp_path / "output")}
    with pytest.raises(ValueError, match=f"its winds lie {step} hours apart") as caught:
        drift_cloud.run(run, client)
    assert ("longest_gap_hours" in str(caught.value)) == advises
    if advises:
        assert computed(drift_cloud.run(run | {"wind": {"longest_gap_hours": 12}}, client)) == {"wind": {"done": 2}}


def test_a_models_own_years_are_refused(tmp_path):
    time = ("time", [1500.0], {"units": "days since 0001-01-01", "calendar": "noleap"})
    with pytest.raises(ValueError, match="its 'time' lies in the year 5;"):
        reread(ice().assign_coords(time=time), tmp_path)
