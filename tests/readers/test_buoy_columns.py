# ruff: noqa: E501  (each table reads best on one line)
"""Each column that may bear on time or place is used, set aside for a reason, or named in a refusal."""

import numpy as np
import pytest

import drift_cloud
from drift_cloud.readers.inspection import inspect_file

# Each table has fixes on 1 March 2020 at 00:00 and 03:30 UTC, at 80.5 and 80.75 N, and at 0.25 and 0.5 W.
TIMES = np.array(["2020-03-01T00:00", "2020-03-01T03:30"], "M8[ns]")
T0, T1 = "2020-03-01 00:00", "2020-03-01 03:30"


def with_time(headings, first, second):
    return f"{headings},lat,lon\n{first},80.5,-0.25\n{second},80.75,-0.5\n"


def with_place(headings, first, second):
    return f"time,{headings}\n{T0},{first}\n{T1},{second}\n"


@pytest.fixture
def file(tmp_path):
    def saved(text):
        (tmp_path / "buoy.csv").write_text(text, "utf-8")
        return str(tmp_path / "buoy.csv")

    return saved


def assert_is_the_track(found):
    np.testing.assert_array_equal(found.time, TIMES)
    np.testing.assert_allclose([found.lat, found.lon], [[80.5, 80.75], [-0.25, -0.5]], atol=1e-6)


