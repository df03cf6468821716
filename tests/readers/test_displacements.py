"""Tables of displacements, ECCC's files and SIDRR."""

import gzip
from functools import partial

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.readers import buoys
from drift_cloud.readers.displacements import text_file
from drift_cloud.readers.inspection import inspect_file

HEADER = "start_time,start_lat,start_lon,end_time,end_lat,end_lon"
ROWS = (
    "2020-03-02T01:30:00Z,80.5,-117.25,2020-03-14T02:00:00Z,80.75,-117.5\n"
    "2020-03-02T01:30:00Z,81.5,10.25,2020-03-15T02:00:00Z,81.25,10.5\n"
)
TABLE = f"{HEADER}\n{ROWS}"
EXPECTED = {
    "start_time": np.array(["2020-03-02T01:30"] * 2, "M8[ns]"),
    "start_lat": [80.5, 81.5],
    "start_lon": [-117.25, 10.25],
    "end_time": np.array(["2020-03-14T02:00", "2020-03-15T02:00"], "M8[ns]"),
    "end_lat": [80.75, 81.25],
    "end_lon": [-117.5, 10.5],
}
ECCC_NAME = "pairs_20200310031313_20200311030537_1.dat"
ECCC = (
    "CP startX startY dispX dispY sLat sLon theta pCorr pkStr cCorr conf velX velY endX endY eLat eLon "
    "nps_startX nps_startY nps_endX nps_endY      \n"
    "0  16 56 0 0  81.5 62.5 0.0 0.3 28.4 0.6 3 0.0 0.0 16 56 81.5  62.5  8716.0 2820.0 8716.0 2820.0  \n"
    "1  12 96 9 47 81.2 67.3 5.0 0.1 9.3  0.2 1 2.6 9.4 21 14 81.15 67.05 8796.0 3620.0 8890.0 3594.0  \n"
    "2  12 96 9 47 81.2 67.3 5.0 0.1 9.3  0.2 1 2.6 9.4 21 14 81.15 6"
)


def saved(folder, content, name="vectors.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder / name)


def reversed_columns(text):
    return "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines())


FORMS = {
    "plain": TABLE,
    "gzipped": gzip.compress(TABLE.encode()),
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "tabs in UTF-16": TABLE.replace(",", "\t").encode("utf-16"),
    "spaces": TABLE.replace(",", " ").replace("T0", " 0"),
    "a mark and capitals": b"\xef\xbb\xbf" + f"{HEADER.title().replace('_', ' ')}\r\n{ROWS}".encode(),
    "another order": reversed_columns(TABLE),
    "comments": f"# SAR, from start to end\n\n{HEADER}\n# first pair\n{ROWS}",
    "zones in the cells": TABLE.replace("01:30:00Z", "03:30:00+02:00"),
    "a zone in a heading": TABLE.replace("end_time", "end_time (UTC-1)").replace("T02:00:00Z", " 01:00"),
    "longitudes to 360": TABLE.replace("-117.25", "242.75").replace("-117.5", "242.5"),
    "a middle too": f"time,lat,lon,{HEADER}\n" + "".join(f"2020-03-08,70,5,{row}\n" for row in ROWS.split()),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_alike_however_it_was_saved(form, tmp_path):
    found = drift_cloud.read(saved(tmp_path, FORMS[form]))
    assert (found.attrs["format"], found.attrs["junk_rows"]) == ("observed displacements", 0)
    assert list(found) == [*EXPECTED, "uncertainty"]
    for name, values in EXPECTED.items():
        np.testing.assert_array_equal(found[name], values)
    assert found.uncertainty.isnull().all()


def test_junk_is_counted_in_whichever_piece_it_lies(tmp_path, monkeypatch):
    monkeypatch.setattr(text_file, "_PIECE_CHARACTERS", 100)
    junk = [HEADER, ",80,1,2020-03-14,80,1", "2020-03-02,-999,1,2020-03-14,80,1", "2020-03-14,80,1,2020-03-02,80,1"]
    file = saved(tmp_path, TABLE + "\n".join(junk) + "\n" + ROWS)
    found = drift_cloud.read(file)
    np.testing.assert_array_equal(found.end_time, np.tile(EXPECTED["end_time"], 2))
    np.testing.assert_array_equal(found.end_lon, EXPECTED["end_lon"] * 2)
    assert "  junk rows dropped: 4" in inspect_file(file, [])


@pytest.mark.parametrize(("heading", "value"), [("uncertainty", 0.25), ("Uncertainty [m]", 250)])
def test_an_uncertainty_is_in_km_and_positive(heading, value, tmp_path):
    first, second = ROWS.split()
    found = drift_cloud.read(saved(tmp_path, f"{HEADER},{heading}\n{first},{value}\n{second},-999\n"))
    np.testing.assert_array_equal(found.uncertainty, [0.25, np.nan])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TABLE.replace("end_time", "finished"), "needs the columns end_time, end_lat and end_lon"),
        (TABLE.replace("end_lon", "end_lon,uncertainty (px)"), "'uncertainty .px.' is not understood"),
        (TABLE + reversed_columns(TABLE), "line 4 begins a table with other columns"),
        (f"{HEADER}\n", "none of its 0 rows"),
        (f"{HEADER}\n01/02/2020 10:00,80,1,02/02/2020 10:00,80,1\n", "the day or the month first"),
        (f"t0,lat0,lon0,t1,lat1,lon1\n{ROWS}", "'lat1' may bear on the latitude"),
        (ECCC, "only the file's name tells"),
    ],
)
def test_what_cannot_be_known_is_refused(content, cause, tmp_path):
    with pytest.raises(ValueError, match=f"vectors.csv: .*{cause}"):
        drift_cloud.read(saved(tmp_path, content))


