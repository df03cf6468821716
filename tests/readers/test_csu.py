import shutil
from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.readers.formats import coverage_from_name
from drift_cloud.seasons import noon
from tests.csu_files import FILL, name_of, write_orbit
from tests.helpers import computed, reasons

SECONDS = noon(date(2016, 1, 1)) + np.arange(6.0)


def full(value, *more, dtype="f4"):
    return np.full((6, 4, *more), value, dtype)


def feed(name, latitude):
    return {f"lat_{name}": full(latitude), f"lon_{name}": full(200)}


def test_amsr2_has_positions_by_band_and_quality_by_polarisation(tmp_path):
    quality, vertical, seconds = full(0, 2, dtype="i1"), full(240), SECONDS.copy()
    quality[0, :, 1], quality[1, 1, 0] = 101, 1
    vertical[2, 2], seconds[5] = FILL, np.nan
    variables = {"fcdr_tb36h": full(220), "fcdr_tb36v": vertical, "quality_tb36": quality, **feed("tb36", 80)}
    variables |= {"fcdr_tb18h": full(180), **feed("tb18", 81)}
    variables |= {"fcdr_tb89h_ascan": full(250), **feed("tb89_ascan", 82)}
    variables |= {"fcdr_tb89h_bscan": full(260), **feed("tb89_bscan", 83)}
    write_orbit(tmp_path / "renamed", seconds, variables)

    whole = drift_cloud.read(tmp_path / "renamed")
    assert set(whole.channel.values) == {"19H", "37H", "37V", "89H"}
    for label, latitude, kelvin in (("37H", 80, 220), ("19H", 81, 180), ("89H", 82, 250), ("89H", 83, 260)):
        assert whole.tb.sel(channel=label).where(whole.lat == latitude).mean() == kelvin
    swath = drift_cloud.read(tmp_path / "renamed", channels=["36H", "36V"])
    assert np.argwhere(swath.tb.sel(channel="37H").isnull().values).tolist() == [[0, 0], [0, 1], [0, 2], [0, 3]]
    assert np.argwhere(swath.tb.sel(channel="37V").isnull().values).tolist() == [[1, 1], [2, 2]]
    assert (swath.lon == -160).all()
    assert swath.time[0, 0] == np.datetime64("2016-01-01T12")
    assert swath.time[5].isnull().all()


@pytest.mark.parametrize("suffixes", [("_env2", "_img2"), ("", "")])
def test_ssmis_channels_find_their_feeds_and_keep_what_has_only_a_warning(suffixes, tmp_path):
    variables = {f"fcdr_tb37v{suffixes[0]}": full(240), f"fcdr_tb91h{suffixes[1]}": full(210)}
    variables |= feed("env1", 79) | feed("env2", 80) | feed("img1", 81) | feed("img2", 82)
    quality = full(0, dtype="i1")
    quality[0] = 1, 99, 100, -56
    write_orbit(tmp_path / "orbit.nc", SECONDS, variables | {"fcdr_tb150h_img1": full(200), "quality_img2": quality})
    swath = drift_cloud.read(tmp_path / "orbit.nc")
    assert swath.tb.count("footprint").to_series().to_dict() == {"37V": 24, "91H": 22}
    latitudes = swath.lat.where(swath.tb.notnull()).mean("footprint")
    assert latitudes.to_series().to_dict() == {"37V": 80, "91H": 82}


@pytest.mark.parametrize(
    ("name", "sensor", "days"),
    [
        ("CSU_AMSR2_FCDR_V02R00_GCOMW1_D20160101_S0003_E0142_R019274.nc", "amsr2-gw1", ["2016-01-01"]),
        ("CSU_SSMIS_ICDR_V02R00_F17_D20211231_S2329_E0111_R078225.nc", "ssmis-f17", ["2021-12-31", "2022-01-01"]),
        ("CSU_SSMI_FCDR_V01R00_F08_D19870709_S0126_E0308_R00268.nc", "ssmi-f08", ["1987-07-09"]),
    ],
)
def test_names_give_the_sensor_and_the_days(name, sensor, days):
    found = coverage_from_name(name, "imagery")
    assert (found.sensor, list(map(str, found.days))) == (sensor, days)


def test_a_final_orbit_replaces_its_interim_one_and_no_other(client, tmp_path):
    def deliver(record, number, kelvin, latitude):
        seconds = SECONDS + 6000 * number
        variables = {"fcdr_tb36h": full(kelvin), "fcdr_tb36v": full(kelvin), **feed("tb36", latitude)}
        write_orbit(tmp_path / "csu" / record / name_of("amsr2-gw1", number, seconds, record), seconds, variables)

    def temperatures():
        tb = xr.open_zarr(tmp_path / "out/nh/tb/amsr2-gw1.zarr").tb.values
        return set(np.unique(tb[np.isfinite(tb)]).round())

    run = {"hemisphere": "nh", "start": "2016-01-01", "end": "2016-01-01", "stages": ["tb"]}
    run |= {"inputs": {"imagery": {"amsr2-gw1": str(tmp_path / "csu")}}, "output": str(tmp_path / "out")}
    deliver("ICDR", 0, 200, 80)
    deliver("ICDR", 1, 210, 85)
    drift_cloud.run(run, client)
    assert temperatures() == {200, 210}
    deliver("FCDR", 0, 205, 80)
    assert reasons(drift_cloud.run(run, client), "tb/amsr2-gw1") == {"input changed": 1}
    assert temperatures() == {205, 210}


def test_the_real_orbit_equals_plain_xarray_and_runs_with_no_options(data, client, tmp_path):
    path = next((data / "swaths").glob("CSU*"))
    plain = xr.open_dataset(path)
    assert drift_cloud.read(path).channel.values.tolist() == ["19H", "19V", "22V", "37H", "37V", "85H", "85V"]
    for label, resolution in (("37H", "lores"), ("85V", "hires")):
        swath = drift_cloud.read(path, channels=[label])
        assert swath.format == "CSU FCDR swath"
        np.testing.assert_array_equal(swath.tb[0], plain[f"fcdr_tb{label.lower()}"])
        np.testing.assert_array_equal(swath.lat, plain[f"lat_{resolution}"])
        assert abs(swath.time.values[:, 0] - plain[f"scan_time_{resolution}"].values).max() < np.timedelta64(1, "ms")
    run = {"hemisphere": "nh", "start": "1997-03-02", "end": "1997-03-02", "stages": ["tb"]}
    run["inputs"] = {"imagery": {"ssmi-f13": shutil.copy(path, tmp_path)}}
    assert computed(drift_cloud.run(run, client, output=tmp_path / "out")) == {"tb/ssmi-f13": {"done": 1}}
