"""What is said of each simulated buoy, and the page in Chromium."""

import numpy as np
import pandas as pd
import pytest

from drift_cloud.validation import page as html
from drift_cloud.validation.published import beside_published
from drift_cloud.validation.report import as_text, tables
from drift_cloud.validation.validate import validate
from tests.simulators.observations import save, steady, tracks
from tests.simulators.products import CENTRES, FIRST, drift_product, grid_round

MARKUP = "<img src=x onerror=document.title='run'><b>bold</b>"
FLOW, DAYS, GRID = steady(3 + 2j), FIRST + np.arange(1, 9), grid_round("nh", 1800, 75)
# The second is beside the first. The last is in the Greenland Sea.
PLACES = {"a": 305j + 30, "b": 305j + 105, MARKUP: 905j + 30, "beyond": 2500j, "fram": -195 - 1400j}


@pytest.fixture(scope="module")
def buoys(tmp_path_factory):
    times = FIRST + np.arange(0, 8.1, 1 / 8)
    found = [tracks(FLOW, [place], times).assign(buoy=name) for name, place in PLACES.items()]
    return save(
        tmp_path_factory.mktemp("buoys") / "buoys.csv", *found, tracks(FLOW, [0], times - 100).assign(buoy="early")
    )


@pytest.fixture(scope="module")
def product():
    return drift_product(steady(4 + 2j), GRID, DAYS, sigma=1.5).assign_attrs(format_version=2)


def test_every_buoy_has_its_days_accounted_for(product, buoys):
    results = validate(product, buoys).results
    days = {name: (buoy["n"], buoy["refused"]) for name, buoy in results["buoys"].items()}
    assert days == {
        **dict.fromkeys((MARKUP, "a", "fram"), (8, {})),
        "b": (0, {"separation": 8}),
        "beyond": (0, {"distance": 8}),
        "early": (0, {}),
    }
    assert results["buoys"]["early"]["period"] == ["2019-11-17", "2019-11-25"]
    assert results["buoys"]["a"]["bias_dX"] == pytest.approx(1, abs=0.01)
    assert {month: row["n"] for month, row in results["month"].items()} == {"2020-02": 12, "2020-03": 12}
    assert "month 2020-03" in as_text(results) and "Buoys with matchups: 3 of 6" in as_text(results)


def test_the_report_leaves_out_what_repeats_the_total(monkeypatch, tmp_path):
    monkeypatch.setattr(html, "_figures", lambda figures: "")
    buoy = save(tmp_path / "buoy.csv", tracks(FLOW, [PLACES["a"]], FIRST + np.arange(-60, 2)))

    def written(ends):
        product = drift_product(FLOW, GRID, FIRST + np.array(ends)).assign_attrs(format_version=2)
        flags = (product.dX * 0 + np.reshape([30, 22], (2, 1, 1))).assign_attrs(flag_meanings="nominal_quality")
        found = validate(product.assign(status_flag=flags), buoy)
        (table,) = tables(found.results)
        return [row[0] for row in table.rows], html.as_html(found.results, found.pairs, found.main_pairs, None)

    rows, text = written([0, 1])
    assert rows == ["all", "flag 22", "flag 30"]
    assert "is also: over 400 km from land, source merged." in text and "Through time" not in text
    rows, text = written([-57, 1])
    assert rows == ["all", "year 2019", "year 2020", "month 2019-12", "month 2020-02", "flag 22", "flag 30"]
    assert "Through time" in text


def test_a_buoy_that_is_left_out_makes_way_for_its_neighbour(product, buoys, tmp_path):
    (tmp_path / "bad.txt").write_text("# Ashore\na  # since May\n\nlost\n")
    for choice in ({"without_buoy": ["a,lost"]}, {"without_buoy": tmp_path / "bad.txt"}):
        results = validate(product, buoys, **choice).results
        assert (results["buoys"]["a"]["refused"], results["buoys"]["b"]["n"]) == ({"buoy": 8}, 8)
        assert "no buoy has their name: lost" in as_text(results)
    assert validate(product, buoys, without_region="greenland-sea").results["buoys"]["fram"]["refused"] == {"region": 8}


def test_only_the_papers_seas_stand_beside_its_scores(product, buoys):
    found = validate(product, buoys)
    rows = beside_published(found.pairs)
    assert (found.results["all"]["n"], rows["nh merged, winter: yours"]["n"], len(rows)) == (24, 16, 2)


def test_files_of_two_durations_are_never_pooled(buoys, tmp_path):
    drift_product(FLOW, GRID, DAYS).to_netcdf(tmp_path / "daily.nc")
    drift_product(FLOW, GRID, DAYS[1:4], 2, errors=5).to_netcdf(tmp_path / "longer.nc")
    results = validate(tmp_path, buoys).results
    assert (results["duration_hours"], results["all"]["n"]) == ([24], 24) and results["all"]["rmse"] < 0.01
    assert results["tables"]["48 h"]["all"]["bias_dX"] == pytest.approx(5, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_fits_and_names_every_buoy_as_text(width, product, buoys, browser, tmp_path):
    validate(product, buoys, against=drift_product(FLOW, GRID, DAYS)).save(str(tmp_path / "report.html"), None, None)
    page, faults = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert (page.title(), faults) == ("Drift against buoys", [])
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 7
    rows = page.locator(".buoys tbody tr").all_inner_texts()
    assert len(rows) == 6 and MARKUP in rows[0] and "8 were within 225 km" in rows[2] and "2019-11-17" in rows[4]
    assert page.locator(".buoys").evaluate("box => box.scrollWidth <= box.clientWidth")
    text = page.inner_text("body")
    assert all(words in text for words in ("2020-02-26 to 2020-03-04", buoys, "winter: OSI-455", "95 % intervals"))


def test_a_product_of_both_hemispheres_counts_a_buoy_only_in_its_own(tmp_path):
    found = []
    for side in ("nh", "sh"):
        drift_product(FLOW, grid_round(side), DAYS).to_netcdf(tmp_path / f"{side}.nc")
        found.append(tracks(FLOW, [CENTRES[side] + 10], FIRST + np.arange(9), hemisphere=side, name=f"={side}"))
    found = validate(tmp_path / "*.nc", save(tmp_path / "buoys.csv", *found))
    assert (found.results["all"]["n"], found.results["refused"]) == (16, {})
    found.save(None, None, None, str(tmp_path / "pairs.csv"))
    assert set(pd.read_csv(tmp_path / "pairs.csv").buoy) == {"'=nh-0", "'=sh-0"}