ENOUGH = [
    with_time("YYYY,MM,DD,hh,mm", "2020,03,01,00,00", "2020,03,01,03,30"),
    with_time("mm,hh,DD,MM,YYYY", "00,00,01,03,2020", "30,03,01,03,2020"),
    with_time("MM,DD,YY,HH,MM", "3,1,20,0,0", "3,1,20,3,30"),
    with_time("Year,Mo,Day,Hr,Mn", "2020,3,1,0,0", "2020,3,1,3,30"),
    with_time("Year,Monthname,Day,Time", "2020,March,1,0:00", "2020,March,1,3:30"),
    with_time("GPS_Year,GPS_Month,GPS_Day,GPS_Hour,GPS_Minute", "2020,3,1,0,0", "2020,3,1,3,30"),
    with_time("Year,Month,Day of month,Hour of day", "2020,3,1,0", "2020,3,1,3.5"),
    with_time("Year,DOY,Time", "2020,61,0000", "2020,61,0330"),
    with_time("Year,Day,Hour_Minute", "2020,60,2400", "2020,61,330"),
    with_time("Year,DOY,Hour", "2020,61,0", "2020,61,330"),
    with_time("Year,DOY,Hour,Min", "2020,61.00,0,0", "2020,61.15,3,30"),
    with_time("Date,Time", "2020-03-01,0", "2020-03-01,330"),
    with_time("Date,UTC (hhmmss)", "20200301.0,0.0", "20200301.0,33000.0"),
    with_time("Date,Time", "2020-02-29,24:00", "2020-03-01,3:30"),
    with_time("Date,Time", "2020-03-01 00:00:00,1899-12-31 00:00:00", "2020-03-01 00:00:00,1899-12-31 03:30:00"),
    with_time("Date,Time (decimal hours)", "2020-03-01,0", "2020-03-01,3.5"),
    with_time("Date,Minute of day", "2020-03-01,0", "2020-03-01,210"),
    with_time("Date,Seconds", "2020-03-01,0", "2020-03-01,12600"),
    with_time("Date,Seconds of day", "2020-03-01,0", "2020-03-01,12600"),
    with_time("Datum,Date,Time,AM/PM", "WGS84,2020-03-01,12:00,AM", "WGS84,2020-03-01,3:30,AM"),
    with_time("Year,Month,Date,Time", "2020,3,1,0:00", "2020,3,1,3:30"),
    with_time("received,fix", f"2020-03-02 00:05,{T0}", f"2020-03-02 00:05,{T1}"),
    with_time("time,Hours,Days,Min,Max", f"{T0},960,40,7,9", f"{T1},963.5,40.1,7,9"),
    with_time("Datum,Uhrzeit", "01.03.2020,00:00", "01.03.2020,03:30"),
    with_time("Date (dd/mm/yyyy),Time (hh:mm)", "01/03/2020,00:00", "01/03/2020,03:30"),
    with_time("Date (yy/mm/dd),Time", "20/03/01,00:00", "20/03/01,03:30"),
    with_time("time", "2020-02-29 24:00:00", T1),
    with_time("time", "Sat Feb 29 15:00:00 AKST 2020", "Sat Feb 29 18:30:00 AKST 2020"),
    with_time("time (days since 1899-12-30)", "43891", "43891.14583333"),
    with_time("time..days.since.1899.12.30.", "43891", "43891.14583333"),
    with_time("Excel date", "43891", "43891.14583333"),
    with_time("matlab_time", "737851", "737851.14583333"),
    with_time("Julian day", "2458909.5", "2458909.64583333"),
    with_time("Year", "2020.16393442623", "2020.16433287796"),
    with_time("Time..UTC.", T0, T1),
    with_time("Time..America.Anchorage.", "2020-02-29 15:00", "2020-02-29 18:30"),
    with_time("Time (received),Time (GPS fix)", f"2020-03-02 00:05,{T0}", f"2020-03-02 00:05,{T1}"),
    with_time("Msg date,Loc. date", f"2020-03-02 00:05,{T0}", f"2020-03-02 00:05,{T1}"),
    with_time("TIMESTAMP,gps_date,gps_time", "2020-03-01 00:07,2020-03-01,00:00", "2020-03-01 03:37,2020-03-01,03:30"),
    with_time("time,Year,Month,DOY,Hour,Date", f"{T0},2020,3,61,0,01/03/2020", f"{T1},2020,3,61,3,01/03/2020"),
    with_time("time,time_to_fix,min_temp,day_length,lat_error,Unnamed: 0,dd,h,S", f"{T0},9,-3,7,1,0,270,2,31", f"{T1},8,-4,7,2,1,260,2,32"),
    with_place("Latitude (Iridium),Longitude (Iridium),Latitude (GPS),Longitude (GPS)", "81,1,80.5,-0.25", "81,1,80.75,-0.5"),
    with_place("Latitude,Longitude,GPSLatitude,GPSLongitude", "81,1,80.5,-0.25", "81,1,80.75,-0.5"),
    with_place("argos_lat,argos_lon,lat,lon,gps_lat,gps_lon", "81,1,80.5,-0.25,,", "81,1,80.75,-0.5,,"),
    with_place("lat,lon,lat.1,lon.1", "80.5,-0.25,80.5,359.75", "80.75,-0.5,80.75,359.5"),
    with_place("lat,lon,lat_min,lat_max", "80.5,-0.25,80,81", "80.75,-0.5,80,81"),
    with_place("Latitude..N.,Longitude..W.", "80.5,0.25", "80.75,0.5"),
    with_place("Latitude (-90 to 90),Longitude (0-360)", "80.5,359.75", "80.75,359.5"),
    with_place("lat,lon", "80°30.0'N,0°15.0'W", "N 80 45,W 000 30"),
    with_place("lat,lon", "80:30:00,-0:15:00", '"80°45\'00""N",0d30m00W'),
    with_place("lat,NS,lon,EW", "8030.0000,N,00015.0000,W", "8045.0000,N,00030.0000,W"),
    with_place("Lat deg,min,sec,Lon deg,min,sec", "80,30,0,-0,15,0", "80,45,0,-0,30,0"),
    with_place("lat_d,lat_m,lon_d,lon_m", "80,30,-0,15", "80,45,-0,30"),
    with_place("Lat,Min,Lon,Min", "80,30,-0,15", "80,45,-0,30"),
    with_place("lat (rad),lon (rad)", "1.40499005,-0.00436332", "1.40935337,-0.00872665"),
    "#YY  MM DD hhmm  LAT LON\n#yr  mo dy hrmn  deg deg\n2020 03 01 0000 80.5 -0.25\n2020 03 01 0330 80.75 -0.5",
    f'"TOA5","imb","CR1000"\n"TIMESTAMP","RECORD","latitude_a","latitude_b","longitude_a","longitude_b"\n"TS","RN","degrees","minutes","degrees","minutes"\n"","","Smp","Smp","Smp","Smp"\n"{T0}",0,80,30,0,-15\n"{T1}",1,80,45,-0,30',
    f'"time" "lat" "lon"\n"1" "{T0}" 80.5 -0.25\n"2" "{T1}" 80.75 -0.5',
    f"lat lon time\n1 80.5 -0.25 {T0}\n2 80.75 -0.5 {T1}",
    "lat;lon;year;month;day;hour\n7;80,5;-0,25;2020;3;1;0\n9;80,75;-0,5;2020;3;1;3,5",
    f"time lat lon\n{T0}:00 UTC 80.5 -0.25\n{T1}:00 UTC 80.75 -0.5",
    f"Time series of latitude and longitude\ndate time x lat lon\n{T0} 1 80.5 -0.25\n{T1} 2 80.75 -0.5",
]  # fmt: skip


@pytest.mark.parametrize("text", ENOUGH, ids=lambda text: text[:40])
def test_a_table_that_says_enough_is_read(text, file):
    assert_is_the_track(drift_cloud.read(file(text)))


