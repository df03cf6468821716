import gc
import os
import shutil
from datetime import date
from pathlib import Path

import dask.config
import pytest
from distributed import Client
from hypothesis import settings

import drift_cloud
from drift_cloud.pipeline.local_cluster import LOCAL_CONFIG
from drift_cloud.simulate.campaign import simulate_inputs
from drift_cloud.simulate.grid_files import write_era5
from drift_cloud.simulate.world import World
from tests.cores import keep_to_one_core
from tests.helpers import save_run_file
from tests.mirrors import mirrored
from tests.service import Service

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
keep_to_one_core()


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and its run files."""
    folder = os.environ.get("DRIFT_CLOUD_TEST_DATA")
    if not folder:
        pytest.skip("DRIFT_CLOUD_TEST_DATA is not set")
    return Path(folder).parent if (Path(folder) / "swaths").is_dir() else Path(folder)


@pytest.fixture(scope="session")
def data(shared):
    return shared / "data"


@pytest.fixture(scope="session")
def client():
    """A worker inside this process, which starts at once."""
    with dask.config.set(LOCAL_CONFIG):
        ours = Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None, set_as_default=False)
    with ours:
        yield ours


@pytest.fixture(scope="session")
def winter_inputs(tmp_path_factory):
    """The run file of five simulated days in the Arctic, with two sensors. Not to be changed."""
    folder, first = tmp_path_factory.mktemp("winter"), date(2019, 11, 1)
    sensors = {"amsr2-gw1": first, "ssmis-f18": first}
    content = simulate_inputs(folder, World("nh"), first, date(2019, 11, 5), sensors)
    fixed = {"reference_period": ["2019-11-01", "2019-11-03"], "tune": {"parameters": "published"}}
    return save_run_file(folder, content | fixed)


@pytest.fixture(scope="session")
def winter_output(winter_inputs, client, tmp_path_factory):
    """Those days, run without disturbance. Not to be changed."""
    output = tmp_path_factory.mktemp("winter-output")
    assert drift_cloud.run(winter_inputs, client, output=output).ok
    return output


@pytest.fixture
def winter_copy(winter_inputs, winter_output, tmp_path):
    """The run file and the output, in copies that a test may change."""
    shutil.copytree(winter_inputs.parent, tmp_path / "inputs")
    shutil.copytree(winter_output, tmp_path / "output")
    return tmp_path / "inputs/run.yaml", tmp_path / "output"


@pytest.fixture
def wind_run(tmp_path):
    """The lightest run there is: ten days of coarse wind, in chunks of four."""
    write_era5(tmp_path / "era5", World("nh"), date(2019, 12, 31), date(2020, 1, 10), hours=6, degrees=6)
    days = {"hemisphere": "nh", "start": "2020-01-01", "end": "2020-01-10", "chunk_days": 4}
    return days | {"stages": ["wind"], "inputs": {"era5": str(tmp_path / "era5")}, "output": str(tmp_path / "output")}


@pytest.fixture(scope="module")
def browser():
    """Chromium, or the Firefox that .ci/check-firefox names. Neither can look up any host."""
    firefox = os.environ.get("DRIFT_CLOUD_FIREFOX")
    if not (firefox or shutil.which("chromium")):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    flags = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        if firefox:
            offline = {"network.dns.disabled": True}
            yield playwright.firefox.launch(channel="moz-firefox", executable_path=firefox, firefox_user_prefs=offline)
        else:
            yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def mirrors(tmp_path):
    with mirrored(tmp_path / "mirrors") as served:
        yield served


@pytest.fixture(scope="session")
def first_four_days(client, tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("service"), client, days=6)
    service.deliver(0, 1, 2, 3)
    assert service.run().ok
    return service


@pytest.fixture(scope="session")
def finished(first_four_days):
    """The values that `service` starts with."""
    return first_four_days.values()


@pytest.fixture
def service(first_four_days, client, tmp_path):
    """A service with four finished days in every store from tb to age, which a test may change."""
    return Service(shutil.copytree(first_four_days.folder, tmp_path / "service"), client, days=6)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The slowest files first, so that neither of two processes is left with one of them at the end."""
    slowest = [
        *(
            "test_shipped_services.py",
            "test_optimal_year.py",
            "test_age.py",
            "test_examples.py",
            "test_archives.py",
            "test_manual.py",
            "test_faults.py",
            "test_any_history.py",
            "test_finished_days.py",
        ),
        *(
            "test_ice_type_stages.py",
            "test_blend.py",
            "test_cloud.py",
            "test_simulated_year.py",
            "test_released_stores.py",
        ),
    ]
    items.sort(key=lambda item: slowest.index(item.path.name) if item.path.name in slowest else len(slowest))
    for item in items:
        # The tests that pin a release are never edited, so they are marked from here.
        if item.path.name in ("test_released_stores.py", "test_upgrade.py", "test_format_2.py"):
            item.add_marker(pytest.mark.slow)
    # Else collections take a twentieth of the time, and each full one walks through all that has been imported.
    gc.freeze()
    gc.set_threshold(20_000)
