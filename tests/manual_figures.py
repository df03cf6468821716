"""The manual's pictures that no page's own code draws. Run `python -m tests.manual_figures`, with the real data."""

import os
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from playwright.sync_api import sync_playwright

import drift_cloud
from drift_cloud.grids import ease2
from drift_cloud.land import land_mask
from drift_cloud.readers.datasets import on_grid
from drift_cloud.science.age.motion import mobility
from drift_cloud.science.merging.coasts import HOLD, coast_of
from tests.helpers import REPOSITORY
from tests.manual_pages import run_line

DOCS, RUNS = REPOSITORY / "docs", Path(os.environ["DRIFT_CLOUD_TEST_DATA"]) / "runs"
VIEW = "day=2020-04-01&layer=nh/age:sea_ice_age&layer2=nh/age:multiyear_fraction&point=85,0"


def tracking(folder):
    run_line(f"drift-cloud run {RUNS}/ssmi-1997.yaml --output pair", folder)
    record = drift_cloud.open_record(folder / "pair")
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
    region = (-180, 72, 180, 90)
    record["nh/tb/ssmi-f13"].seaice.plot(ax=left, channel="37H", region=region, title="37H on the second day")
    record["nh/drift/ssmi-f13"].seaice.plot(ax=right, region=region, title="Drift where both days have imagery")
    figure.savefig(DOCS / "methods/tracking.png", bbox_inches="tight")


def mobilities():
    grid = ease2("nh", 25)
    land = land_mask(grid)
    shares = {"Optimal merge": coast_of("nh", 25, HOLD).mobility.reshape(grid.shape), "Age model": mobility(land, 25)}
    figure, axes = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
    for ax, (title, share) in zip(axes, shares.items(), strict=True):
        attrs = {"long_name": "share of the drift that is left", "units": "1"}
        maps = on_grid(grid, {"mobility": ((), np.where(land, np.nan, share), attrs)})
        maps.seaice.plot("mobility", ax, region=(-140, 70, -50, 86), vmin=0, vmax=1, cmap="viridis", title=title)
    figure.savefig(DOCS / "methods/mobility.png")


def website(folder):
    run_line(f"drift-cloud run {RUNS}/age-2017-2020.yaml --output age", folder)
    run_line("drift-cloud site age --output site", folder)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1570, "height": 657})
        page.goto((folder / "site/index.html").as_uri() + "#" + VIEW, wait_until="networkidle")
        page.screenshot(path=DOCS / "guides/site.png", clip={"x": 0, "y": 0, "width": 1570, "height": 605})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        tracking(Path(scratch))
        mobilities()
        website(Path(scratch))
