"""Inputs and outputs at Google Cloud Storage, through the real gcsfs and a stand-in that speaks only HTTP."""

from datetime import date

import gcsfs
import pytest

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.simulate.world import World
from tests.helpers import assert_same_stores, command, computed, save_run_file
from tests.mirrors import ARCO


@pytest.fixture
def at_google(wind_run, mirrors, monkeypatch):
    """The winds come from ARCO, and go to a bucket."""
    monkeypatch.delenv("GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT", raising=False)
    if gcsfs.GCSFileSystem is not gcsfs.core.GCSFileSystem:
        monkeypatch.setattr(gcsfs.GCSFileSystem, "__init__", lambda *_, **__: pytest.fail("this class would use gRPC"))
    mirrors.add_arco([World("nh")], date(2019, 12, 31), date(2020, 1, 10), final_until=date(2020, 1, 5))
    (mirrors.folder / "mine").mkdir()
    storage = {"output": "gs://mine/record", "storage_options": {"token": "anon", "endpoint_url": mirrors.google.url}}
    return wind_run | storage | {"inputs": {"era5": {"entry": "era5-arco"}}}


def test_arco_is_read_and_a_store_is_written_extended_and_replaced(at_google, mirrors, client, tmp_path):
    assert computed(drift_cloud.run(at_google, client, end="2020-01-06")) == {"wind": {"done": 6}}
    assert computed(drift_cloud.run(at_google, client)) == {"wind": {"done": 4}}
    assert computed(drift_cloud.run(at_google, client)) == {}
    other = at_google | {"wind": {"longest_gap_hours": 7}}
    assert computed(drift_cloud.run(other, client, overwrite=True)) == {"wind": {"done": 10}}
    drift_cloud.run(other | {"inputs": {"era5": str(mirrors.folder / ARCO)}}, client, output=tmp_path / "local")
    assert_same_stores(tmp_path / "local", at_google["output"], at_google["storage_options"])


def test_a_page_gets_its_media_type(at_google, mirrors):
    Location("gs://mine/index.html", at_google["storage_options"]).write_bytes(b"<p>", for_browsers=True)
    assert mirrors.buckets.media_types == {mirrors.folder / "mine/index.html": "text/html"}


def test_an_absent_bucket_is_one_message(at_google, client):
    with pytest.raises(ValueError, match=r"^gs://other/record cannot be used"):
        drift_cloud.run(at_google, client, output="gs://other/record")


@pytest.mark.slow
def test_the_command_bears_one_write_a_second_to_an_object(at_google, mirrors, tmp_path):
    mirrors.buckets.least_seconds_apart = 1.0
    at_google["inputs"]["era5"]["catalog"] = str(mirrors.catalog)
    run_file = save_run_file(tmp_path, at_google)
    for arguments in (["run"], ["status", "--verify"]):
        result = command(*arguments, run_file)
        assert result.returncode == 0, result.stdout + result.stderr
        assert "10 done" in result.stdout
        assert "Traceback" not in result.stderr, result.stderr
    assert mirrors.buckets.refusals
