"""What a day lacked is in its note, however and whenever the record was made."""

from types import SimpleNamespace

import numpy as np
import pytest

from drift_cloud.files.locations import Location
from drift_cloud.pipeline.planning.notes import Notes
from drift_cloud.pipeline.planning.provenance import AvailableInputs, Provenance
from drift_cloud.pipeline.status import status
from drift_cloud.products.product import Need
from drift_cloud.states import State
from drift_cloud.stores.day_log import DayLog
from drift_cloud.stores.store import Store
from tests.helpers import computed, modification_times
from tests.service import Service, content, day


def store_of(service, name):
    return Store.open(Location(str(service.output / f"nh/{name}.zarr")))


def notes(service, name):
    """By the day's index, those that there are."""
    return {index: note for index, note in enumerate(store_of(service, name).notes) if note}


def logs(service):
    names = (path.relative_to(service.output / "nh").with_suffix("") for path in service.output.rglob("*.zarr"))
    return {str(name): store_of(service, name).read_log() for name in names}


def all_notes(service):
    return {name: log.note.tolist() for name, log in logs(service).items()}


def with_gaps(folder, client, method="published"):
    """Day 2 has no concentration, day 3 no imagery, and day 6 no wind."""
    service = Service(folder, client, days=2, stages=["tb", "drift", "wind", "tune", "wind-drift", "merge", "fusion"])
    service.settings["merge"] = {"least_coverage": 0} if method == "published" else {"method": method}
    service.deliver(*range(7))
    service.prune(2, kinds=["concentration"])
    service.prune(3, kinds=["east", "west"])
    service.prune(6, kinds=["era5"])
    return service


@pytest.fixture(scope="module")
def gaps(tmp_path_factory, client):
    service = with_gaps(tmp_path_factory.mktemp("gaps"), client)
    return service, service.run(end=day(6))


def test_a_day_without_input_names_the_input_and_the_date(gaps):
    service, _ = gaps
    assert notes(service, "tb/amsr2-gw1") == {3: "no file of imagery.amsr2-gw1 for 2019-11-04"}
    assert notes(service, "fusion") == {2: "no file of fusion.concentration.radiometer for 2019-11-03"}
    assert notes(service, "drift/amsr2-gw1") == {
        0: "no data in tb/amsr2-gw1 for 2019-10-31",
        2: "concentration is taken from 2019-11-02",
        3: "no data in tb/amsr2-gw1 for 2019-11-04",
        4: "no data in tb/amsr2-gw1 for 2019-11-04",
    }
    assert notes(service, "drift/merged")[0] == "no data in drift/amsr2-gw1, drift/era5-wind for 2019-11-01"


def test_a_merged_day_says_what_it_lacked(gaps):
    found = notes(gaps[0], "drift/merged")
    assert found == {0: found[0], 3: "amsr2-gw1 is absent", 4: "amsr2-gw1 is absent", 6: "era5-wind is absent"}


def test_so_does_a_day_of_the_optimal_merge(tmp_path, client):
    service = with_gaps(tmp_path, client, "optimal")
    assert service.run(end=day(6)).ok
    assert notes(service, "drift/merged") == {
        0: "wind is absent",
        2: "concentration is taken from 2019-11-02",
        3: "amsr2-gw1 is absent",
        4: "amsr2-gw1 is absent",
        6: "wind is absent",
    }


def test_notes_that_name_single_days_are_not_listed(gaps):
    service, summary = gaps
    found = status(Location(str(service.output)))
    assert found.stores["nh/drift/amsr2-gw1"]["notes"] == found.stores["nh/fusion"]["notes"] == []
    assert "2019-11-04 to 2019-11-05 done: amsr2-gw1 is absent" in found.stores["nh/drift/merged"]["notes"]
    assert "no data in" not in str(summary)


def test_a_sensor_is_missed_only_once_it_is_back_and_then_as_in_a_record_made_at_once(gaps, tmp_path, client):
    service = with_gaps(tmp_path, client)
    service.run(end=day(4))
    assert notes(service, "drift/merged").keys() == {0}
    assert computed(service.run(start=day(5), end=day(6)))["drift/merged"] == {"done": 2}
    assert all_notes(service) == all_notes(gaps[0])


def test_an_older_store_gains_its_notes_and_nothing_else(tmp_path, client):
    service = with_gaps(tmp_path, client)
    service.run(end=day(6))
    before = logs(service)
    for name in ("tb/amsr2-gw1", "drift/amsr2-gw1", "drift/merged", "fusion"):
        log = before[name].copy()
        log.note[:] = ""
        store_of(service, name).write_log(log, before[name])
    assert not computed(service.run(end=day(6)))
    assert all(log.equals(before[name]) for name, log in logs(service).items())
    written = modification_times(service.output)
    service.run(end=day(6))
    assert modification_times(service.output) == written


def test_a_file_that_holds_nothing_is_told_from_none(tmp_path, client):
    service = Service(tmp_path, client, days=2, stages=["fusion"])
    service.deliver(0, kinds=["concentration"])
    (content("concentration", 1) * np.nan).to_netcdf(service.file("concentration", 1))
    service.run(end=day(1))
    assert notes(service, "fusion") == {1: "nothing usable in fusion.concentration.radiometer for 2019-11-02"}


def test_a_day_without_input_names_a_sensor_that_was_added_later(tmp_path, client):
    service = Service(tmp_path, client, days=2, stages=["tb", "drift", "merge"])
    service.deliver(0, 1)
    service.run(end=day(1))
    service.settings["inputs"]["imagery"]["other"] = {"path": "inputs/east_*", "instrument": "AMSR2"}
    service.run(end=day(1))
    assert notes(service, "drift/merged") == {0: "no data in drift/amsr2-gw1, drift/other for 2019-11-01"}


@pytest.mark.parametrize(("days", "note"), [([1, 2, 4, 5], "sar is absent"), ([1, 5], ""), ([4, 5], ""), ([], "")])
def test_a_source_is_missed_only_between_its_first_and_last_days_and_if_it_has_most_of_those(days, note):
    source = DayLog.blank(1, 5)
    source.set(np.array(days, int), State.DONE, 2, 2)
    product = SimpleNamespace(needs=(Need("sources/sar", expected=(0,)),), private_settings=(), settings={})
    assert Notes(AvailableInputs(product, {}, lambda _: source)).completed("", 3, State.DONE, Provenance(1)) == note
