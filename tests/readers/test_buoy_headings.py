import numpy as np
import pytest

import drift_cloud


@pytest.fixture
def read(tmp_path):
    def read(*lines):
        (tmp_path / "buoy.csv").write_text("\n".join(lines), "utf-8")
        return drift_cloud.read(tmp_path / "buoy.csv")

    return read


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Latitude (S),Longitude (W)", "70.5,40.25"),
        ("Lat [°S],Lon [deg W]", "70.5,40.25"),
        ("Lat °S,Lon °W", "70.5,40.25"),
        ("lat_south,lon_degW", "70.5,40.25"),
        ("LatS,West Longitude", "70.5,40.25"),
        ("lat (degrees_south),lon (degrees_west)", "70.5,40.25"),
        ("Lat (+S/-N),Lon (positive west)", "70.5,40.25"),
        ("Lat (S negative),Lon (-W)", "-70.5,-40.25"),
        ("Lat (N/S),Lon (E-W)", "-70.5,-40.25"),
        ("Lat (+N, -S),Lon (-W/+E)", "-70.5,-40.25"),
        ("Lat (N; S negative),Lon E (negative = west)", "-70.5,-40.25"),
        ("Lat (WGS84),Lon (W)", "-70.5,40.25 W"),
        ("Lat (S),Lon (W)", "-70.5,-40.25"),
        ("Lat,N/S,Lon,E/W", "70.5,S,40.25,W"),
        ("Lat,,Lon,", "70.5,s,-40.25,w"),
        ("Lat,Hemisphere,Lon,Hemisphere", "70.5,South,40.25,West"),
        ("Lat N/S,Lon E/W,Lat deg,Lon deg", "S,W,70.5,40.25"),
        ("Lat,Lon,lat_dir,lon_dir", "70.5,40.25,S,W"),
        ("Lat (N),NS,Lon (E),EW", "70.5,S,40.25,W"),
        ("Lat deg,Lat min,NS,Lon (deg),Lon (min),EW", "70,30,S,40,15,W"),
        ("Lat,Lon,Wind direction,Checked", "-70.5,-40.25,E,N"),
        ("Lat,Lon", "-70.5 S,-40.25 W"),
        ("Lat,Lon", "(70.5),40.25-"),
        ("Lat,Lon", "\u2013\uff17\uff10.5,\u200b-40.25\u00a0"),
    ],
)
def test_the_hemisphere_is_found_wherever_it_is_written(headings, cells, read):
    found = read(f"time,{headings}", f"2020-01-01,{cells}")
    assert (found.lat.item(), found.lon.item()) == (-70.5, -40.25)


def test_degrees_west_go_all_the_way_round_and_yield_to_a_letter(read):
    found = read("time,lat,lon (W)", "2020-01-01,80,200", "2020-02-01,80,170 E", "2020-03-01,80,-999")
    assert (found.lon.values.tolist(), found.junk_rows) == ([160, 170], 1)


def test_a_position_without_its_letter_is_junk(read):
    found = read("time,lat,lon,EW", "2020-01-01,80,1,W", "2020-01-02,80,1,", "2020-01-03,80,1,E")
    assert (found.lon.values.tolist(), found.junk_rows) == ([-1, 1], 1)


