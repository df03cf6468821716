"""The site in a browser: its maps, its links, and what it makes of odd records."""

import json
import shutil
from contextlib import ExitStack
from datetime import date

import pytest
from playwright.sync_api import expect

from drift_cloud.files.locations import Location
from drift_cloud.site import building
from drift_cloud.site.building import build_site
from drift_cloud.site.ledger import Ledger
from tests.servers import file_server
from tests.service import Service
from tests.site.pages import expect_map

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def hosted():
    """A site's address on a web server. Firefox does not tell what it loads from a disk."""
    with ExitStack() as stack:
        yield lambda site: stack.enter_context(file_server(site)).url


@pytest.fixture(scope="module")
def troubled(first_four_days, first_site, client, tmp_path_factory):
    """A site with a day that failed on a file named like markup, and with a sensor and a comment that are too."""
    folder = tmp_path_factory.mktemp("troubled")
    service = Service(shutil.copytree(first_four_days.folder, folder / "service"), client, days=6)
    service.deliver(4, 5)
    spoilt = service.file("concentration", 4)
    spoilt.rename(spoilt.with_name(f"concentration_{MARKUP}_20191105.nc")).write_bytes(b"CDF\x01 cut off")
    assert not service.run(stages=["fusion"], end="2019-11-06").ok
    (service.output / "nh/drift/merged.zarr").rename(service.output / f"nh/drift/{MARKUP} #%.zarr")
    root = service.output / "nh/fusion.zarr/zarr.json"
    document = json.loads(root.read_text())
    document["attributes"]["comment"] += f' "</script>\u2028{MARKUP}'
    root.write_text(json.dumps(document))
    site = shutil.copytree(first_site, folder / "site")
    build_site(str(service.output), str(site))
    return site


def test_the_slider_the_keys_and_play_move_the_day(visit, first_site, hosted):
    page = visit(hosted(first_site))
    expect_map(page, "2019-11-04", "speed")
    expect(page.locator("#simulated")).to_be_visible()
    page.locator("#slider").fill("1")
    expect_map(page, "2019-11-02", "speed")
    page.keyboard.press("ArrowRight")
    expect_map(page, "2019-11-03", "speed")
    page.get_by_role("button", name="Uncertainty").press("Enter")
    page.keyboard.press("ArrowLeft")
    expect_map(page, "2019-11-02", "uncert_dX_and_dY")
    page.get_by_role("button", name="Flags").click()
    page.get_by_role("button", name="Play").click()
    expect_map(page, "2019-11-04", "status_flag")
    expect(page.locator("#play")).to_have_text("Play")
    assert "maps/nh/drift/merged/2019/2019-11-03-status_flag.png" in page.requests
    expect(page.locator(".pane .key").first).to_contain_text("satellites")


def test_a_link_restores_two_maps_from_a_web_server(visit, first_site):
    with file_server(first_site.parent) as server:
        root = f"{server.url}/{first_site.name}"
        page = visit(root)
        page.locator(".layer").first.select_option("nh/age:multiyear_fraction")
        page.get_by_label("Compare side by side").check()
        page.locator(".layer").last.select_option("nh/fusion:concentration")
        page.get_by_role("button", name="Uncertainty").last.click()
        page.get_by_label("Day of the second map").fill("2019-11-01")
        page.get_by_label("Whole grid").check()
        page.get_by_role("button", name="Day before").click()
        page.wait_for_url("**day=2019-11-03*/**whole=yes")
        again = visit(root, "#" + page.url.partition("#")[2])
        expect_map(again, "2019-11-03", "multiyear_fraction")
        expect_map(again, "2019-11-01", "concentration_uncertainty", pane=1)
        expect(again.get_by_label("Whole grid")).to_be_checked()


def test_a_mistaken_link_opens_the_default(visit, first_site):
    page = visit(first_site, f"#day=2019-02-31&layer={MARKUP}&show=constructor&layer2=__proto__&calendar=%")
    expect_map(page, "2019-11-04", "speed")
    page.evaluate("location.hash = 'day=1990-01-01&layer=nh/age:sea_ice_age'")
    expect(page.locator(".message").first).to_contain_text("first summer minimum")
    expect(page.locator("#day")).to_have_value("2019-11-01")


def test_a_chart_and_the_calendar_go_to_the_day(visit, first_site):
    page = visit(first_site)
    chart = page.locator("[data-series=speed] svg")
    chart.click(position={"x": 0.4 * chart.bounding_box()["width"], "y": 50})
    expect_map(page, "2019-11-02", "speed")
    expect(page.locator("[data-series=speed] .swatches")).to_contain_text("mean: 12.")
    page.get_by_role("button", name="2019-11-04: done").click()
    expect_map(page, "2019-11-04", "speed")
    page.keyboard.press("ArrowLeft")
    expect(page.get_by_role("button", name="2019-11-03: done")).to_be_focused()


