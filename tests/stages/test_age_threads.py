"""Age works ahead on two more threads. Their errors belong to their own days, and they end with the task."""

import threading
from datetime import date

import pytest
import xarray as xr

import drift_cloud
from drift_cloud.science.age.forcing import Preparer
from drift_cloud.science.age.model import AgeModel
from drift_cloud.seasons import days_between
from drift_cloud.simulate.grid_files import write_concentration
from drift_cloud.simulate.world import World
from drift_cloud.stages import age
from tests.helpers import assert_same_stores
from tests.stages.test_age import write_drift

FIRST, FAULTY, LAST = date(2019, 9, 15), date(2019, 9, 17), date(2019, 9, 19)


@pytest.fixture(scope="module")
def undisturbed(client, tmp_path_factory):
    """The run file, whose output is complete."""
    folder = tmp_path_factory.mktemp("age-threads")
    for day in days_between(FIRST, LAST):
        write_concentration(folder / "concentration", World("nh"), day)
        write_drift(folder / "drift", World("nh"), day)
    drift = {"path": str(folder / "drift"), "duration_hours": 24}
    inputs = {"concentration": str(folder / "concentration"), "drift": drift}
    request = {"hemisphere": "nh", "start": FIRST, "end": LAST, "inputs": inputs, "output": str(folder / "output")}
    request["age"] = {"lowest_latitude": 80, "classes": 2}
    assert drift_cloud.run(request, client).ok
    return request


@pytest.mark.parametrize(("owner", "name"), [(Preparer, "prepare"), (AgeModel, "advance"), (age, "age_maps")])
def test_an_error_on_any_thread_stops_the_run_at_its_own_day(owner, name, undisturbed, client, monkeypatch, tmp_path):
    original = getattr(owner, name)

    def failing(first, day_or_forcing, *more):
        if FAULTY in (day_or_forcing, day_or_forcing.day):
            raise RuntimeError("out of order")
        return original(first, day_or_forcing, *more)

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, failing)
        summary = drift_cloud.run(undisturbed, client, output=tmp_path)
    assert "out of order" in str(summary)
    assert xr.open_zarr(tmp_path / "nh/age.zarr").state.values.tolist() == [1, 1, 3, 0, 0]
    assert not any(thread.name.startswith("ahead") for thread in threading.enumerate())
    # From the last good day's checkpoint, which must not hold what the threads had done beyond it.
    assert drift_cloud.run(undisturbed, client, output=tmp_path).stores[0].computed == {"done": 3}
    assert_same_stores(undisturbed["output"], tmp_path)
