"""What the tests of the page share."""

from playwright.sync_api import expect

LAPTOP, PHONE = {"width": 1366, "height": 657}, {"width": 360, "height": 640}


def expect_map(page, day, image, pane=0):
    shown = page.locator(".pane").nth(pane)
    expect(shown.locator(".stamp")).to_have_text(f"{day}, simulated")
    expect(shown.locator(f"img.field[src*='{day}-{image}.png']")).to_be_visible()
    expect(shown.locator(".message")).to_be_hidden()


def settled(page):
    page.wait_for_selector("body[aria-busy=false]", state="attached")
    return page


def go(page, fragment):
    page.evaluate("fragment => follow(fragment)", fragment)
