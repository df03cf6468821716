# ruff: noqa: E501  (each layout reads best on one line)
import numpy as np
import pytest

import drift_cloud

# Two positions, on 13 February 2020 at 06:00 and 18:00 UTC, in every layout.
LAYOUTS = {
    "level1.csv": "BuoyID,Year,Month,Day,Hour,Min,Sec,Lat,Lon,BP\n7,2020,2,13,6,0,0,80.5,349.75,-999\n7,2020,2,13,18,0,0,80.75,-10.5,1",
    "7.dat": "BuoyID,Year,Hour,Min,DOY,POS_DOY,Lat,Lon\n7,20,7,0,44.29,44.25,80.5,-10.25,1,2\n7,2020,19,0,44.79,44.75,80.75,-10.5",
    "hourly.csv": "BuoyID,Year,Hour,DOY,Lat,Lon\n7,2020,6,44.25,80.5,-10.25\n7,2020,18,44.75,80.75,-10.5",
    "whole_days.csv": "id,year,doy,hour,lat,lon\n7,2020,44,6,80.5,-10.25\n7,2020,44,18,80.75,-10.5",
    "7.ll.pos": "7 44.25 80.5 -10.25\n7 44.75 80.75 -10.5",
    "C2020": " 2020  2 13  6     7 80.500 349.750\n 2020  2  0  6     7 80.5 0.1\n 2020  2 13 18     7 80.750 349.500",
    "itp7rawlocs.dat": "%ITP 7\n%year day longitude(E+) latitude(N+)\n2020 44.25 -10.25 80.5\n2020 44.75 -10.5 80.75\n%endofdat",
    "bare_itp.dat": "2020 44.25 -10.25 80.5\n2020 44.75 -10.5 80.75",
    "A_cleanPos.csv": '"02/13/2020 06:00","80.5","-10.25","GPS"\n"02/13/2020 12:00","999.999","","GPS"\n"2/13/2020 18:00",80.75,-10.5,GPS',
    "atlas.txt": "! Bou\xe9e\n7 2020 43.25 13 2 -10.25 80.5 999.999 -5\n7 2020 43.75 13 2 -10.5 80.75 990 -5",
    "pangaea.tab": "/* Latitude\tLongitude\tTime\n*/\nDate/Time\tLatitude\tLongitude\n2020-02-13T06:00\t80.5\t-10.25\n2020-02-13T18:00\t80.75\t-10.5",
    "german.csv": "Boje 7\n\nDATE;TIME;LATITUDE;LONGITUDE\n13.02.2020;06:00;80,5;-10,25\n;;;\n13.02.2020;18:00;80,75;-10,5\nTotal;2",
    "american.csv": 'Timestamp,Lat,Long\n"Feb 13, 2020 6:00 AM",80.5 N,10.25 W\n2/13/20 6:00 PM,80.75°N,10.5°W',
    "zones.csv": "lon,lat,time\n-10.25,80.5,2020-02-13T07:00:00+01:00\n-10.5,80.75,2020-02-13T18:00:00Z",
    "unix.csv": "time,lat,lon\n1581573600,80.5,-10.25\n1581616800,80.75,-10.5",
    "spaces.txt": "time latitude (deg) longitude (deg)\n2020-02-13 06:00 80.5 -10.25\n2020-02-13 18:00 80.75 -10.5",
}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_positions(name, encoding, tmp_path):
    (tmp_path / "2020").mkdir()
    (tmp_path / "2020" / name).write_text(LAYOUTS[name], encoding, newline="\r\n" if encoding == "utf-16" else "\n")
    found = drift_cloud.read(tmp_path / "2020" / name)
    assert found.time.values.tolist() == np.array(["2020-02-13T06", "2020-02-13T18"], "M8[ns]").tolist()
    assert (found.lat.values.tolist(), found.lon.values.tolist()) == ([80.5, 80.75], [-10.25, -10.5])
    assert len(set(found.id.values)) == 1


def table(tmp_path, text, **options):
    (tmp_path / "buoy.csv").write_text(text)
    return drift_cloud.read(tmp_path / "buoy.csv", **options)


def test_junk_rows_are_dropped_and_counted(tmp_path):
    junk = [
        "2020-01-01,-999,-999",
        "2020-01-01,-90,5",
        "2020-01-01,80,180",
        "2020-01-01,0,0",
        "never,80,5",
        "12,80,5",
        "oops",
        "time,lat,lon",
    ]
    found = table(tmp_path, "\n".join(["time,lat,lon", *junk, "2020-01-01,80,5,extra,fields"]))
    assert (found.sizes["obs"], found.junk_rows) == (1, 8)


def test_an_ambiguous_day_and_month_is_never_guessed(tmp_path):
    with pytest.raises(ValueError, match=r"buoy.csv: 01/02/2020 .*--day-first"):
        table(tmp_path, "time,lat,lon\n01/02/2020 06:00,80,5")
    assert table(tmp_path, "time,lat,lon\n01/02/2020 06:00,80,5", day_first=True).time.dt.month == 2


def test_a_position_from_before_new_year_keeps_its_year(tmp_path):
    found = table(tmp_path, "BuoyID,Year,DOY,POS_DOY,Lat,Lon\n300234060729780,2020,1.01,365.75,80,5")
    assert (found.time.item(), found.id.item()) == (np.datetime64("2019-12-31T18", "ns").item(), "300234060729780")


def test_buoys_run_together_by_a_spreadsheet_are_refused(tmp_path):
    with pytest.raises(ValueError, match="rounded"):
        table(tmp_path, "id,time,lat,lon\n3.00E+14,2020-01-01,80,5\n3.00E+14,2020-01-01,85,5")


def test_real_buoy_files(data):
    paths = [path for path in (data / "buoys").rglob("*") if path.is_file()]
    assert len(paths) > 40
    for path in paths:
        found = drift_cloud.read(path)
        assert found.junk_rows < 0.2 * found.sizes["obs"], path
        assert 2014 <= found.time.dt.year.min() <= found.time.dt.year.max() <= 2024, path
        assert abs(found.lat).median() > 55, path
        assert len(set(found.id.values)) == 1, path


def test_a_missing_report_date_does_not_move_a_position_to_another_year(tmp_path):
    (tmp_path / "1.csv").write_text("BuoyID,Year,Hour,Min,DOY,POS_DOY,Lat,Lon\n1,2024,12,0,-999,32.5,85,10\n")
    assert drift_cloud.read(tmp_path / "1.csv").time == np.datetime64("2024-02-01T12")
