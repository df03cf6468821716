import json
import os
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from drift_cloud.cli import app
from tests.service import day


def status(*arguments):
    """The exit code, and the days of each store that are not plainly done."""
    result = CliRunner().invoke(app, ["status", "--json", *map(str, arguments)], catch_exceptions=False)
    report = json.loads(result.stdout)
    assert report["ok"] == (result.exit_code == 0)
    odd = {
        name.removeprefix("nh/"): {label: count for label, count in store["days"].items() if label not in PLAIN}
        for name, store in report["stores"].items()
    }
    return result.exit_code, {name: days for name, days in odd.items() if days}


PLAIN = ("done", "no input")


def test_json_has_each_stores_last_day_and_last_write(service):
    moment = datetime(2021, 2, 3, 4, 5, 6, tzinfo=UTC)
    os.utime(service.output / "nh/drift/merged.zarr/state/c/0", (moment.timestamp(),) * 2)
    report = json.loads(CliRunner().invoke(app, ["status", "--json", str(service.output)]).stdout)
    merged = report["stores"]["nh/drift/merged"]
    assert (report["ok"], merged["days"]) == (True, {"done": 3, "no input": 1})
    assert (merged["last_day"], merged["last_write"]) == ("2019-11-04", "2021-02-03T04:05:06+00:00")
    assert report["stores"]["nh/masks"]["last_day"] is None


def test_the_dependants_of_a_changed_day_are_stale_until_they_are_run(service):
    service.deliver(2, kinds=["east"], issue=1)
    assert status(service.output) == (0, {})
    dependants = {name: {"stale": 2} for name in ("drift/amsr2-gw1", "drift/merged", "age")}
    dependants |= {"masks": {"stale": 12}, "free_drift_parameters": {"stale": 12}}
    code, days = status(service.run_file)
    assert (code, days["tb/amsr2-gw1"], days["drift/amsr2-gw1"]) == (1, {"stale": 1}, {"stale": 2})
    service.run(stages=["tb"])
    code, days = status(service.output)
    assert (code, days.keys() >= dependants.keys(), days["drift/amsr2-gw1"]) == (1, True, {"stale": 2})
    assert "tb/amsr2-gw1" not in days
    assert status(service.output / "nh/drift/amsr2-gw1.zarr") == (1, {"amsr2-gw1": {"stale": 2}})
    assert "2 stale" in CliRunner().invoke(app, ["status", str(service.output)]).stdout
    service.run()
    assert status(service.output) == status(service.run_file) == (0, {})


def test_only_the_days_that_follow_from_a_change_are_stale(service):
    service.deliver(3, kinds=["era5"], issue=1)
    service.run(stages=["wind"])
    assert status(service.output) == (1, {name: {"stale": 1} for name in ("drift/era5-wind", "drift/merged", "age")})


def test_a_day_without_input_is_stale_once_it_has_some(service):
    service.deliver(-1, kinds=["era5"])
    assert status(service.run_file)[1]["wind"] == {"stale": 1}
    service.run(stages=["wind"])
    assert status(service.output)[1]["drift/era5-wind"] == {"stale": 1}


def test_kept_and_outdated_days_are_counted_and_are_no_alarm(service):
    service.prune(0, 1, kinds=["east"])
    service.deliver(1, kinds=["west"], issue=1)
    expected = (0, {"tb/amsr2-gw1": {"kept": 1, "outdated": 1}})
    assert status(service.run_file) == expected
    service.run()
    assert status(service.output) == expected


def test_a_day_that_could_not_be_remade_is_stale(service):
    service.cut("east", 1)
    service.run(stages=["tb"])
    code, days = status(service.output)
    assert (code, days["tb/amsr2-gw1"]) == (1, {"stale": 1})


@pytest.mark.parametrize("change", [{"merge": {"alpha": 3}}, {"start": day(-5)}])
def test_a_run_file_that_cannot_be_checked_is_not_called_well(change, service):
    service.settings |= change
    result = CliRunner().invoke(app, ["status", str(service.run_file)])
    assert (result.exit_code, "The inputs could not be checked" in result.stdout) == (1, True)
    assert "nh/age.zarr  2019-11-01 to 2019-11-04: 4 done" in result.stdout
