"""The value at a place, zooming, and what the maps and their keys say."""

import os
import re
from contextlib import nullcontext

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

from drift_cloud.analysis.geometry import grid_of
from drift_cloud.grids import ease2
from drift_cloud.site.wording import ORIGINS
from tests.servers import file_server
from tests.site.pages import LAPTOP, PHONE, expect_map, go, settled
from tests.site.records import BUOY, FLOE, SAR

pytestmark = pytest.mark.slow


def readout(page, pane=0):
    lines = page.locator(".pane").nth(pane).locator(".readout p")
    expect(lines.nth(1)).not_to_have_text(re.compile("^…?$"))
    return lines.all_text_contents()


def point(hemisphere, place):
    return "point={1:.4f},{0:.4f}".format(*ease2(hemisphere, 25).unproject(place.real, place.imag))


def on_screen(page, place):
    """From the field's image alone, which covers the whole grid."""
    box = page.locator("img.field").first.bounding_box()
    return box["x"] + box["width"] * (0.5 + place.real / 10800), box["y"] + box["height"] * (0.5 - place.imag / 10800)


def assert_agrees(lines, day, variable, row, column):
    """To half of the last digit that is shown."""
    cell = day.isel(yc=row, xc=column)
    lat, north, lon, east = re.match(r"([\d.]+)°(.) ([\d.]+)°(.)", lines[0]).groups()
    shown = grid_of(day).project(float(lon) * (1 if east == "E" else -1), float(lat) * (1 if north == "N" else -1))
    assert np.hypot(shown[0] - cell.xc, shown[1] - cell.yc) < 1
    if variable == "ice_class":
        meanings = dict(zip(cell.ice_class.flag_values, cell.ice_class.flag_meanings.split(), strict=True))
        assert lines[1].replace("-", " ").replace("either kind of ice", "ambiguous") == meanings[
            int(cell.ice_class)
        ].replace("_", " ")
        return
    names = (variable, f"{variable}_uncertainty")
    right = (
        (np.hypot(cell.dX, cell.dY), cell.uncert_dX_and_dY) if variable == "speed" else (cell[name] for name in names)
    )
    for text, value in zip(re.findall(r"\d+\.\d+", lines[1]), right, strict=True):
        assert float(text) == pytest.approx(float(value), abs=0.501 * 10 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize("is_hosted", [False, True])
@pytest.mark.parametrize("record", ["varied", "first_release"])
def test_the_value_at_a_place_is_the_stores(record, is_hosted, visit, request):
    folder, random = request.getfixturevalue(record), np.random.default_rng(int(is_hosted))
    with file_server(folder) if is_hosted else nullcontext() as server:
        page = visit(f"{server.url}/site" if is_hosted else folder / "site")
        layers = page.evaluate("site.layers.map((layer) => layer.id)")
        assert len(layers) >= 5
        for layer in layers:
            name, variable = layer.split(":")
            day = xr.open_zarr(folder / f"output/{name}.zarr", chunks=None).sel(time="2019-11-04T12")
            cells = np.argwhere(day["dX" if variable == "speed" else variable].values > (variable == "ice_class"))
            for row, column in random.choice(cells, 3):
                # Off the cell's middle, where a map that is half a cell out would give its neighbour.
                x, y = np.array([day.xc[column], day.yc[row]]) + random.choice([-0.4, 0.4], 2) * grid_of(day).x_step
                go(page, "day=2019-11-04&layer={0}&point={2:.4f},{1:.4f}".format(layer, *grid_of(day).unproject(x, y)))
                assert_agrees(readout(page), day, variable, row, column)


def test_pointing_reads_a_place_and_a_click_keeps_it_in_the_link(visit, varied):
    page = visit(varied / "site", "#day=2019-11-03&layer=sh/fusion:thickness&region=weddell-sea", **LAPTOP)
    day = xr.open_zarr(varied / "output/sh/fusion.zarr", chunks=None).sel(time="2019-11-03T12")
    page.mouse.move(*on_screen(page, FLOE + 112.5 + 12.5j))
    assert_agrees(pointed := readout(page), day, "thickness", 139, 160)
    assert pointed[1].endswith("metres")
    page.mouse.click(*on_screen(page, FLOE + 112.5 + 12.5j))
    page.wait_for_url("**point=*")
    page.mouse.move(*on_screen(page, FLOE + 500j))
    expect(page.locator(".readout").first).to_contain_text("open water")
    again = visit(varied / "site", "#" + page.url.partition("#")[2])
    assert readout(again) == pointed
    again.keyboard.press("ArrowRight")
    again.keyboard.press("ArrowRight")
    expect(again.locator(".readout").first).to_contain_text("There is no map of 2019-11-05.")
    again.locator(".layer").first.select_option("nh/drift/merged:speed")
    expect(again.locator(".readout").first).to_contain_text("This place is not on this map.")


@pytest.mark.skipif("DRIFT_CLOUD_FIREFOX" in os.environ, reason="Playwright sends no touches to Firefox")
def test_a_tap_on_a_phone_gives_the_value(visit, varied):
    page = visit(varied / "site", "#day=2019-11-03&layer=sh/fusion:concentration", has_touch=True, **PHONE)
    page.locator(".map").first.scroll_into_view_if_needed()
    page.touchscreen.tap(*on_screen(page, FLOE))
    assert re.fullmatch(r"[01]\.\d\d ± 0\.10 of the cell", readout(page)[1])


def test_a_region_the_buttons_and_dragging_move_the_frame(visit, varied):
    page = visit(varied / "site", "#day=2019-11-03&layer=sh/age:multiyear_fraction", **LAPTOP)

    def frame():
        field, box = (settled(page).locator(name).first.bounding_box() for name in ("img.field", ".images"))
        middle = [
            (box[at] + box[size] / 2 - field[at]) / field[size] - 0.5 for at, size in (("x", "width"), ("y", "height"))
        ]
        return 10800 * complex(middle[0], -middle[1]), 10800 * box["width"] / field["width"]

    assert "Fram Strait" not in page.get_by_label("Region").text_content()
    page.get_by_label("Region").select_option(label="Weddell Sea")
    expect(page.locator("img.land[src*=coast]")).to_be_visible()
    middle, width = frame()
    assert abs(middle - FLOE) < 500 < width < 3200
    page.get_by_role("button", name="Zoom in").click()
    page.wait_for_url("**zoom=*")
    assert frame() == (pytest.approx(middle, abs=3), pytest.approx(width / 2, rel=0.01))
    page.mouse.move(*on_screen(page, middle))
    page.mouse.down()
    page.mouse.move(*on_screen(page, middle + 200), steps=3)
    page.mouse.up()
    page.wait_for_timeout(600)
    assert frame()[0] == pytest.approx(middle - 200, abs=6)
    assert "point=" not in page.url
    page.get_by_label("Region").select_option(label="All the ice")
    assert frame() == (pytest.approx(0, abs=10), pytest.approx(8200, rel=0.01))


def test_the_drift_is_said_to_come_from_satellites_sar_and_buoys_in_the_charts_colours(visit, varied, first_site):
    page = visit(varied / "site", f"#day=2019-11-03&layer=nh/drift/merged:speed&show=flags&{point('nh', BUOY)}")
    assert (readout(page)[0][-10:], readout(page)[2]) == ("25 km cell", "from: buoys")
    go(page, f"day=2019-11-03&layer=nh/drift/merged:speed&show=flags&{point('nh', SAR + 20 + 20j)}")
    assert readout(page)[2] == "from: SAR"
    for name, shown in (("SAR", page), ("buoys", page), ("satellites", visit(first_site, "#show=flags"))):
        colour = "rgb({}, {}, {})".format(*bytes.fromhex(ORIGINS[name][1:]))
        for key in (".pane .key", "[data-series=origin]"):
            item = shown.locator(f"{key} li").filter(has_text=re.compile(f"^{name}(: [\\d.]+)?$"))
            expect(item.locator("i")).to_have_css("background-color", colour)


@pytest.mark.parametrize("record", ["varied", "first_release"])
def test_no_key_speaks_in_flag_names_or_short_units(record, visit, request):
    page = visit(request.getfixturevalue(record) / "site")
    keys = page.evaluate("site.stores.flatMap((store) => Object.values(store.keys ?? {}))")
    words = [key["label"] for key in keys] + [flag["label"] for key in keys for flag in key.get("flags", {}).values()]
    assert len(words) > 20
    assert not re.findall(
        r"_|nominal|gapfilled|has age|has type|[Ss]tatus|bridged|mesh|\((km|m|year)\)", " ".join(words)
    )
    assert all(key["label"].endswith(")") for key in keys if "colours" in key)


def test_open_water_is_not_first_year_ice_and_the_edge_lies_between(visit, varied):
    page = visit(varied / "site", f"#day=2019-11-03&layer=sh/age:multiyear_fraction&{point('sh', FLOE + 600j)}")
    assert readout(page)[1:] == ["0.00 ± 0.00 of the cell", "open water"]
    expect(page.locator(".key").first).to_contain_text("open water")
    expect(page.locator(".key").first).to_contain_text("ice edge (15 % ice)")
    assert page.locator("img.edge").bounding_box() == page.locator("img.field").bounding_box()


def test_the_reference_arrow_is_as_long_as_the_maps_own(visit, varied):
    page = visit(varied / "site", "#day=2019-11-03&layer=nh/drift/merged:speed&region=central-arctic")
    speed = float(page.locator(".reference span").first.text_content().removesuffix(" km per day"))
    pixels_a_km = page.locator("img.field").bounding_box()["width"] / 10800
    assert page.locator(".reference b").first.bounding_box()["width"] == pytest.approx(12 * speed * pixels_a_km, abs=1)


def test_a_young_records_age_is_said_to_be_a_lower_bound(visit, varied):
    page = visit(varied / "site", f"#day=2019-11-03&layer=sh/age:sea_ice_age&{point('sh', FLOE)}")
    expect_map(page, "2019-11-03", "sea_ice_age")
    expect(page.locator(".bound").first).to_have_text(re.compile(r"At least .* from 2019-11-02.* year 2\+"))
    expect(page.locator(".key").first).to_contain_text("at least (years)")
    assert readout(page)[1].startswith("at least 1.")
    expect(page.locator("[data-series=area] .swatches")).to_contain_text("year 2+: 0.")
    assert "year 3" not in page.locator("[data-series=area] .swatches").text_content()
