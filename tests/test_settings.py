"""A new setting needs nothing but its default."""

import json
from pathlib import Path

import pytest

import drift_cloud
from drift_cloud.science.gridding.wind import WindSettings
from drift_cloud.settings import Settings, as_stored
from tests.helpers import computed


class Inner(Settings):
    depth: int = 3


class Method(Settings):
    old: int = 1
    new: float = 2.0
    group: Inner = Inner()


@pytest.mark.parametrize(
    ("method", "stored", "expected"),
    [
        (Method(), None, {"old": 1, "new": 2.0, "group": {"depth": 3}}),
        (Method(), {"old": 1}, {"old": 1}),
        (Method(new=2), {"old": 5, "group": {"depth": 4}}, {"old": 1, "group": {"depth": 3}}),
        (Method(new=7, group=Inner(depth=4)), {"old": 1}, {"old": 1, "new": 7.0, "group": {"depth": 4}}),
    ],
)
def test_only_a_default_that_the_store_lacks_is_left_out(method, stored, expected):
    assert as_stored(method.recorded(), stored) == expected


def test_a_store_from_before_a_setting_is_current_at_its_default_and_differs_at_any_other(
    wind_run, client, monkeypatch
):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(WindSettings, "recorded", lambda self: {})
        drift_cloud.run(wind_run, client, end="2020-01-06")
    attributes = json.loads(Path(wind_run["output"], "nh/wind.zarr/zarr.json").read_text())["attributes"]
    assert attributes["settings"] == "{}"
    assert computed(drift_cloud.run(wind_run, client)) == {"wind": {"done": 4}}
    assert computed(drift_cloud.run(wind_run | {"wind": {"longest_gap_hours": 6}}, client)) == {}
    with pytest.raises(ValueError, match=r"longest_gap_hours was not set, is 12"):
        drift_cloud.run(wind_run | {"wind": {"longest_gap_hours": 12}}, client)
