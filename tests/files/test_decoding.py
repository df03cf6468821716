"""Times and fill values, against xarray's own decoding where it has one."""

import numpy as np
import pytest
import xarray as xr

from drift_cloud.files.container import Container
from drift_cloud.seasons import to_datetime


def array(values, **attrs):
    return Container("file.nc", xr.Dataset({"a": ("n", np.asarray(values), attrs)}))["a"]


@pytest.mark.parametrize("unit", ["nanoseconds", "microseconds", "milliseconds", "seconds", "minutes", "hours", "days"])
@pytest.mark.parametrize("origin", ["2020-1-1", "1970-01-01T06:30:00Z", "2019-12-31 18:00:00.5 +05:30"])
def test_times_are_those_that_xarray_gives(unit, origin):
    units, values = f"{unit} since {origin}", [0, 7, 12_000]
    theirs = xr.decode_cf(xr.Dataset({"a": ("n", values, {"units": units})})).a.values
    assert (abs(to_datetime(array(values, units=units).seconds()) - theirs) <= np.timedelta64(1, "s")).all()


@pytest.mark.parametrize(
    ("units", "value", "time"),
    [
        ("ms since 2020-01-01", 60_000, "2020-01-01T00:01"),
        ("msec since 2020-01-01", 60_000, "2020-01-01T00:01"),
        ("min since 2020-01-01", 60, "2020-01-01T01:00"),
        ("Hours Since 2020-01-01 12", 1, "2020-01-01T13:00"),
        ("hours since 2020-01-01 00:00:00 -8:00", 1, "2020-01-01T09:00"),
        ("hours since 2020-01-01 00:00 UTC+2", 3, "2020-01-01T01:00"),
        ("seconds since 2020-01-01 00:00:00 0:00", 60, "2020-01-01T00:01"),
        ("hours since 1-1-1 00:00:0.0", 17_698_224, "2020-01-01T00:00"),
        ("day as %Y%m%d.%f", 20200229.75, "2020-02-29T18:00"),
    ],
)
def test_other_spellings_of_time(units, value, time):
    assert to_datetime(array([value], units=units).seconds()) == np.datetime64(time)


@pytest.mark.parametrize(
    "units",
    [
        *("months since 2020-01-01", "m since 2020-01-01", "decades since 2020-01-01", "hours since 01-01-2020"),
        *("hours since 2020-01-01 00:00 AKST", "hours since 2020-01-01 6:00 PM", "days since 2020-02-30"),
        *("month as %Y%m.%f", "day as %Y%m%d.%f", "days since 2020-01-01 1200"),
    ],
)
def test_units_of_time_that_are_not_wholly_understood_are_named(units):
    with pytest.raises(ValueError, match=r"file\.nc: 'a' ") as caught:
        array([202013.0], units=units).seconds()
    assert units in str(caught.value)


@pytest.mark.parametrize(
    ("dtype", "fill", "masked"),
    [("i2", 1e20, []), ("i2", 65536, []), ("i1", -9.5, []), ("i1", 255, [-1]), ("i2", -9.0, [-9]), ("f4", "-9", [-9])],
)
def test_a_fill_value_masks_only_what_equals_it(dtype, fill, masked):
    stored = np.array([0, -1, -9, 5], dtype)
    found = array(stored, missing_value=fill)
    assert stored[np.isnan(found.values())].tolist() == masked
    assert bool(found.account.assumptions) != bool(masked)
