"""Each rule of the merge, against values worked by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from drift_cloud.grids import drift_grid
from drift_cloud.science.masks import Masks
from drift_cloud.science.merging.published import DailyField, MergeSettings, merge_day

WINTER, CELL = date(2020, 1, 15), (55, 55)
PACK = np.s_[50:95, 50:95]


def field(drift, sigma, flag=30, hours=0.0, gaps=np.s_[:0], gap_flag=13):
    flags = np.full((144, 144), 2, "i1")
    flags[PACK] = flag
    flags[gaps] = gap_flag
    return DailyField(np.where(flags >= 20, drift + 0j, np.nan), np.where(flags >= 20, sigma, np.nan), flags, hours)


def merged(satellites, wind=None, day=WINTER, hemisphere="nh", outside=np.s_[:0], cell=CELL):
    mask = np.zeros((144, 144), bool)
    mask[PACK] = True
    mask[outside] = False
    result = merge_day(
        satellites,
        wind,
        2.6,
        day,
        hemisphere,
        Masks(drift_grid(hemisphere), mask, np.stack([mask] * 12)),
        MergeSettings(),
    )
    return result.drift[cell], result.uncertainty[cell], result.flags[cell]


def approx(*values):
    return pytest.approx(values, abs=1e-4, nan_ok=True)


def test_inverse_variance_weights_and_alpha():
    # Weights 1/4 and 1/16; 1.5 / sqrt(5/16) = 2.68328.
    assert merged([field(10, 2), field(5j, 4, 20)], field(99, 2.7)) == approx(8 + 1j, 2.68328, 30)


def test_the_best_flag_is_kept():
    assert merged([field(1, 2, 20), field(1, 2, 21)])[2] == 21


@pytest.mark.parametrize("hours", [4.0, -4.0])
def test_time_offset_term(hours):
    # 2 + 0.015 * 16 - 0.005 * 4 = 2.22.
    assert merged([field(1, 2, hours=hours)])[1] == pytest.approx(1.5 * 2.22)


@pytest.mark.parametrize(("start", "end", "sigma"), [(0, -8, 2.92), (-8, 0, 2.92), (4, 4, 2.22)])
def test_the_end_further_from_noon_sets_the_time_offset_term(start, end, sigma):
    # 2 + 0.015 * 64 - 0.005 * 8 = 2.92.
    source = replace(field(1, 2, hours=start), end_offset_hours=end)
    assert merged([source])[1] == pytest.approx(1.5 * sigma)


@pytest.mark.parametrize(("rows_missing", "expected"), [(26, 15), (28, 10)])
def test_a_sensor_under_40_percent_coverage_is_left_out(rows_missing, expected):
    # Of the 2,025 cells, 112 lie north of 86 N. Lacking 26 rows leaves 43 % of the rest, and 28 rows 39.8 %.
    sparse = field(20, 2, gaps=np.s_[95 - rows_missing : 95, 50:95], gap_flag=0)
    assert merged([field(10, 2), sparse])[0] == pytest.approx(expected)


def test_the_pole_hole_does_not_count_against_coverage():
    latitude = drift_grid("nh").longitudes_latitudes()[1]
    gaps = latitude >= 86
    south = np.flatnonzero((field(0, 1).flags == 30) & ~gaps)
    gaps.flat[south[int(0.41 * len(south)) :]] = True
    assert merged([field(10, 2), field(20, 2, gaps=gaps, gap_flag=0)])[0] == pytest.approx(15)


@pytest.mark.parametrize(("hemisphere", "day", "expected"), [("nh", WINTER, 10), ("sh", date(2020, 7, 1), 15)])
def test_only_nominal_vectors_count_north_of_87_5(hemisphere, day, expected):
    sources = [field(10, 2), field(20, 2, 21)]
    assert merged(sources, day=day, hemisphere=hemisphere, cell=(71, 71))[0] == pytest.approx(expected)
    assert merged(sources, day=day, hemisphere=hemisphere)[0] == pytest.approx(15)


@pytest.mark.parametrize(
    ("hemisphere", "day", "satellite_sigma", "wind_sigma"),
    [
        ("nh", date(2020, 5, 1), 2, 10),
        ("nh", date(2020, 5, 16), 6, 6.5),
        ("nh", date(2020, 5, 31), 10, 3),
        ("nh", date(2020, 10, 1), 10, 3),
        ("nh", date(2020, 10, 31), 2, 10),
        ("sh", date(2020, 10, 1), 2, 10),
        ("sh", date(2020, 3, 1), 10, 3),
    ],
)
def test_ramps(hemisphere, day, satellite_sigma, wind_sigma):
    weights = satellite_sigma**-2, wind_sigma**-2
    expected = approx(10 * weights[0] / sum(weights), 1.5 / np.sqrt(sum(weights)), 25)
    assert merged([field(10, 2)], field(0, 3), day, hemisphere) == expected


def test_in_transition_wind_is_masked_where_no_satellite_sees():
    wind = field(0, 3)
    wind.drift[CELL] = 1000
    # The neighbours' blend on 1 May: 10 * (1/4) / (1/4 + 1/100).
    assert merged([field(10, 2, gaps=CELL)], wind, date(2020, 5, 1))[::2] == approx(9.61538, 22)


@pytest.mark.parametrize(("hemisphere", "day"), [("nh", date(2020, 7, 1)), ("sh", WINTER)])
def test_summer_is_wind_alone_or_flagged(hemisphere, day):
    assert merged([field(10, 2)], field(3j, 1.8), day, hemisphere) == approx(3j, 3.9, 24)
    assert merged([field(10, 2)], field(3j, 1.8, 23), day, hemisphere) == approx(3j, 3.9, 23)
    assert merged([field(10, 2)], None, day, hemisphere)[1:] == approx(np.nan, 4)


def test_a_winter_day_without_satellites_is_all_wind():
    assert merged([field(10, 2, gaps=np.s_[58:95, 50:95])], field(3j, 2.7)) == approx(3j, 3.9, 24)


def test_gap_filling_is_gaussian_within_300_km():
    source = field(0, 2, gaps=np.s_[50:62, 50:62])
    for cell, drift, sigma in (((55, 56), 10, 2), ((59, 55), 20, 4), ((55, 60), 999, 9)):
        source.drift[cell], source.uncertainty[cell], source.flags[cell] = drift, sigma, 30
    # Weights exp(-75² / 80000) = 0.932102 and exp(-300² / 80000) = 0.324652; the third is 375 km away.
    assert merged([source]) == approx(12.58326, 3.77498, 22)


def test_what_interpolation_cannot_reach_is_filled_from_wind():
    sources = [field(10, 2, gaps=np.s_[50:62, 50:62])]
    assert merged(sources, field(3j, 2.7)) == approx(3j, 3.9, 24)
    assert merged(sources)[1:] == approx(np.nan, 13)


def test_nothing_is_filled_outside_the_drift_mask():
    assert merged([field(10, 2, gaps=CELL)], field(3j, 2.7), outside=CELL)[1:] == approx(np.nan, 5)


@pytest.mark.parametrize("flag", [1, 2, 3])
def test_one_sources_land_water_or_edge_empties_the_cell(flag):
    assert merged([field(10, 2), field(10, 2, gaps=CELL, gap_flag=flag)])[1:] == approx(np.nan, flag)


def test_the_drift_mask_takes_in_the_pole_hole():
    tracked = np.zeros((12, 144, 144), bool)
    tracked[0, 60:65, 60:85] = True
    mask = Masks.from_months(tracked, tracked, drift_grid("nh")).drift
    assert mask[71, 71]
    assert not mask[40, 40]
