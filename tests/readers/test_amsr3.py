from datetime import date

import h5py
import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.readers.imagery import amsr3
from drift_cloud.seasons import noon, to_datetime
from tests.amsr3_files import MISSING, NO_POSITION, PARITY_ERROR, name_of, write_granule

DAY = date(2026, 9, 6)
SECONDS = noon(DAY) + 1.5 * np.arange(6)


def located(place, degrees, pixels=4, scans=6):
    latitude = np.full((scans, pixels), degrees, "f4")
    longitude = np.tile(np.arange(pixels, dtype="f4"), (scans, 1))
    return {f"Latitude_P{place}": latitude, f"Longitude_P{place}": longitude}


def counts(kelvin, pixels=4, scans=6):
    return np.full((scans, pixels), 100 * kelvin, "u2")


@pytest.fixture
def l1r(tmp_path):
    variables = located("89o", 80) | {
        "Tb_FOV10Ch18V_P89o": counts(111),
        "Tb_FOV23Ch18V_P89o": counts(250),
        "Tb_FOV10Ch10uV_P89o": counts(112),
        "Tb_FOV10Ch10V_P89o": counts(255),
        "Tb_FOV23Ch36H_P89o": counts(113),
        "Tb_FOV36Ch36H_P89o": counts(220),
        "Tb_FOV36Ch36H_P89o_Quality": np.zeros((6, 4), "u1"),
        "Tb_FOV36Ch89V_P89o": counts(235),
        "ScanDataQuality": np.array([0, 0, 0, 0, 16, 0], "u1"),
    }
    variables["Tb_FOV36Ch36H_P89o"][0, :2] = MISSING, PARITY_ERROR
    variables["Tb_FOV36Ch36H_P89o_Quality"][1, 0] = 128
    variables["Latitude_P89o"][2, 3] = variables["Longitude_P89o"][2, 3] = NO_POSITION
    write_granule(path := tmp_path / name_of("R", 0, SECONDS[0]), SECONDS, variables)
    return path


def test_l1r_gives_each_band_at_its_sharpest_without_what_is_flagged(l1r):
    found = drift_cloud.read(l1r)
    assert found.attrs["format"] == "AMSR3 L1R or L1B swath"
    assert found.channel.values.tolist() == ["10V", "19V", "37H", "89V"]
    expected = np.array([255.0, 250, 220, 235])[:, None, None] * np.ones((6, 4))
    expected[:, 4] = expected[2, 0, :2] = expected[2, 1, 0] = np.nan
    np.testing.assert_allclose(found.tb, expected, atol=1e-3)
    assert np.argwhere(found.lat.isnull().values).tolist() == [[2, 3]]
    assert (found.time[:, 0].values == to_datetime(SECONDS)).all()


@pytest.mark.parametrize("edit", ["as it is", "unpacked", "bare"])
def test_a_granule_that_was_renamed_and_saved_again_reads_the_same(edit, l1r, tmp_path):
    dataset = xr.load_dataset(l1r)
    (dataset.drop_encoding() if edit == "unpacked" else dataset).to_netcdf(tmp_path / "again.nc")
    if edit == "bare":
        with h5py.File(tmp_path / "again.nc", "r+") as file:
            for variable in file.values():
                for name in {"scale_factor", "units", "_FillValue"} & variable.attrs.keys():
                    del variable.attrs[name]
    xr.testing.assert_allclose(drift_cloud.read(tmp_path / "again.nc"), drift_cloud.read(l1r))


def test_l1b_puts_each_band_and_each_horn_at_its_own_positions(tmp_path):
    variables = located("18", 70) | located("36", 71) | located("89A", 72, 8) | located("89B", 73, 8)
    variables |= {"Tb_Ch18H": counts(200), "Tb_Ch36H": counts(210), "Tb_Ch165V": counts(240)}
    variables |= {"Tb_Ch89AH": counts(220, 8), "Tb_Ch89BH": counts(230, 8)}
    write_granule(tmp_path / "granule.nc", SECONDS, variables)
    found = drift_cloud.read(tmp_path / "granule.nc", channels=["18h", "36H", "89H"])
    seen = {
        (label, float(lat), round(float(tb)))
        for label in found.channel.values
        for lat, tb in zip(found.lat.values, found.tb.sel(channel=label).values, strict=True)
        if np.isfinite(tb)
    }
    assert seen == {("19H", 70, 200), ("37H", 71, 210), ("89H", 72, 220), ("89H", 73, 230)}


def test_a_name_tells_the_days_and_that_l1b_and_l1r_are_one_granule():
    coverage = amsr3.coverage_from_name("GGWAM3_202609062355D017_S1BTBBGAZ01A26250.nc")
    assert (coverage.days, coverage.sensor) == ((DAY, date(2026, 9, 7)), "amsr3-gw")
    assert coverage == amsr3.coverage_from_name("GGWAM3_202609062355D017_S1RTBRGAZ01B26251.nc")


def test_scans_that_two_granules_hold_count_once(client, tmp_path):
    """Counted twice, the warm scans in the overlap would raise the day's mean."""
    seconds, kelvin = noon(DAY) + 1.5 * np.arange(8), np.array([200, 200, 200, 240, 240, 200, 200, 200])
    for folder, parts in (("two", [slice(5), slice(3, 8)]), ("one", [slice(8)])):
        for number, part in enumerate(parts):
            tb = counts(1, scans=8) * kelvin[:, None].astype("u2")
            variables = located("36", 85, scans=8) | {"Tb_Ch36H": tb, "Tb_Ch36V": tb}
            path = tmp_path / folder / name_of("B", number, seconds[0])
            write_granule(path, seconds[part], {name: values[part] for name, values in variables.items()})
        run = {"hemisphere": "nh", "start": DAY, "end": DAY, "inputs": {"imagery": {"amsr3-gw": str(path.parent)}}}
        assert drift_cloud.run(run, client, stages=["tb"], output=tmp_path / f"{folder}-out").ok
    xr.testing.assert_equal(*(drift_cloud.read(tmp_path / f"{folder}/*") for folder in ("one", "two")))
    maps = xr.open_zarr(tmp_path / "two-out/nh/tb/amsr3-gw.zarr").tb
    assert [float(maps.min()), float(maps.max())] == pytest.approx([210, 210], abs=0.02)
