from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_rgb

from drift_cloud.errors import RequestError
from drift_cloud.flags import AgeFlag, DriftFlag, IceClass, ParameterFlag, TypeFlag, flag_attributes
from drift_cloud.pictures.look import Look
from drift_cloud.pictures.scales import scale_of

FRACTION = {"standard_name": "sea_ice_area_fraction", "units": "1"}
SPEED = {"standard_name": "sea_ice_speed", "units": "m s-1"}
DIRECTION = {"standard_name": "direction_of_sea_ice_velocity", "units": "degree"}
NORTHWARD = {"standard_name": "northward_sea_ice_velocity", "units": "m s-1"}


def scale(values, attrs, **look):
    return scale_of(xr.DataArray(np.asarray(values), name="field", attrs=attrs), Look(**look))


def colour(found, value):
    return np.array(found.colormap((value - found.low) / (found.high - found.low))[:3])


@pytest.mark.parametrize(
    ("attrs", "span", "kind", "limits"),
    [
        (NORTHWARD, (-0.2, 0.1), "signed", (-0.2, 0.2)),
        (NORTHWARD, (0.1, 0.2), "signed", (-0.2, 0.2)),
        ({}, (-3, -1), "signed", (-3, 3)),
        (SPEED, (0.1, 0.2), "amount", (0, 0.2)),
        (SPEED, (-0.1, 0.2), "signed", (-0.2, 0.2)),
        (FRACTION, (0.2, 0.4), "fraction", (0, 1)),
        (FRACTION, (-0.2, 0.4), "signed", (-0.4, 0.4)),
        (FRACTION, (0, 30), "amount", (0, 30)),
        (FRACTION | {"units": "%"}, (20, 40), "fraction", (0, 100)),
        ({"long_name": "one standard deviation of concentration", "units": "1"}, (0, 0.1), "uncertainty", (0, 0.1)),
        (DIRECTION, (80, 100), "cyclic", (0, 360)),
        (DIRECTION, (-20, 10), "signed", (-20, 20)),
        ({"units": "K"}, (200, 260), "level", (200, 260)),
        ({"units": "K"}, (-4, 2), "signed", (-4, 4)),
        ({"units": "dB"}, (-20, -10), "level", (-20, -10)),
        ({"units": "dB"}, (-2, 1), "signed", (-2, 2)),
    ],
)
def test_the_scale_follows_the_values_and_their_description(attrs, span, kind, limits):
    found = scale(np.linspace(*span, 1000), attrs)
    assert found.kind == kind
    assert (found.low, found.high) == pytest.approx(limits, rel=0.02)


@pytest.mark.parametrize("look", [{}, {"vmax": 3}, {"vmin": -1, "vmax": 4}, {"vmin": 0, "vmax": 2}])
def test_zero_is_white_and_neither_negative_nor_missing_looks_like_it(look):
    found = scale(np.linspace(-2, 2, 99), SPEED, **look)
    red, _, blue = colour(found, -1)
    assert colour(found, 0).min() > 0.88
    assert blue > red + 0.15
    assert np.linalg.norm(to_rgb(found.missing) - colour(found, 0)) > 0.3


def test_north_has_one_colour():
    found = scale([10.0, 350.0], DIRECTION)
    np.testing.assert_allclose(colour(found, 0), colour(found, 360), atol=0.02)


@pytest.mark.parametrize(
    ("look", "extend"),
    [({}, "neither"), ({"vmax": 0.5}, "max"), ({"vmin": 0.3}, "min"), ({"vmin": 0.3, "vmax": 0.5}, "both")],
)
def test_the_bar_is_pointed_where_values_pass_it(look, extend):
    assert scale([0.1, 0.9], FRACTION, **look).extend == extend


def test_one_odd_cell_in_a_long_series_is_not_missed():
    values = np.full((40, 100, 100), 30)
    values[37, 50, 51] = 11
    assert [entry.value for entry in scale(values, flag_attributes(DriftFlag)).entries] == [11, 30]
    assert scale(values - 20.0, SPEED).kind == "signed"


@pytest.mark.parametrize(("flags", "values"), [(DriftFlag, [0, 2, 24, 30]), (AgeFlag, [1, 2, 17, 49])])
def test_a_flag_has_its_colour_whichever_others_occur(flags, values):
    together = scale(values, flag_attributes(flags)).entries
    assert together == tuple(scale([value], flag_attributes(flags)).entries[0] for value in values)
    assert len({entry.colour for entry in together}) == len(values)


def test_open_water_is_blue_and_bits_are_named():
    for flags, value in ((DriftFlag, DriftFlag.NO_ICE), (IceClass, IceClass.OPEN_WATER)):
        red, green, blue = to_rgb(scale([value], flag_attributes(flags)).entries[0].colour)
        assert blue > green > red
    assert scale([17], flag_attributes(AgeFlag)).entries[0].label == "has age, drift bridged"


# Machado, Oliveira and Fernandes (2009), for full protanopia and deuteranopia, on linear RGB.
SIGHTS = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}


@pytest.mark.parametrize("sight", SIGHTS)
@pytest.mark.parametrize("flags", [DriftFlag, IceClass, ParameterFlag, AgeFlag, TypeFlag])
def test_flags_stay_apart_for_the_colour_blind(flags, sight):
    entries = scale([int(flag) for flag in flags], flag_attributes(flags)).entries
    linear = np.array([to_rgb(entry.colour) for entry in entries]) ** 2.2
    seen = np.clip(linear @ np.transpose(SIGHTS[sight]), 0, 1) ** (1 / 2.2)
    distances = pd.Series(
        {
            (entries[first].label, entries[second].label): np.linalg.norm(seen[first] - seen[second])
            for first, second in combinations(range(len(entries)), 2)
        }
    )
    assert distances.min() > 0.12, distances.nsmallest(3)


def test_a_mean_of_flags_is_a_number():
    assert scale([0, 0.25, 1], {"flag_values": [0, 1], "flag_meanings": "outside inside"}).kind == "amount"


@pytest.mark.parametrize(
    ("look", "message"),
    [
        ({"vmin": 2, "vmax": 1}, "less than vmax"),
        ({"vmax": "much"}, "vmax must be a finite number"),
        ({"vmin": np.nan}, "vmin must be a finite number"),
        ({"cmap": "virdis"}, "Did you mean 'viridis'"),
        ({"title": 3}, "must be text"),
        ({"region": "fram-straight"}, "Did you mean 'fram-strait'"),
        ({"region": "1,2,3"}, "west, south, east and north"),
        ({"region": 7}, "west, south, east and north"),
        ({"region": (0, 80, 10, 70)}, "south below north"),
        ({"region": (0, 70, np.nan, 80)}, "south below north"),
    ],
)
def test_a_bad_choice_is_refused(look, message):
    with pytest.raises(RequestError, match=message):
        Look(**look)
