"""Simulated drift against simulated SAR vectors."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.validation.report import as_text
from drift_cloud.validation.validate import validate
from tests.simulators.observations import image_pair, lattice, save, steady, tracks
from tests.simulators.products import CENTRES, FIRST, drift_product, grid_round

DAYS = FIRST + np.arange(1, 9)
VELOCITY = 8 - 6j


def veering(places, time):
    """Another flow each day, with shear."""
    turn = np.exp(1j * np.ceil(time))
    return 10 * turn + 0.01 * turn * (places.imag - places.imag.round(-4))


def pairs_at(spans, flow=veering, hemisphere="nh", spacing_km=100, **more):
    places = lattice(CENTRES[hemisphere], 300, spacing_km)
    return [image_pair(flow, places, FIRST + a, FIRST + b, hemisphere=hemisphere, **more) for a, b in spans]


def errors_of(found, name="product"):
    return (found[f"{name}_dX"] - found.observed_dX + 1j * (found[f"{name}_dY"] - found.observed_dY)).values


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_each_vector_is_followed_over_its_own_interval(hemisphere, tmp_path):
    spans = [(0.2, 0.22), (0.5, 1.5), (1, 2), (0.75, 3), (2.25, 7.5)]
    file = save(tmp_path / "sar.csv", *pairs_at(spans, hemisphere=hemisphere))
    found = drift_cloud.validate(drift_product(veering, grid_round(hemisphere), DAYS), file)
    assert found.sizes["matchup"] == 5 * 49 and np.hypot(found.observed_dX, found.observed_dY).mean() > 5
    assert np.abs(errors_of(found)).max() < 0.15
    tables = json.loads(found.attrs["scores"])["tables"]
    counts = {"under 12 h": 49, "12 to 36 h": 98, "36 to 60 h": 49, "84 to 180 h": 49}
    assert {measure: table["all"]["n"] for measure, table in tables.items()} == counts


def test_a_missing_day_or_cell_is_no_still_ice(tmp_path):
    product = drift_product(veering, grid_round("nh"), np.delete(DAYS, 2))
    product["dX"] = product.dX.where(product.xc < 150)
    pairs = *pairs_at([(0, 2), (1.5, 3.5), (7.5, 8.5)]), *pairs_at([(0, 2)], hemisphere="sh")
    results = validate(product, save(tmp_path / "sar.csv", *pairs)).results
    assert (results["all"]["n"], results["refused"]) == (35, {"no_field": 147, "no_value": 14})
    assert results["all"]["rmse"] < 0.1


def test_overlapping_windows_are_averaged(tmp_path):
    product = drift_product(steady(VELOCITY), grid_round("nh"), DAYS, days=2, errors=2 * (DAYS % 2)[:, None, None])
    found = drift_cloud.validate(product, save(tmp_path / "sar.csv", *pairs_at([(2.3, 5.3)], steady(VELOCITY))))
    np.testing.assert_allclose(errors_of(found), 3 * 0.5, atol=0.01)


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_speed_and_direction(hemisphere, tmp_path):
    slow_and_to_the_right = steady(0.8 * VELOCITY * np.exp(-1j * np.radians(15)))
    file = save(tmp_path / "sar.csv", *pairs_at([(0.5, 1), (1, 4)], steady(VELOCITY), hemisphere))
    found = validate(drift_product(slow_and_to_the_right, grid_round(hemisphere), DAYS), file).results["all"]
    names = ("observed_speed", "bias_speed", "rmse_speed", "bias_direction", "rmse_direction")
    assert [found[name] for name in names] == pytest.approx([10, -2, 2, 15, 15], abs=0.01)
    assert found["within_sigma"] is None


def test_an_exact_sigma_holds_68_percent(tmp_path):
    grid, random = grid_round("nh"), np.random.default_rng(0)
    errors = 2 * (random.standard_normal((8, *grid.shape, 2)) @ [1, 1j])
    vectors = [image_pair(steady(0), grid.positions()[5:-5, 5:-5].ravel(), day - 1, day) for day in DAYS[:3]]
    product = drift_product(steady(0), grid, DAYS, errors=errors, sigma=2.0)
    found = validate(product, save(tmp_path / "sar.csv", *vectors)).results["all"]
    assert (found["rmse"], found["within_sigma"]) == pytest.approx((2, 0.683), rel=0.025)
    assert found["beyond_3_sigma"] == pytest.approx(0.003, abs=0.002)
    four_days = drift_cloud.validate(product, save(tmp_path / "long.csv", *pairs_at([(0.5, 4.5)], steady(0))))
    np.testing.assert_allclose(four_days.product_sigma, 4, rtol=1e-4)


def test_false_matches_are_counted_and_left_out_unless_asked(tmp_path):
    file = save(
        tmp_path / "sar.csv", *pairs_at([(1, 2)], steady(VELOCITY), spacing_km=15, noise_km=0.2, false_share=0.02)
    )
    product = drift_product(steady(VELOCITY), grid_round("nh"), DAYS[:3])
    screened, whole = (validate(product, file, speed_filter=choice).results for choice in (True, False))
    assert screened["all"]["n"] + screened["quality_control"]["false_matches"] == whole["all"]["n"] == 41**2
    assert screened["all"]["rmse"] < 0.3 < 1.5 < whole["all"]["rmse"]


def test_distance_from_land_and_regions(tmp_path):
    grid = grid_round("nh", 2400, 75)
    # The pole, and 30 km north of Cape Morris Jesup.
    places = [x + 1j * y for x, y in (grid.project(0, 89.9), grid.project(-33, 83.93))]
    file = save(tmp_path / "sar.csv", image_pair(steady(1), places, FIRST, FIRST + 1))
    product = drift_product(steady(1), grid, DAYS[:1])
    assert drift_cloud.validate(product, file).distance_from_land.values == pytest.approx([700, 30], abs=15)
    assert list(validate(product, file).results["distance_from_land"]) == ["under 50 km", "over 400 km"]
    cap = [(0, 88), (120, 88), (-120, 88)]
    for choice, latitudes in (
        ({"region": cap}, [89.9]),
        ({"region": ["kara-sea", cap, "-40,83,-30,85"]}, [89.9, 83.93]),
        ({"region": "central-arctic", "without_region": cap}, [83.93]),
    ):
        assert drift_cloud.validate(product, file, **choice).lat.values == pytest.approx(latitudes)
    with pytest.raises(ValueError, match=r"no matchups\. Of 2 vectors, 2 lay outside the chosen regions"):
        validate(product, file, region="kara-sea")


@pytest.mark.parametrize("name", ["pairs.nc", "pairs.csv.gz"])
def test_saved_matchups_are_those_of_python(name, tmp_path):
    product, file = drift_product(steady(7), grid_round("nh"), DAYS), save(tmp_path / "sar.csv", *pairs_at([(1, 2.5)]))
    product.to_netcdf(tmp_path / "product.nc")
    validate(tmp_path / "product.nc", file).save(None, None, None, str(tmp_path / name))
    saved = xr.load_dataset(tmp_path / name) if name.endswith("nc") else pd.read_csv(tmp_path / name)
    expected = drift_cloud.validate(product.chunk(time=2), drift_cloud.read(file))
    for variable in ("lat", "observed_dX", "product_dX", "distance_from_land"):
        np.testing.assert_allclose(saved[variable], expected[variable], rtol=1e-6)
    assert str(np.asarray(saved["time"])[0]).startswith("2020-02-28T00:00")


def test_the_text_states_each_duration_and_what_it_covers(tmp_path):
    file = save(tmp_path / "sar.csv", *pairs_at([(1, 2), (4, 6), (5, 6), (6, 8)]))
    text = as_text(validate(drift_product(steady(7), grid_round("nh"), DAYS), file, start="2020-03-01").results)
    assert "Matchups: 147, from 2020-03-02 to 2020-03-04" in text and "start=2020-03-01" in text and file in text
    assert f"drift-cloud {drift_cloud.__version__}" in text and "year 2020" not in text
    assert [line.rpartition(", of ")[2] for line in text.splitlines() if "less" in line] == [
        "12 to 36 h.",
        "36 to 60 h.",
    ]


def test_what_cannot_be_scored_is_refused(tmp_path):
    product, file = drift_product(steady(7), grid_round("nh"), DAYS), save(tmp_path / "sar.csv", *pairs_at([(1, 2)]))
    buoy = save(tmp_path / "buoy.csv", tracks(steady(7), [300j], DAYS))
    south = save(tmp_path / "south.csv", *pairs_at([(1, 2)], hemisphere="sh"))
    for observations, choices, cause in (
        ([file, buoy], {}, "one kind at a time"),
        (file, {"without_buoy": "a"}, "only buoys can be left out"),
        (file, {"start": "2021-01-01"}, "drift runs from 2020-02-26 to 2020-03-04, .* between --start and --end"),
        (south, {}, "The product covers nh"),
        (file, {"against": drift_product(steady(7), grid_round("sh"), DAYS)}, "of different hemispheres"),
        (product, {}, "must be buoys, displacements or points"),
    ):
        with pytest.raises(ValueError, match=cause):
            drift_cloud.validate(product, observations, **choices)


@pytest.mark.slow
def test_real_osi_405_against_real_sar_agrees_with_a_plain_script(shared):
    """The pair of 32 minutes lies within two windows of 48 h."""
    product, file = shared / "data/record/drift_nh_2020.nc", shared / "observed/sar/eccc"
    results = validate(product, file).results
    assert results["all"]["n"] + results["refused"]["no_value"] == results["quality_control"]["kept"] > 2000
    found = drift_cloud.validate(product, file, start="2020-03-28")
    fields = drift_cloud.read(product).sel(time=["2020-03-28T12", "2020-03-29T12"])
    x, y = (xr.DataArray(km / 1000, dims="matchup") for km in pyproj.Proj(fields.crs.crs_wkt)(found.lon, found.lat))
    share = (found.time - found.start_time) / np.timedelta64(48, "h")
    for name in ("dX", "dY"):
        expected = fields[name].mean("time").interp(xc=x, yc=y) * share
        assert expected.count() > 800
        np.testing.assert_allclose(found[f"product_{name}"].where(expected.notnull()), expected, atol=1e-4)
