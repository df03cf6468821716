import shutil
import tarfile
from datetime import date

import pytest

from drift_cloud.files.locations import Location
from drift_cloud.site import building
from drift_cloud.site.building import build_site
from drift_cloud.site.ledger import Ledger
from tests.helpers import REPOSITORY
from tests.site import records


@pytest.fixture(scope="session")
def first_site(first_four_days, tmp_path_factory):
    """The site of the service's four days. Not to be changed."""
    folder = tmp_path_factory.mktemp("site")
    assert not build_site(str(first_four_days.output), str(folder)).faults
    return folder


@pytest.fixture
def site(first_site, tmp_path):
    """A copy that a test may change."""
    return shutil.copytree(first_site, tmp_path / "site")


@pytest.fixture
def visit(browser):
    """Opens a folder's or a server's site. The page's `requests` are the paths that it asked for.

    The test fails on a console error, or on a request to anywhere else.
    """
    faults, pages = [], []

    def opened(site, fragment="", width=1200, height=900, **options):
        root = site if isinstance(site, str) else site.as_uri()
        # Far west of Greenwich, where a date that is parsed carelessly is a day early.
        page = browser.new_page(viewport={"width": width, "height": height}, timezone_id="America/Anchorage", **options)
        page.requests = []

        def note(request):
            if request.url.startswith(f"{root}/"):
                page.requests.append(request.url.removeprefix(f"{root}/").partition("?")[0].partition("#")[0])
            else:
                faults.append(request.url)

        page.on("request", note)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog))
        pages.append(page)
        page.goto(f"{root}/index.html{fragment}")
        page.wait_for_selector("body[aria-busy=false]")
        return page

    opened.faults = faults
    yield opened
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="session")
def varied(first_four_days, first_site, client, tmp_path_factory):
    """An output of both hemispheres, and its site. Not to be changed."""
    folder = tmp_path_factory.mktemp("varied")
    records.run_north(shutil.copytree(first_four_days.folder / "inputs", folder / "inputs").parent, client)
    records.run_south(folder, client)
    shutil.copytree(first_site / "land", folder / "site/land")
    assert not build_site(str(folder / "output"), str(folder / "site")).faults
    return folder


@pytest.fixture(scope="session")
def first_release(first_site, tmp_path_factory):
    """The output of format 1, which has every ice type and the blend, and its site. Not to be changed."""
    folder = tmp_path_factory.mktemp("first-release")
    with tarfile.open(REPOSITORY / "tests/release/format-1.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    shutil.copytree(first_site / "land", folder / "site/land")
    build_site(str(folder / "output"), str(folder / "site"), start="2019-11-04")
    return folder


@pytest.fixture(scope="session")
def three_years(first_four_days, first_site, tmp_path_factory):
    """The service's site, with series and states back to 2017. Each day's speed is its year less 2000."""
    site = shutil.copytree(first_site, tmp_path_factory.mktemp("years") / "site")
    ledger = Ledger(Location(str(site)))
    for step in range(date(2017, 1, 1).toordinal(), date(2019, 11, 1).toordinal()):
        series = {"speed": [date.fromordinal(step).year - 2000]}
        ledger.entries["nh/drift/merged"][step] = {"state": "done", "series": series}
        ledger.entries["nh/age"][step] = {"state": "done", "series": {"area": [9.0] if step < 736600 else [7.0, 2.0]}}
    building._publish(Location(str(site)), building._daily_stores(Location(str(first_four_days.output))), ledger)
    return site