OPEN = [
    (with_time("Year,Kk,Day,Hour", "2020,3,1,0", "2020,3,1,3.5"), "month may be in 'Kk'", {"time": "Year,Kk,Day,Hour"}),
    (with_time("Date,Klokke", "2020-03-01,00:00", "2020-03-01,03:30"), "'Klokke'", {"time": ["Date", "Klokke"]}),
    (with_time("Date,Time", "2020-03-01,0", "2020-03-01,3.5"), "'Time' holds numbers", {"time_units": "hours"}),
    (with_time("Date,Time", "2020-03-01,0", "2020-03-01,12600"), "'Time' holds numbers", {"time_units": "seconds"}),
    (with_time("Date,Time", "010320,0000", "010320,0330"), "time_format", {"time_format": "%d%m%y %H%M"}),
    (with_time("time_stamp", "43891", "43891.14583333"), "'time_stamp' .*days since 1899-12-30", {"time_units": "days since 1899-12-30"}),
    (with_time("time", "42429", "42429.14583333"), "days since 1904-01-01", {"time_units": "days since 1904-01-01"}),
    (with_time("time", "737851", "737851.14583333"), "'matlab'", {"time_units": "matlab"}),
    (with_time("time", "2020.16393442623", "2020.16433287796"), "'decimal year'", {"time_units": "decimal year"}),
    (with_time("GPS time", "1267056000", "1267068600"), "seconds since 1980-01-06", {"time_units": "seconds since 1980-01-06"}),
    (with_time("Time..UTC.8.", "2020-02-29 16:00", "2020-02-29 19:30"), "'UTC.8'.* time_zone", {"time_zone": "UTC-8"}),
    (with_time("time_utc_8", "2020-02-29 16:00", "2020-02-29 19:30"), "time_zone", {"time_zone": "UTC-8"}),
    (with_time("Time...08.00.", "2020-02-29 16:00", "2020-02-29 19:30"), "time_zone", {"time_zone": "-08:00"}),
    (with_time("Time (Oslo)", "2020-03-01 01:00", "2020-03-01 04:30"), r"'Time \(Oslo\)' .*time_zone", {"time_zone": "Europe/Oslo"}),
    (with_time("time,time", f"2020-03-02 00:05,{T0}", f"2020-03-02 00:05,{T1}"), "does not agree", {"time": 2}),
    (with_time("time,when", f"2020-03-02 00:05,{T0}", f"2020-03-02 00:05,{T1}"), "'when'", {"time": "when"}),
    (with_time("Date,Time", "43891,0", "43891,330"), "'Date' holds plain", {"time_units": "days since 1899-12-30"}),
    (with_time("Date,Time", "2020-03-01,00.00.00", "2020-03-01,03.30.00"), "'Time'", {"time_format": "%Y-%m-%d %H.%M.%S"}),
    (with_place("lat,p,lon,q", "80,30,-0,15", "80,45,-0,30"), "'p', 'q' may be their minutes", {"latitude": "lat,p", "longitude": "lon,q"}),
    (with_time("t", "1583020800", "1583033400"), "gives a date", {"time": "t"}),
    (with_place("lat1,lon1,lat2,lon2", "81,1,80.5,-0.25", "81,1,80.75,-0.5"), "'lat2'", {"latitude": "lat2"}),
    (with_place("Argos lat,Argos lon,Iridium lat,Iridium lon", "80.5,-0.25,81,1", "80.75,-0.5,81,1"), "'Iridium lat'", {"latitude": "Argos lat", "longitude": "Argos lon"}),
    (with_place("n,phi,lam", "71,80.5,-0.25", "72,80.75,-0.5"), "'phi', 'lam' is a latitude", {"latitude": "phi", "longitude": "lam"}),
    (with_place("a,b,c,d", "80,30,-0,15", "80,45,-0,30"), "option latitude", {"latitude": "a,b", "longitude": "c,d"}),
    (f"Date and time Rec no North East\n{T0} 70 80.5 -0.25\n{T1} 72 80.75 -0.5", "'North', 'East' is a latitude", {"time": "1,2", "latitude": 4, "longitude": 5}),
    (f"{T0},0,80.5,-0.25\n{T1},1,80.75,-0.5", "has no header.* numbers of its columns", {"time": 1, "latitude": 3, "longitude": 4}),
    ("2020 3 1 0 0 80.5 -0.25\n2020 3 1 3 30 80.75 -0.5", "has no header", {"time": "1,2,3,4,5", "latitude": 6, "longitude": 7}),
]  # fmt: skip