def test_a_row_of_units_counts_as_part_of_the_header(read):
    found = read("time,lat,lon", "UTC-8,degrees_north,degrees_west", "2020-01-01 00:00,80,5")
    assert (found.lon.item(), found.time.dt.hour.item()) == (-5, 8)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Time (UTC-8)", "2020-07-01 04:00"),
        ("Time [GMT +05:30]", "2020-07-01 17:30"),
        ("Time (UTC\u22120800)", "2020-07-01 04:00"),
        ("Time (+02:00)", "2020-07-01 14:00"),
        ('"Date Time, GMT-08:00"', "07/01/20 04:00:00 AM"),
        ("time_utc+1", "2020-07-01 13:00"),
        ("time_akdt", "2020-07-01 04:00"),
        ("Local time (CEST)", "2020-07-01 14:00"),
        ("Time (America/Anchorage)", "2020-07-01 04:00"),
        ("Date,Time (UTC+13)", "2020-07-02,01:00"),
        ("Year,Month,Day,Hour (UTC-8)", "2020,7,1,4"),
        ("Year,Month,Day,Time", "2020,7,1,12:00"),
        ("Time (local),Time (UTC)", "2020-07-01 04:00,2020-07-01 12:00"),
        ("Date (local),Time (local),Date (UTC),Time (UTC)", "2020-07-02,01:00,2020-07-01,12:00"),
        ("Time (UTC-8)", "2020-07-01T04:00-08:00"),
        ("Time (local)", "2020-07-01T12:00:00Z"),
        ("Time", "2020-07-01 04:00 UTC-8"),
        ("Time", "2020-07-01 4:00:00 AM AKDT"),
        ("Time", "Wed Jul 01 12:00:00 UTC 2020"),
        ("Time,Time zone", "2020-07-01 04:00,-8"),
        ("Time (YYYY-MM-DD hh:mm)", "2020-07-01 12:00"),
        ("Epoch Time", "1593604800"),
        ("unix_time (UTC-8)", "1593604800.0"),
        ("timestamp", "1593604800000"),
        ("time", "1593604800000000000"),
        ("time", "1.5936048e+09"),
        ("Date,Epoch", "2020-07-01,1593604800"),
        ("Epoch,Time", "17,2020-07-01 12:00"),
        ("time (seconds since 2000-01-01 00:00:00 UTC)", "646920000"),
        ("days since 2020-01-01", "182.5"),
        ("time", "202007011200"),
    ],
)
def test_every_way_to_write_noon_utc(headings, cells, tmp_path):
    (tmp_path / "buoy.csv").write_text(f"{headings},lat,lon\n{cells},80,5", "utf-8")
    assert drift_cloud.read(tmp_path / "buoy.csv", day_first=False).time.values[0] == np.datetime64("2020-07-01T12")


def test_a_zone_in_the_title_applies(read):
    assert read("# Time zone: UTC-8", "time,lat,lon", "2020-01-01 00:00,80,5").time.dt.hour.item() == 8


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Time (local),lat,lon", "2020-01-01 00:00,80,5"], "'local', does not tell the hours from UTC"),
        (["Time (CST),lat,lon", "2020-01-01 00:00,80,5"], "'CST', does not tell"),
        (["Time,lat,lon", "2020-01-01 00:00 BST,80,5"], "'BST', does not tell"),
        (["Date (AKST),Time (UTC),lat,lon", "2020-01-01,00:00,80,5"], "different zones"),
        (["Epoch,lat,lon", "1.58E+09,80,5"], "rounded"),
        (["Time,UTC offset,lat,lon", "2020-01-01 00:00,-300,80,5"], "'-300', does not tell"),
        (["Epoch,lat,lon", "17,80,5"], "does not count the time since 1970"),
        (["time (months since 2020-01-01),lat,lon", "1,80,5"], "cannot tell what"),
        (["time,lat,lon (W)", "2020-01-01,80,1", "2020-01-02,80,-1"], "both signs"),
    ],
)
def test_what_the_headings_leave_open_is_refused(lines, message, read):
    with pytest.raises(ValueError, match=f"buoy.csv: .*{message}"):
        read(*lines)


@pytest.mark.parametrize("heading", ["JDay", "J_Day", "YDay"])
def test_a_day_of_the_year_whose_capitals_part_its_name(heading, tmp_path):
    (tmp_path / "buoy.csv").write_text(f"Year,{heading},HrMin,Lat,Lon\n2020,61,0,80,10\n2020,61,330,80.01,10\n")
    assert str(drift_cloud.read(tmp_path / "buoy.csv").time.values[1])[:16] == "2020-03-01T03:30"
