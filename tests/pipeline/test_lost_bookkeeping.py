"""A store's maps outlive the loss of its root, its log or a checkpoint, though their inputs have gone."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.status import status
from drift_cloud.pipeline.verify import verify
from tests.helpers import computed, modification_times, reasons
from tests.service import assert_unchanged, values_of


class Winds:
    """Ten days in chunks of four, and a `backup` from when there were six. Then the inputs go."""

    def __init__(self, run, client, folder):
        self._run, self._client, self.output = run, client, Location(run["output"])
        self.store, self.backup, self._inputs = Path(run["output"], "nh/wind.zarr"), folder / "backup", folder / "era5"
        self.run(end="2020-01-06")
        shutil.copytree(self.store, self.backup)
        self.run()
        self.before = self.values()
        self._inputs.rename(folder / "away")

    def run(self, **options):
        return drift_cloud.run(self._run, self._client, **options)

    def bring_back_inputs(self):
        self._inputs.with_name("away").rename(self._inputs)

    def values(self):
        return xr.open_zarr(self.store, chunks=None).load()

    def lose(self, *keys):
        for path in (self.store / key for key in keys):
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def roll_back(self, *keys):
        self.lose(*keys)
        for key in keys:
            (shutil.copytree if (self.backup / key).is_dir() else shutil.copy)(self.backup / key, self.store / key)


@pytest.fixture
def winds(wind_run, client, tmp_path):
    return Winds(wind_run, client, tmp_path)


ROOT_FAULTS = {
    "lost": lambda winds: winds.lose("zarr.json"),
    "cut": lambda winds: (winds.store / "zarr.json").write_text('{"attri'),
    "old": lambda winds: winds.roll_back("zarr.json", "crs"),
}


@pytest.mark.parametrize("verifying", [False, True])
@pytest.mark.parametrize("harm", ROOT_FAULTS)
def test_the_root_is_put_back(harm, verifying, winds):
    ROOT_FAULTS[harm](winds)
    assert "wind.zarr: zarr.json is" in status(winds.output).problems[0]
    if verifying:
        assert "wind.zarr: zarr.json is" in verify(winds.output)[0]
        xr.testing.assert_equal(winds.values(), winds.before)
    assert computed(winds.run()) == {}
    xr.testing.assert_equal(winds.values(), winds.before)
    assert status(winds.output).ok and verify(winds.output) == []


@pytest.mark.parametrize("also", [[], ["state", "record"]])
def test_a_store_without_root_or_spare_is_left_for_its_owner_to_restore(also, winds):
    winds.lose("zarr.json", "crs/root.json", *also)
    before = modification_times(winds.output.url)
    with pytest.raises(ValueError, match=r"wind.zarr: its zarr.json is lost .* backup"):
        winds.run(overwrite=True)
    assert modification_times(winds.output.url) == before
    if not also:
        assert "zarr.json is lost" in status(winds.output).problems[0]
        shutil.copy(winds.backup / "zarr.json", winds.store)
        assert winds.run().ok
        xr.testing.assert_equal(winds.values(), winds.before)


def test_an_arrays_own_metadata_is_verified_and_written_again(winds):
    winds.lose("wind_x/zarr.json")
    assert verify(winds.output) == ["nh/wind.zarr: wind_x/zarr.json is lost or damaged"]
    winds.run()
    xr.testing.assert_equal(xr.open_zarr(winds.store, chunks=None, consolidated=False), winds.before)


LOG_FAULTS = {
    "lost": lambda winds: winds.lose("state", "record"),
    "record lost": lambda winds: winds.lose("record"),
    "old": lambda winds: winds.roll_back("state", "record"),
    "state old": lambda winds: winds.roll_back("state"),
    "record old": lambda winds: winds.roll_back("record"),
    "state lost and root old": lambda winds: (winds.lose("state"), winds.roll_back("zarr.json")),
}


@pytest.mark.parametrize("harm", LOG_FAULTS)
def test_days_that_the_log_has_lost_are_found_and_kept(harm, winds):
    LOG_FAULTS[harm](winds)
    assert winds.run().ok
    xr.testing.assert_equal(winds.values(), winds.before)
    winds.bring_back_inputs()
    assert winds.run().ok
    xr.testing.assert_equal(winds.values(), winds.before)
    assert reasons(winds.run(), "wind") == {"up to date": 10}


def test_verify_finds_days_that_the_log_has_lost(winds):
    winds.roll_back("state", "record")
    assert "2020-01-07 to 2020-01-10 hold maps" in verify(winds.output)[0]
    xr.testing.assert_equal(winds.values(), winds.before)
    assert verify(winds.output) == []


@pytest.mark.parametrize("notice", [Winds.run, lambda winds: verify(winds.output)], ids=["run", "verify"])
def test_a_restored_chunk_counts_again_as_far_as_its_backup_goes(notice, winds):
    keys = ["wind_x/c/0/0/0", "wind_x/c/1/0/0"]
    winds.lose(*keys)
    assert len(verify(winds.output)) == 2
    winds.run()
    assert winds.values().state.values.tolist() == [3] * 8 + [1] * 2
    for key in keys:
        shutil.copy(winds.backup / key, winds.store / key)
    notice(winds)
    assert winds.values().state.values.tolist() == [1] * 6 + [3] * 2 + [1] * 2
    xr.testing.assert_equal(winds.values().isel(time=slice(6)), winds.before.isel(time=slice(6)))


@pytest.mark.slow
def test_dependants_stay_current_through_the_loss_and_return_of_a_chunk(service, finished):
    service.prune(0, 1, 2, 3)
    chunk = service.output / "nh/drift/merged.zarr/dX/c/0/0/0"
    content = chunk.read_bytes()
    chunk.unlink()
    service.settings["end"] = "2019-11-04"
    assert verify(Location(str(service.output)))
    chunk.write_bytes(content)
    summary = service.run()
    assert summary.ok and "outdated" not in str(summary)
    assert_unchanged(finished, service.values())


@pytest.fixture
def backfill(service):
    """The service with a fifth day delivered, and the values that it should come to."""
    service.deliver(4)
    assert service.run(output=service.folder / "backfill").ok
    return values_of(service.folder / "backfill")


@pytest.mark.slow
def test_one_run_steps_back_over_all_damaged_checkpoints(service, backfill):
    files = sorted((service.output / "nh/age.checkpoints").iterdir())
    for file in files[1:]:
        file.write_bytes(file.read_bytes()[:-100])
    copy = shutil.copytree(service.output, service.folder / "copy")
    assert [fault.split()[2] for fault in verify(Location(str(copy)))] == [file.name for file in files[1:]]
    summary = service.run()
    assert (summary.ok, len(files), reasons(summary, "age")) == (True, 4, {"new": 1, "replayed": 3, "up to date": 1})
    assert_unchanged(backfill, service.values())


@pytest.mark.slow
def test_every_store_goes_on_without_its_root_its_log_and_its_inputs(service, backfill):
    service.prune(0, 1, 2)
    for store in [*service.output.glob("nh/*.zarr"), *service.output.glob("nh/*/*.zarr")]:
        (store / "zarr.json").unlink()
        for folder in ("state", "record"):
            shutil.rmtree(store / folder)
    assert service.run().ok
    assert_unchanged(backfill, service.values())
