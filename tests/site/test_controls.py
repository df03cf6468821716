"""Charts, dates, keys, the days to look at, and the layout on a laptop and a phone."""

import re
import shutil
import threading

import pytest
from playwright.sync_api import expect

from drift_cloud.site.building import build_site
from tests.servers import files_of, serving
from tests.site.pages import LAPTOP, PHONE, expect_map, go, settled

pytestmark = pytest.mark.slow


def expect_day(page, day):
    expect(page.locator(".stamp").first).to_contain_text(day)


def is_on_screen(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= page.viewport_size["height"]


def test_a_second_click_on_a_chart_reads_the_same_day(visit, three_years):
    page = visit(three_years, **LAPTOP)
    for _ in range(2):
        chart = page.locator("[data-series=speed] svg")
        chart.click(position={"x": 0.25 * chart.bounding_box()["width"], "y": 50})
        expect_day(settled(page), "2018-")
        day = page.locator("#day").input_value()
        expect(page.locator("[data-series=speed] .swatches")).to_have_text(f"{day}mean: 18")


def test_a_class_that_is_not_reached_is_not_zero(visit, three_years):
    key = visit(three_years, "#day=2017-03-01").locator("[data-series=area] .swatches")
    expect(key).to_have_text("2017-03-01year 1+: 9year 2: not reached")


def test_after_a_failed_load_no_number_of_another_day_stays(visit, three_years, tmp_path):
    site = shutil.copytree(three_years, tmp_path / "site")
    for file in (*site.glob("data/nh-2017*"), *site.glob("maps/nh/drift/merged/2019/*-03-values.js")):
        file.unlink()
    page = visit(site, "#day=2019-11-04&point=89.5,10")
    expect(page.locator(".readout").first).to_contain_text("km per day")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".readout .value").first).to_have_text("The values could not be loaded.")
    page.locator("#day").fill("2017-05-05")
    expect(page.locator(".message").first).to_have_text("The data of this day could not be loaded.")
    expect(page.get_by_role("alert")).to_contain_text("nh-2017")
    assert not re.search(r"\d", page.locator("#charts").text_content() + page.locator("#states").text_content())
    page.locator("#day").fill("2019-11-04")
    expect(page.locator("[data-series=speed] .swatches")).to_contain_text("2019-11-04mean: 12.")
    assert all("ERR_FILE_NOT_FOUND" in fault for fault in visit.faults)
    visit.faults.clear()


def test_a_date_outside_the_record_is_said_to_be(visit, first_site):
    page = visit(first_site, "#day=2030-01-01")
    outside = "is outside the record, which runs from 2019-11-01 to 2019-11-04."
    expect(page.get_by_role("status")).to_have_text(f"2030-01-01 {outside} This is 2019-11-04.")
    page.locator("#day").fill("1999-03-02")
    expect(page.get_by_role("status")).to_have_text(f"1999-03-02 {outside} The map has not changed.")
    go(page, "day=2019-02-31")
    expect(page.get_by_role("status")).to_contain_text("The link's day is not one that this site has.")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#notice")).to_be_hidden()


def test_the_arrow_keys_step_days_after_a_layer_is_chosen_or_a_date_typed(visit, three_years):
    page = visit(three_years)
    page.locator(".layer").first.focus()
    page.locator(".layer").first.select_option("nh/fusion:concentration")
    page.keyboard.press("ArrowLeft")
    expect_map(page, "2019-11-03", "concentration")
    page.locator("#day").focus()
    page.keyboard.type("03152018")
    expect_day(page, "2018-03-15")
    page.keyboard.press("ArrowRight")
    expect_day(page, "2018-03-16")
    expect(page.locator("#day")).to_have_value("2018-03-16")


def test_typing_a_date_stops_the_playing(visit, three_years):
    page = visit(three_years, "#day=2017-02-01")
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("() => view.day > '2017-02-02'")
    page.locator("#day").focus()
    page.keyboard.type("06072018", delay=80)
    page.wait_for_timeout(600)
    expect_day(page, "2018-06-07")
    expect(page.locator("#play")).to_have_text("Play")


def test_the_link_is_shown_when_it_is_asked_for(visit, first_site):
    page = visit(first_site, "#day=2019-11-02")
    page.get_by_role("link", name="Link to this view").click()
    expect(page.get_by_role("status")).to_contain_text(f"{first_site.as_uri()}/index.html#day=2019-11-02&layer=")


def test_a_slow_map_says_that_it_is_loading(visit, first_site):
    released = threading.Event()

    # The server holds the image back, since a request can slip past a `page.route` that has only just been set.
    def slow_files(environment, respond):
        if environment["PATH_INFO"].endswith("2019-11-03-speed.png"):
            released.wait(60)
        return files_of(first_site)(environment, respond)

    with serving(slow_files) as server:
        page = visit(server.url)
        page.keyboard.press("ArrowLeft")
        expect(page.get_by_text("Loading…").first).to_be_visible()
        expect_day(page, "2019-11-04")
        released.set()
        expect_map(page, "2019-11-03", "speed")
        expect(page.get_by_text("Loading…").first).to_be_hidden()


