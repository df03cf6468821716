"""A store's maps outlive the loss of its root, its log or a checkpoint, though their inputs have gone."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.status import status
from drift_cloud.pipeline.verify import verify
from tests.helpers import computed, modification_times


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
