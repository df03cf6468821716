"""Two simulated products on the same matchups."""

import numpy as np
import pandas as pd
import pytest

import drift_cloud
from drift_cloud.grids import nsidc_stereographic
from drift_cloud.validation.comparison import compare
from drift_cloud.validation.report import as_text
from drift_cloud.validation.validate import validate
from tests.simulators.observations import image_pair, lattice, save, steady, tracks
from tests.simulators.products import FIRST, drift_product, grid_round, lasting_errors

GRID, DAYS = grid_round("nh", 900, 75), FIRST + np.arange(1, 21)
PLACES = lattice(300j + 37.5 + 37.5j, 450, 300)


def gusty(places, time):
    return np.full(np.shape(places), 6 * np.exp(2j * np.ceil(4 * time) / 4))


@pytest.fixture(scope="module")
def buoys(tmp_path_factory):
    return save(tmp_path_factory.mktemp("buoys") / "buoys.csv", tracks(gusty, PLACES, FIRST + np.arange(-1, 22, 1 / 8)))


@pytest.fixture(scope="module")
def vectors(tmp_path_factory):
    pairs = [image_pair(gusty, PLACES, day - 1, day) for day in DAYS]
    return save(tmp_path_factory.mktemp("sar") / "sar.csv", *pairs)


def noisy(km, seed):
    return drift_product(
        gusty, GRID, DAYS, errors=km * lasting_errors(np.random.default_rng(seed), (20, *GRID.shape), 2, 1)
    )


@pytest.mark.parametrize("kind", ["buoys", "vectors"])
def test_a_product_equals_itself_and_beats_a_worse_one_on_what_both_have(kind, request):
    seen, good, bad = request.getfixturevalue(kind), noisy(1, 0), noisy(2, 1)
    same = validate(good, seen, against=good).results
    assert same["all"] == same["against"]["all"] == validate(good, seen).results["all"]
    assert same["comparison"]["difference"]["rmse"] == {"value": 0, "low": 0, "high": 0}
    bad["dX"] = bad.dX.where(bad.xc < 400)
    results, turned = (validate(first, seen, against=second).results for first, second in ((good, bad), (bad, good)))
    assert results["all"]["n"] == results["against"]["all"]["n"] == 12 * 20 == 3 * results["refused"]["against"]
    assert turned["all"] == results["against"]["all"]
    assert min(each["low"] for name, each in results["comparison"]["product"].items() if "rmse" in name) >= 0
    difference = results["comparison"]["difference"]["rmse"]
    assert difference["low"] < -1 < difference["high"] < 0
    assert [line for line in as_text(results).splitlines() if line.startswith("RMSE  ") and " *" in line]


@pytest.mark.parametrize(
    ("ends", "days", "hours"),
    [(DAYS, 2, 48), (DAYS + 0.5, 1, 24), (FIRST + np.arange(1, 81) / 4, 0.25, 24)],
    ids=["48 h", "from midnight", "6 h"],
)
def test_exact_products_of_other_windows_are_equally_good(ends, days, hours, buoys):
    daily, other = drift_product(gusty, GRID, DAYS), drift_product(gusty, GRID, ends, days)
    for first, second in ((daily, other), (other, daily)):
        results = validate(first, buoys, against=second).results
        assert results["duration_hours"] == [hours] and results["all"]["n"] >= 16 * 19
        assert (
            max(results["all"]["rmse"], results["against"]["all"]["rmse"]) < 0.01 < 2 < results["all"]["observed_speed"]
        )


@pytest.mark.parametrize("kind", ["buoys", "vectors"])
def test_a_product_on_other_axes_is_turned_to_the_first_ones(kind, request, tmp_path):
    """NSIDC's grid is turned by 45 degrees. Its reader's options go by their prefix."""
    theirs = nsidc_stereographic("nh", 50)
    x, y = GRID.project(*theirs.longitudes_latitudes())
    daily = drift_product(gusty, GRID, DAYS[:3])
    moves = np.array([GRID.carry(x + 1j * y, move, theirs) for move in (daily.dX + 1j * daily.dY).values[:, 0, 0]])
    other = drift_product(steady(0), theirs, DAYS[:3], errors=moves).rename(dX="a", dY="b")
    found = drift_cloud.validate(
        daily, request.getfixturevalue(kind), against=other, **{"against.x": "a", "against.y": "b"}
    )
    assert found.sizes["matchup"] == 48
    for name in ("dX", "dY"):
        np.testing.assert_allclose(found[f"against_{name}"], found[f"observed_{name}"], atol=0.02)


def equally_good(seed, days, buoys, lasting_days, shared, lifelong):
    """Matchups whose errors are partly the same at all buoys, and partly stay with one for good."""
    random = np.random.default_rng(seed)
    pairs = pd.DataFrame(
        {"day": np.repeat(np.arange(days), buoys), "origin": np.tile(np.arange(buoys), days), "hours": 24}
    )
    for prefix in ("", "against_"):
        own, common = np.split(
            lasting_errors(random, (days, buoys + 400), lasting_days, 0)[:, : buoys + 1], [buoys], axis=1
        )
        errors = own + shared * common + lifelong * (random.standard_normal((buoys, 2)) @ [1, 1j])
        pairs = pairs.assign(
            **{f"{prefix}product": 5 + errors.ravel(), f"{prefix}reference": 5 + 0j, f"{prefix}sigma": 1.0}
        )
    return pairs


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [(30, 20, 3, 0, 0), (90, 8, 5, 1, 0), (120, 25, 3, 0.5, 0.5), (200, 1, 3, 0, 0)], ids=str
)
def test_the_interval_of_equally_good_products_holds_zero_in_90_to_99_percent(case):
    found = [compare(equally_good(seed, *case), by_buoy=True)["difference"] for seed in range(300)]
    for score in ("rmse", "bias_dX"):
        assert 0.9 <= np.mean([each[score]["low"] <= 0 <= each[score]["high"] for each in found]) <= 0.99
