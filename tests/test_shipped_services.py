"""The two daily services, with only addresses and dates replaced, through the end of OSI-430-a and an outage of ARCO.

The mirrors have the real gaps, and hold a simulated world.
"""

from datetime import date, timedelta

import boto3
import numpy as np
import pytest
import yaml

import drift_cloud
from drift_cloud.seasons import days_between
from drift_cloud.simulate.scene import scenes
from drift_cloud.simulate.world import World
from tests.helpers import REPOSITORY, assert_same_stores, computed, reasons
from tests.manifests import RUN_FILE

pytestmark = pytest.mark.slow

# Age begins at the minimum of 15 September.
FIRST, LAST = date(2025, 9, 14), date(2025, 10, 31)
DATES = {"start": FIRST, "reference_period": [FIRST, date(2025, 9, 20)]}
# The newest day at each update. ARCO claims the outage's day from the first, and has it by the second.
UPDATES, OUTAGE = [date(2025, 10, 19), LAST], date(2025, 10, 10)
# Swaths are slow to simulate, so they come on these days only, and the wind fills the rest.
SWATHS = [(day - timedelta(1), day) for day in UPDATES]


def publish(mirrors, worlds, newest):
    final_until = max(newest - timedelta(16), date(2025, 9, 30))
    for world in worlds:
        for day in days_between(FIRST, newest):
            mirrors.add_interim_concentration(world, day, is_final=day <= final_until)
    state = {"claimed_until": newest - timedelta(5), "empty_days": [OUTAGE] * (newest < OUTAGE + timedelta(12))}
    mirrors.add_arco(worlds, FIRST - timedelta(1), LAST, final_until=date(2025, 9, 30), **state)


def assert_ends_as_a_backfill(run, client, backfill):
    assert computed(drift_cloud.run(run, client)) == {}
    assert drift_cloud.run(run, client, output=backfill).ok
    assert_same_stores(backfill, run["output"])
    age = drift_cloud.open_record(run["output"])["nh/age"]
    assert age.time[-1] == np.datetime64(f"{LAST}T12")
    assert (age.state == 1).all()
    assert float(age.multiyear_fraction[-1].sum()) > 0.9 * float(age.multiyear_fraction[1].sum()) > 1000


def without_wind(output):
    wind = drift_cloud.open_record(output)["nh/wind"]
    return wind.time.dt.date.values[wind.state.values != 1].tolist()


@pytest.mark.parametrize("winds", ["as shipped", "era5-arco"])
def test_the_daily_example(winds, mirrors, client, tmp_path):
    """NCAR's winds come a month at a time, and late. The example's comment offers ARCO's address in their place."""
    world = World("nh")
    run = yaml.safe_load((REPOSITORY / "examples/daily-record.yaml").read_text()) | DATES
    run["output"] = str(tmp_path / "record")
    if winds != "as shipped":
        run["inputs"]["era5"] = {"entry": winds}
    months = [(FIRST - timedelta(1), date(2025, 9, 30)), (date(2025, 10, 1), LAST)]
    for first, newest, month in zip([FIRST, UPDATES[0] + timedelta(1)], UPDATES, months, strict=True):
        publish(mirrors, [world], newest)
        mirrors.add_ncar_month(world, *month)
        for day in days_between(first, newest):
            mirrors.add_osi_405(world, day)
        summary = drift_cloud.run(run, client)
        assert summary.ok, summary
        assert (OUTAGE in without_wind(run["output"])) == (newest < OUTAGE + timedelta(12))
    assert_ends_as_a_backfill(run, client, tmp_path / "backfill")


def test_the_kubernetes_run_file(mirrors, client, tmp_path, monkeypatch):
    worlds, run = [World("nh"), World("sh")], RUN_FILE | DATES
    monkeypatch.setenv("AWS_ENDPOINT_URL", mirrors.s3.url)
    boto3.client("s3").create_bucket(Bucket="my-bucket")
    for newest, (first, last) in zip(UPDATES, SWATHS, strict=True):
        publish(mirrors, worlds, newest)
        for scene in (scene for world in worlds for scene in scenes(world, first, last)):
            mirrors.add_orbits(scene, "ICDR")
        summary = drift_cloud.run(run, client)
        assert summary.ok, summary
        assert (OUTAGE in without_wind(run["output"])) == (newest < OUTAGE + timedelta(12))
    assert reasons(summary, "wind")["asked again"] == 2
    assert_ends_as_a_backfill(run, client, tmp_path / "backfill")
