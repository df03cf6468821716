"""A run of both hemispheres reads each swath once, and gives what two runs would."""

import shutil
from collections import Counter
from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.products import daily_maps
from drift_cloud.readers import formats
from drift_cloud.readers.file_format import Scope
from drift_cloud.readers.imagery import amsr2
from drift_cloud.readers.imagery.observations import ImageryOptions, polar_stretches, scans_within
from drift_cloud.seasons import noon
from drift_cloud.simulate.orbits import Orbit
from drift_cloud.simulate.scene import scenes
from drift_cloud.simulate.swath_files import write_amsr2
from drift_cloud.simulate.world import World
from tests.helpers import assert_same_stores
from tests.servers import file_server


@pytest.fixture(scope="module")
def swaths(tmp_path_factory):
    """Four whole half orbits on each of two days."""
    folder, orbit = tmp_path_factory.mktemp("swaths"), Orbit("amsr2-gw1", 1.5, 12)
    granules = Orbit.granules
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Orbit, "granules", lambda *arguments: list(granules(*arguments))[12:16])
        for scene in scenes(World("nh"), date(2020, 4, 1), date(2020, 4, 2)):
            write_amsr2(folder, scene, orbit, whole=True)
    return folder


def run(client, swaths, output, hemisphere="both", **options):
    days = {"hemisphere": hemisphere, "start": "2020-04-01", "end": "2020-04-02", "stages": ["tb"]}
    inputs = {"imagery": {"amsr2-gw1": swaths if isinstance(swaths, list) else str(swaths)}}
    return drift_cloud.run(days | {"inputs": inputs}, client, output=output, **options)


@pytest.fixture(scope="module")
def apart(client, swaths, tmp_path_factory):
    """Each hemisphere in a run of its own, from every scan."""
    output = tmp_path_factory.mktemp("apart")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(amsr2, "polar_stretches", lambda latitude, *_: [slice(0, len(latitude))])
        assert all(run(client, swaths, output, hemisphere).ok for hemisphere in ("nh", "sh"))
    return output


@pytest.fixture
def opened(monkeypatch):
    counts = Counter()
    monkeypatch.setattr(daily_maps, "with_file", lambda file, read: counts.update([file.name]) or with_file(file, read))
    return counts


def test_each_granule_is_read_once(client, swaths, apart, opened, tmp_path):
    summary = run(client, swaths, tmp_path)
    assert [store.name for store in summary.stores] == ["nh/tb/amsr2-gw1", "sh/tb/amsr2-gw1"]
    assert list(opened.values()) == [1] * 8
    assert_same_stores(tmp_path, apart)


def test_hemispheres_that_need_different_days_get_their_own(client, swaths, apart, opened, tmp_path):
    assert run(client, swaths, tmp_path, "sh", end="2020-04-01").ok
    opened.clear()
    summary = run(client, swaths, tmp_path)
    assert [store.computed for store in summary.stores] == [{"done": 2}, {"done": 1}]
    assert list(opened.values()) == [1] * 8
    assert_same_stores(tmp_path, apart)


def test_remote_granules_give_the_same_maps(client, swaths, apart, tmp_path):
    with file_server(swaths) as server:
        assert run(client, [f"{server.url}/{path.name}" for path in sorted(swaths.iterdir())], tmp_path).ok
    for store in ("nh/tb/amsr2-gw1.zarr", "sh/tb/amsr2-gw1.zarr"):
        np.testing.assert_array_equal(xr.open_zarr(tmp_path / store).tb, xr.open_zarr(apart / store).tb)


def test_a_damaged_granule_is_named_in_both(client, swaths, tmp_path):
    damaged = sorted(shutil.copytree(swaths, tmp_path / "swaths").iterdir())[1]
    damaged.write_bytes(damaged.read_bytes()[:5000])
    summary = run(client, damaged.parent, tmp_path / "output")
    assert [store.computed for store in summary.stores] == [{"done": 1, "incomplete": 1}] * 2
    assert all(damaged.name in " ".join(store.notes) for store in summary.stores)


def test_one_hemisphere_leaves_out_scans_but_none_that_reach_its_map(client, swaths, apart, tmp_path):
    def scans(scope):
        file = InputFile(str(sorted(swaths.iterdir())[0]))
        found = with_file(file, lambda container: formats.observations(container, ["37H"], ImageryOptions(), scope))
        return sum(len(swath.latitude) for swath in found)

    assert scans(Scope(hemispheres=["sh"])) < 0.55 * scans(Scope())
    assert all(run(client, swaths, tmp_path, hemisphere).ok for hemisphere in ("nh", "sh"))
    assert_same_stores(tmp_path, apart)


def test_a_granule_that_crosses_midnight_gives_each_day_its_own_scans():
    seconds = noon(date(2020, 4, 1)) + 43200 + np.array([-9, -6, np.nan, -3, 3, 6, 9])
    assert scans_within(seconds, range(1, 6), [date(2020, 4, 1)]) == slice(1, 4)
    assert scans_within(seconds, range(1, 6), [date(2020, 4, 2)]) == slice(4, 6)
    assert scans_within(seconds, range(1, 6), [date(2020, 4, 3)]) == slice(0, 0)
    assert scans_within(seconds, range(1, 6), None) == slice(1, 6)


def test_stretches_are_whole_chunks_whatever_is_missing():
    latitude = np.repeat([[-80.0], [-20], [0], [5], [np.nan], [10], [17], [60]], 2, axis=1)
    latitude[6, 0] = np.nan
    assert polar_stretches(latitude, 0, 1, ["nh", "sh"]) == [slice(0, 2), slice(6, 8)]
    assert polar_stretches(latitude, 1, 3, ["nh"]) == [slice(5, 8)]
    assert polar_stretches(latitude, 0, 8, ["nh", "sh"]) == [slice(0, 8)]
    assert polar_stretches(latitude[2:6], 0, 2, ["nh", "sh"]) == []