def test_comparing_keeps_the_layer_and_goes_back_a_year(visit, three_years):
    page = visit(three_years, "#day=2019-11-03&layer=nh/age:multiyear_fraction&show=uncertainty")
    page.get_by_label("Compare side by side").check()
    expect(page.locator(".stamp").last).to_contain_text("2018-11-03")
    page.get_by_label("Same day").check()
    expect_map(page, "2019-11-03", "multiyear_fraction_uncertainty", pane=1)


def test_down_in_the_calendar_keeps_the_date(visit, three_years):
    page = visit(three_years, "#day=2018-07-30")
    page.get_by_role("button", name="2018-07-30").focus()
    page.keyboard.press("ArrowDown")
    expect(page.get_by_role("button", name="2018-08-30")).to_be_focused()
    go(page, "day=2018-01-31")
    page.keyboard.press("ArrowDown")
    expect_day(page, "2018-02-28")


def test_days_that_went_wrong_are_counted_listed_and_explained(visit, varied):
    page = visit(varied / "site", "#day=2019-11-03", **PHONE)
    fusion, age = (page.locator("#troubles details").filter(has_text=name) for name in ("sh/fusion", "sh/age"))
    expect(fusion.locator("summary")).to_have_text(re.compile(r"sh/fusion5 done.1 no input"))
    expect(age.locator("summary")).to_contain_text("2 done with a note")
    age.locator("summary").click()
    expect(age.locator("li")).to_have_text(re.compile("2019-11-04 to 2019-11-05.*drift is bridged"))
    fusion.locator("summary").click()
    fusion.get_by_role("button", name="2019-11-05").click()
    expect(page.locator(".message").first).to_have_text("There was no input for this day.")
    expect(page.locator(".note").first).to_have_text(re.compile("radiometer.*2019-11-05"))
    assert is_on_screen(page, ".map")


def test_a_day_that_the_site_could_not_read_is_not_done(visit, service, site):
    shutil.rmtree(site / "data")
    (service.output / "nh/fusion.zarr/concentration/c/1/0/0").unlink()
    assert build_site(str(service.output), str(site)).faults
    assert not build_site(str(service.output), str(site), end="2019-11-02").faults
    page = visit(site, "#day=2019-11-04&layer=nh/fusion:concentration")
    expect(page.get_by_role("button", name="2019-11-04: damaged")).to_be_visible()
    expect(page.locator("#troubles")).to_contain_text("1 damaged")
    expect(page.get_by_role("row", name="nh/fusion")).to_contain_text("is missing")


def test_only_a_record_with_wind_is_warned_of_it(visit, varied, tmp_path):
    expect(visit(varied / "site").locator("#warning")).to_contain_text("wind model")
    shutil.copytree(varied / "output/sh", tmp_path / "output/sh")
    shutil.copytree(varied / "site/land", tmp_path / "site/land")
    build_site(str(tmp_path / "output"), str(tmp_path / "site"), start="2019-11-06")
    page = visit(tmp_path / "site")
    expect(page.locator("#credits")).to_contain_text("ESA's SAGE project")
    assert "wind" not in page.locator("body").inner_text()
    subjects = "age, concentration and thickness of sea ice in the Antarctic"
    expect(page.locator("#introduction")).to_contain_text(subjects)


@pytest.mark.parametrize("second", ["", "&layer2=sh/age:sea_ice_age&show2=flags"])
def test_a_laptop_shows_the_map_and_its_key_without_scrolling(second, visit, varied):
    page = visit(varied / "site", f"#day=2019-11-04&layer=nh/drift/merged:speed&show=flags{second}", **LAPTOP)
    assert all(is_on_screen(page, name) for name in ("#introduction", ".map", ".key", ".readout", "#options"))
    assert page.evaluate(
        "[...document.querySelectorAll('.pane figcaption')].every((box) => box.scrollHeight <= box.clientHeight)"
    )
    rightmost = page.locator(".key" if second else ".chart").last.bounding_box()
    assert rightmost["x"] + rightmost["width"] > 1300


def test_two_maps_in_a_tall_window_leave_no_great_gap_under_them(visit, varied):
    page = visit(varied / "site", "#day=2019-11-04&layer2=nh/drift/merged:speed", width=1366, height=1000)
    box = page.locator(".map").first.bounding_box()
    assert page.locator("#options").bounding_box()["y"] - (box["y"] + box["height"]) < 150


@pytest.mark.parametrize("screen", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_the_page_keeps_its_place_when_a_note_or_a_key_changes(screen, visit, varied):
    page, places = visit(varied / "site", **screen), set()
    for choice in ("day=2019-11-01", "day=2019-11-03&point=-70,-40", "day=2019-11-04&show=flags", "day=2030-01-01"):
        go(page, f"layer=sh/age:sea_ice_age&{choice}")
        places.add(tuple(page.locator(name).first.bounding_box()["y"] for name in (".map", "#options", "#calendar")))
    assert len(places) == 1


def test_on_a_phone_a_chart_brings_the_map_back_and_days_can_be_hit(visit, three_years):
    page = visit(three_years, **PHONE)
    page.locator("[data-series=area] svg").click(position={"x": 100, "y": 50})
    expect_day(page, "2018-")
    assert is_on_screen(page, ".map")
    page.get_by_label("Month").select_option("Feb")
    cell = page.get_by_role("button", name="2018-02-14")
    expect(cell).to_be_visible()
    assert min(cell.bounding_box()["width"], cell.bounding_box()["height"]) > 40