@pytest.mark.parametrize(("text", "cause", "options"), OPEN, ids=[text[:40] for text, *_ in OPEN])
def test_what_is_left_open_is_refused_and_the_advice_works(text, cause, options, file):
    with pytest.raises(ValueError, match=f"buoy.csv: .*{cause}"):
        drift_cloud.read(file(text))
    assert_is_the_track(drift_cloud.read(file(text), **options))


@pytest.mark.parametrize(
    ("headings", "rows", "cause", "options", "last"),
    [
        ("Date,kl", [f"2020-03-0{d},{h}" for d in (1, 2) for h in (0, 600, 1200)], "'kl'", {"time": "Date,kl"}, "03-02T12"),
        ("Year,DOY", ["2020,0.5", "2020,1.5"], "day 0", {"time": "DOY", "time_units": "days since 2020-01-01"}, "01-02T12"),
        ("Date", ["20/03/01", "20/03/02"], "year first", {"time_format": "%y/%m/%d"}, "03-02"),
    ],
)  # fmt: skip
def test_what_only_the_run_of_the_rows_shows(headings, rows, cause, options, last, file):
    text = "\n".join([f"{headings},lat,lon", *(f"{row},80.0{n},5" for n, row in enumerate(rows))])
    with pytest.raises(ValueError, match=cause):
        drift_cloud.read(file(text))
    assert drift_cloud.read(file(text), **options).time[-1] == np.datetime64(f"2020-{last}")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (f"Air temp lat lon time\n-3 80.5 5.5 {T0.replace(' ', 'T')}", {}, "5 headings, but its rows have 4"),
        (f"time lat lon\n{T0} 80 30.5 10 15.5", {}, "3 headings, but its rows have 5"),
        (f"time,lat,lon\n{T0},80,5,10,25", {}, "3 headings, but its rows have 5"),
        (with_time("Date,Time (s)", "2020-03-01,600", "2020-03-02,87000"), {}, "not clearly a time of day"),
        ("air,sea,lat,lon,time\n", {}, "none of its 0 rows"),
        ("date,lat,lon,my\0-01-31,80,0,1\n", {"time": 1, "latitude": 2, "longitude": 3}, "none of its 0 rows"),
        (with_time("time", T0, T1), {"latitude": "phi"}, "names 'phi'.* It has 'time', 'lat', 'lon'"),
        (with_time("time", T0, T1), {"time_zone": "CST"}, "does not tell the hours"),
        (with_time("time", T0, T1), {"time_format": "%d.%m.%Y"}, "does not fit"),
    ],
)
def test_cells_and_options_that_do_not_fit_are_refused(text, options, cause, file):
    with pytest.raises(ValueError, match=cause):
        drift_cloud.read(file(text), **options)


def test_a_zone_that_the_file_states_beats_the_option(file):
    assert_is_the_track(drift_cloud.read(file(with_time("Time (UTC)", T0, T1)), time_zone="UTC-8"))


def test_the_option_names_the_buoys(file):
    found = drift_cloud.read(file(with_time("id,hull,time", f"7,A,{T0}", f"7,B,{T1}")), buoy_id="hull")
    assert found.id.values.tolist() == ["A", "B"]


def test_inspect_tells_what_became_of_each_column(file):
    text = with_time("rx_time,when,air,sea", f"2020-03-02,{T0},1,2", f"2020-03-02,{T1},1,2")
    lines = [line.strip() for line in inspect_file(file(text), ["time=when"])]
    told = ["when: time", "rx_time: set aside, by the option time", "lat: latitude", "air, sea: not used"]
    assert {*told, "its times are in UTC, since it names no zone"} <= set(lines)


def test_more_than_a_few_dropped_rows_give_a_warning(file, caplog):
    assert "1 of 3 rows" in drift_cloud.read(file(with_time("time", T0, T1) + "never,80,5\n")).assumed
    assert not caplog.text
    drift_cloud.read(file(with_time("time", T0, T1) + "never,80,5\n" * 4))
    assert "4 of 6 rows are dropped" in caplog.text


def test_the_options_serve_displacements_and_ice_points(file):
    text = "t0,start_lat,start_lon,t1,end_lat,end_lon\n43891,80,5,43892.5,81,6"
    with pytest.raises(ValueError, match="the option time with the start's column and then the end's"):
        drift_cloud.read(file(text))
    found = drift_cloud.read(file(text), time="t0,t1", time_units="days since 1899-12-30")
    assert (found.end_time == np.datetime64("2020-03-02T12")).all()
    found = drift_cloud.read(file("d,y,x,myi\n2020-03-01,80,5,0.5"), time="d", latitude="y", longitude="x")
    assert (found.multiyear_fraction.item(), found.time.dt.hour.item()) == (0.5, 12)