def test_the_polar_view_places_the_field_on_its_land(visit, first_site):
    page = visit(first_site)
    land, field = (page.locator(f"img.{name}").bounding_box() for name in ("land", "field"))
    assert field["width"] / land["width"] == pytest.approx(5400 / 3300, rel=0.005)
    for start, size in (("x", "width"), ("y", "height")):
        assert field[start] + field[size] / 2 == pytest.approx(land[start] + land[size] / 2, abs=0.5)


def test_a_failed_day_says_why_and_shows_no_other_days_map(visit, troubled):
    page = visit(troubled, "#layer=nh/fusion:concentration")
    expect_map(page, "2019-11-06", "concentration")
    page.get_by_role("button", name="2019-11-05: failed").click()
    expect(page.locator(".message").first).to_have_text("The making of this day failed.")
    expect(page.locator("img.field")).to_have_count(0)
    expect(page.locator(".note").first).to_contain_text(f"concentration_{MARKUP}_20191105.nc")
    expect(page.get_by_role("row", name="nh/fusion")).to_contain_text(MARKUP)


def test_names_and_comments_that_look_like_markup_stay_text(visit, troubled):
    page = visit(troubled, "#day=2019-11-03")
    page.locator(".layer").first.select_option(label=f"Drift ({MARKUP} #%): motion")
    expect(page.locator("img.field[src*='_img_src']")).to_be_visible()
    expect(page.locator("#stores")).to_contain_text(f"nh/drift/{MARKUP}")
    assert f'"</script>\u2028{MARKUP}' in page.locator("#stores").text_content()
    expect(page.locator("#charts")).to_contain_text(MARKUP)
    assert page.locator("img").count() == page.locator(".images img").count()


def test_a_lost_file_is_said_to_be_lost(visit, site):
    (site / "maps/nh/drift/merged/2019/2019-11-03-speed.png").unlink()
    page = visit(site)
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".message").first).to_have_text("The image of this day could not be loaded.")
    expect(page.locator("img.field")).to_have_count(0)
    (site / "data/nh-2019-11.js").unlink()
    expect(visit(site).get_by_role("alert")).to_contain_text("nh-2019-11.js could not be loaded")
    assert all("ERR_FILE_NOT_FOUND" in fault for fault in visit.faults)
    visit.faults.clear()


def test_a_phone_needs_no_sideways_scrolling(visit, troubled):
    page = visit(troubled, "#day=2019-11-05&layer=nh/fusion:concentration&layer2=nh/age:sea_ice_age", width=360)
    page.locator("summary").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") == page.evaluate(
        "document.documentElement.clientWidth"
    )
    assert page.locator(".map").first.bounding_box()["width"] > 320


def test_every_layer_of_the_first_releases_stores_is_shown(visit, first_release):
    page = visit(first_release / "site")
    layers = page.evaluate("site.layers.map(({ store, ...layer }) => layer)")
    assert {layer["id"].partition(":")[0].removeprefix("nh/") for layer in layers} == {
        *("drift/merged", "age", "blended_age", "fusion"),
        *("type/asimir", "type/bayesian", "type/ecice", "type/unet"),
    }
    for layer in layers:
        page.locator(".layer").first.select_option(layer["id"])
        for part in (
            ("value", "flags") if layer["id"] == "nh/type/unet:ice_class" else ("value", "uncertainty", "flags")
        ):
            page.locator(f".parts [value={part}]").first.click()
            expect_map(page, "2019-11-04", layer[part])


def test_the_first_page_of_fifty_years_is_under_a_megabyte(visit, first_four_days, site, hosted):
    """The last day stands in for all the earlier ones, in every store, with the longest of notes."""
    ledger, last = Ledger(Location(str(site))), date(2019, 11, 4).toordinal()
    for entries in ledger.entries.values():
        earlier = range(last - 50 * 365, last - 3)
        entries |= {step: entries[last] | {"note": "n" * (540 if step > last - 60 else 0)} for step in earlier}
    building._publish(Location(str(site)), building._daily_stores(Location(str(first_four_days.output))), ledger)
    page = visit(hosted(site))
    expect(page.locator("#period")).to_have_text("1969-11-16 to 2019-11-04")
    assert sum((site / path).stat().st_size for path in page.requests) < 1e6
    assert {path for path in page.requests if path.startswith("data/nh")} == {
        f"data/nh-{name}.js" for name in ("2018", "2019", "2019-11")
    }
    page.get_by_label("Whole record").check()
    expect(page.locator("[data-series=area]")).to_contain_text("1980")