@pytest.mark.parametrize("form", ["plain", "a middle too"])
def test_a_table_of_displacements_is_no_buoy(form, tmp_path):
    with pytest.raises(ValueError, match="is a table of displacements"):
        with_file(InputFile(str(saved(tmp_path, FORMS[form]))), partial(buoys.read, options=buoys.BuoyOptions()))


def test_eccc_has_its_times_in_its_name_and_its_uncertainty_in_its_confidence(tmp_path):
    found = drift_cloud.read(saved(tmp_path, ECCC, ECCC_NAME))
    assert found.attrs["junk_rows"] == 1
    assert (found.start_time == np.datetime64("2020-03-10T03:13:13")).all()
    assert (found.end_time == np.datetime64("2020-03-11T03:05:37")).all()
    places = [found[name].values[1] for name in ("start_lat", "start_lon", "end_lat", "end_lon")]
    assert (places, found.uncertainty.values.tolist()) == ([81.2, 67.3, 81.15, 67.05], [0.3, 0.6])


def test_sidrr_gives_each_corner_once_for_each_pair(tmp_path):
    corners = np.array([[0, 1, 2], [1, 2, 3], [0, 1, 2]])
    variables = {
        f"{end}_time": ("n", np.array(seconds, "u4"), {"units": "seconds since the reference time"})
        for end, seconds in (("start", [60, 60, 60]), ("end", [86400, 86400, 90000]))
    }
    for name, first in (("start_lat", 80), ("start_lon", 10), ("end_lat", 80.5), ("end_lon", 11)):
        variables |= {f"{name}{corner + 1}": ("n", first + 1.0 * corners[:, corner]) for corner in range(3)}
    attrs = {"referenceTime": "2017-09-01 00:00:00", "trackingError": "200 m"}
    xr.Dataset(variables, attrs=attrs).to_netcdf(tmp_path / "triangles.nc")
    found = drift_cloud.read(tmp_path / "triangles.nc").sortby(["end_time", "start_lat"])
    assert found.end_lat.values.tolist() == [80.5, 81.5, 82.5, 83.5, 80.5, 81.5, 82.5]
    assert found.end_time[-1] == np.datetime64("2017-09-02T01:00")
    np.testing.assert_allclose(found.uncertainty, 0.2)
    xr.Dataset(variables).to_netcdf(tmp_path / "undated.nc")
    with pytest.raises(ValueError, match="referenceTime"):
        drift_cloud.read(tmp_path / "undated.nc")


@pytest.mark.parametrize(
    ("name", "count"), [("eccc/*", 2259), ("SIDRR_20170901.nc", 8525), ("rcm_2020-03.csv.gz", 79935)]
)
def test_real_vectors(name, count, shared):
    found = drift_cloud.read(f"{shared}/observed/sar/{name}")
    assert (found.sizes["vector"], found.attrs["junk_rows"]) == (count, 0)
    days = (found.end_time - found.start_time) / np.timedelta64(1, "D")
    km_a_day = 111 * np.abs(found.end_lat - found.start_lat).sum() / days.sum()
    assert 2 < km_a_day < 10


def test_real_floes_are_named_by_their_ids(shared, caplog):
    found = drift_cloud.read(shared / "observed/buoys/modis_floes_2019.csv")
    assert (found.sizes["obs"], len(set(found.id.values)), caplog.text) == (3269, 1028, "")
