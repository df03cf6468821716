import gzip
import shutil
from datetime import date

import h5py
import numpy as np
import pyproj
import pytest

import drift_cloud
from drift_cloud.readers.formats import coverage_from_name
from drift_cloud.readers.imagery import amsr2
from drift_cloud.seasons import to_datetime, to_seconds
from drift_cloud.simulate.campaign import MISSIONS
from drift_cloud.simulate.scene import scenes
from drift_cloud.simulate.world import World

DAY = date(2019, 11, 1)


@pytest.mark.parametrize("sensor", MISSIONS)
def test_simulated_layouts_read_back(sensor, tmp_path):
    scene, (write, orbit) = next(scenes(World("nh"), DAY, DAY)), MISSIONS[sensor]
    write(tmp_path, scene, orbit)
    path = sorted(tmp_path.iterdir())[0]
    band = "37" if sensor == "amsr2-gw1" else "91"
    swath = drift_cloud.read(path.rename(tmp_path / "renamed"), channels=[f"{band}H", f"{band}V"])
    assert coverage_from_name(path.name, "imagery").sensor == sensor
    longitude, latitude = orbit.positions(to_seconds(swath.time.values[:, 0]))
    assert np.nanmax(pyproj.Geod(ellps="WGS84").inv(longitude, latitude, swath.lon.values, swath.lat.values)[2]) < 50
    assert 0 < int(swath.tb.isnull().sum()) < 500
    assert swath.tb.max() < 255
    # The medians over open water, land or ice all have H below V; water's H is 145 K.
    assert swath.tb.sel(channel=f"{band}H").quantile(0.02) == pytest.approx(144.5, abs=0.7)
    assert swath.tb.sel(channel=f"{band}V").min() > 200


@pytest.mark.parametrize(
    ("utc", "leaps"), [("2002-05-01T00:00:00", 5), ("2016-12-31T23:59:58", 9), ("2017-01-01T00:00:01", 10)]
)
def test_tai93(utc, leaps):
    counted = to_seconds(utc) - to_seconds("1993-01-01") + leaps
    assert to_datetime(amsr2.tai93_to_seconds(counted)) == np.datetime64(utc)


def test_amsr2_l1b_is_co_registered_trimmed_and_masked(tmp_path):
    longitude, latitude = np.meshgrid(170 + 0.2 * np.arange(486), 75 + 0.05 * np.arange(10))
    longitude = (longitude + 180) % 360 - 180
    with h5py.File(tmp_path / "l1b.h5", "w") as file:
        file.attrs["OverlapScans"] = np.array([b"2"])
        file.attrs["CoRegistrationParameterA1"] = np.array([b"6G-1.51820,36G-0.8"])
        file.attrs["CoRegistrationParameterA2"] = np.array([b"6G-0.1,36G--0.14760"])
        file["Scan Time"] = 8e8 + np.arange(10.0)
        for horn in "AB":
            file[f"Latitude of Observation Point for 89{horn}"] = latitude.astype("f4") + 0.02 * (horn == "B")
            file[f"Longitude of Observation Point for 89{horn}"] = longitude.astype("f4")
        for name, width in (("36.5GHz,H", 243), ("89.0GHz-A,H", 486), ("89.0GHz-B,H", 486)):
            counts = np.full((10, width), 22000, "u2")
            counts[2, :2] = 65535, 65534
            file.create_dataset(f"Brightness Temperature ({name})", data=counts).attrs["SCALE FACTOR"] = np.array(
                [0.01], "f4"
            )
    swath = drift_cloud.read(tmp_path / "l1b.h5", channels=["37H"])
    assert dict(swath.sizes) == {"channel": 1, "scan": 6, "pixel": 243}
    assert swath.tb.count() == 6 * 243 - 2

    def unit(lon, lat):
        lon, lat = np.radians([lon, lat])
        return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    first, second = (unit(longitude[2, column], latitude[2, column]) for column in (50, 51))
    angle, normal = np.arccos(first @ second), np.cross(first, second) / np.linalg.norm(np.cross(first, second))
    along = np.cos(0.8 * angle) * first + np.sin(0.8 * angle) * np.cross(normal, first)
    expected = np.cos(-0.1476 * angle) * along + np.sin(-0.1476 * angle) * normal
    assert 6371e3 * np.linalg.norm(unit(float(swath.lon[0, 25]), float(swath.lat[0, 25])) - expected) < 10
    assert drift_cloud.read(tmp_path / "l1b.h5").tb.sel(channel="89H").count() == 2 * (6 * 486 - 2)


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("GW1AM2_201701052228_159A_L1SGRTBR_2220220.h5", 1),
        ("GW1AM2_201701052340_160D_L1SGBTBR_2220220.h5", 2),
        ("1C.GCOMW1.AMSR2.XCAL2016-V.20120702-S223117-E001009.000676.V07A.HDF5", 2),
        ("BTRin20060313000000410SIF1401GL.nc", 1),
    ],
)
def test_a_granule_across_midnight_serves_both_days(name, days):
    assert len(coverage_from_name(name, "imagery").days) == days


def test_real_gpm_files_are_all_fill(data):
    channels = {path.name[:6]: drift_cloud.read(path) for path in (data / "swaths").glob("1C.*")}
    assert len(channels) == 5
    assert not any(swath.tb.count() for swath in channels.values())
    assert set(channels["1C.F17"].channel.values) == {"19V", "19H", "22V", "37V", "37H", "91V", "91H"}


def test_real_cf_swaths(data):
    smmr = drift_cloud.read(data / "swaths/gsx_84.36031151.nc")
    assert smmr.tb.sel(channel="37H").count() == 60020
    assert str(smmr.time.min(skipna=True).values).startswith("1984-12-25")
    ssmi = drift_cloud.read(next((data / "swaths").glob("CSU*")))
    assert ssmi.sizes["channel"] == 7
    assert ssmi.tb.sel(channel="85H").count() > 3.5 * ssmi.tb.sel(channel="37H").count()


def test_real_binaries_lie_the_right_way_up(data, tmp_path):
    source = data / "tb/tb_f08_19870710_v5_s19h.bin"
    with source.open("rb") as plain, gzip.open(tmp_path / f"{source.name}.gz", "wb") as packed:
        shutil.copyfileobj(plain, packed)
    tb = drift_cloud.read(tmp_path / f"{source.name}.gz").tb.squeeze()
    x, y = np.array(pyproj.Proj("EPSG:3412")([-45, -100], [-70, -60])) / 1000
    assert tb.sel(xc=x[0], yc=y[0], method="nearest") > 200
    assert tb.sel(xc=x[1], yc=y[1], method="nearest") < 150
