"""Tables of points with a share of old ice."""

from datetime import date

import numpy as np
import pytest

import drift_cloud
from drift_cloud.errors import RequestError
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.readers import ice_points
from drift_cloud.seasons import noon

NOON = noon(date(2020, 1, 31))


def rows(tmp_path, text, **options):
    (tmp_path / "points.csv").write_text(text)
    checked = ice_points.IcePointOptions(**options)
    return with_file(
        InputFile(str(tmp_path / "points.csv")), lambda container: ice_points.read(container, checked).rows
    )


def test_blanks_are_unknown_and_rows_without_a_place_are_dropped(tmp_path):
    text = "date;lat;lon;MYI;sic (%)\n2020-01-31;-70,5;310;0,25;90\n2020-01-31;80;180;;NA\n2020-01-31;-999;0;1;1\n"
    found = rows(tmp_path, text)
    assert list(found) == ["seconds", "longitude", "latitude", "multiyear_fraction", "concentration"]
    np.testing.assert_array_equal(found, [[NOON, -50, -70.5, 0.25, 0.9], [NOON, 180, 80, np.nan, np.nan]])
    assert drift_cloud.read(tmp_path / "points.csv").attrs["junk_rows"] == 1


@pytest.mark.parametrize(
    ("heading", "cell", "hours"),
    [
        ("date", "2020-01-31", 0),
        ("time", "31.01.2020", 0),
        ("date", "20200131", 0),
        ("year,month,day", "2020,1,31", 0),
        ("time", "2020-01-31T00:00Z", -12),
        ("date,time", "2020-01-31,18:00", 6),
        ("year,month,day,hour", "2020,1,31,0", -12),
        ("time", "1580428800", -12),
    ],
)
def test_only_a_bare_date_is_noon(tmp_path, heading, cell, hours):
    assert rows(tmp_path, f"{heading},lat,lon,myi\n{cell},80,0,1\n").seconds.item() == NOON + 3600 * hours


@pytest.mark.parametrize(
    ("heading", "cell", "units"),
    [
        ("old_ice_fraction", 0.4, None),
        ("Multi-year ice concentration [%]", 40, None),
        ("old_ice_tenths", 4, None),
        ("multiyear_fraction (tenths)", 4, None),
        ("myi_percent", 40, None),
        ("OldIce", 4, "tenths"),
    ],
)
def test_units_come_from_the_heading_or_the_option(tmp_path, heading, cell, units):
    found = rows(tmp_path, f"date,lat,lon,{heading}\n2020-01-31,80,0,{cell}\n", units=units)
    assert found.multiyear_fraction.item() == 0.4


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("myi", "40", "holds 40, which is no share from 0 to 1.* option units"),
        ("myi (%)", "-9", "holds -9, which is no share from 0 to 100"),
        ("myi (tenths)", "9+", "holds 9\\+"),
        ("myi (km2)", "1", "units of 'myi \\(km2\\)' are not understood"),
        ("myi,old_ice", "1,1", "both 'myi' and 'old_ice'"),
        ("depth", "1", "has no column such as old_ice_fraction"),
    ],
)
def test_what_is_no_share_is_refused(tmp_path, heading, cell, message):
    with pytest.raises(RequestError, match=f"points.csv: .*{message}"):
        rows(tmp_path, f"date,lat,lon,{heading}\n2020-01-31,80,0,{cell}\n")


@pytest.mark.parametrize(
    ("headings", "row", "title"),
    [
        ("old_ice_fraction", "2020-01-1{n},80.0{n},0,1", "table of ice at points"),
        ("myi,id", "2020-01-10,7{n},0,1,{n}", "table of ice at points"),
        ("concentration", "2020-01-10,7{n},0,1", "table of ice at points"),
        ("concentration", "2020-01-1{n},80.0{n},0,1", "buoy positions"),
        ("concentration,buoy", "2020-01-10,7{n},0,1,b{n}", "buoy positions"),
        ("multiyear_fraction,BuoyID", "2020-01-1{n},80.0{n},0,1,300234", "buoy positions"),
    ],
)
def test_points_and_buoys_are_told_apart(tmp_path, headings, row, title):
    (tmp_path / "a.csv").write_text("\n".join([f"date,lat,lon,{headings}", *(row.format(n=n) for n in range(5))]))
    assert drift_cloud.read(tmp_path / "a.csv").attrs["format"] == title


def test_real_points_and_real_buoys(shared):
    points = drift_cloud.read(shared / "observed/charts/cis_old_ice_2017-2019.csv.gz")
    assert points.multiyear_fraction.count() == 51_291
    assert points.time.min() == np.datetime64("2017-11-06T12")
    assert not with_file(InputFile(str(shared / "observed/buoys/iabp_2024.csv.gz")), ice_points.recognises)
