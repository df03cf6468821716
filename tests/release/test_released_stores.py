"""What a release stored opens whole, grows and verifies in every later one. These tests stay for good."""

import hashlib
import json
import warnings

import numpy as np
import xarray as xr
import yaml

import drift_cloud
from tests.helpers import command


def test_every_store_opens_whole(released):
    checksums = json.loads((released / "checksums.json").read_text())
    record = drift_cloud.open_record(released / "output")
    assert {node.path for node in record.leaves} == checksums.keys()
    assert len(checksums) == 18
    for path, variables in checksums.items():
        found = {name: hashlib.sha256(record[path][name].values.tobytes()).hexdigest() for name in variables}
        assert found == variables, path
    assert command("status", "--verify", released / "output").returncode == 0


def test_every_store_grows_and_loses_no_value(released, client):
    before = drift_cloud.open_record(released / "output")
    had_values = {
        (node.path, name): np.packbits(values.notnull().values)
        for node in before.leaves
        for name, values in node.data_vars.items()
    }
    summary = drift_cloud.run(released / "run.yaml", client, end="2019-11-05")
    assert summary.ok, summary
    has_unet = "unet_model" in yaml.safe_load((released / "run.yaml").read_text())["inputs"]
    assert len(summary.stores) == 17 + has_unet
    for path in (f"/{store.name}" for store in summary.stores):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            store = xr.open_zarr(released / f"output{path}.zarr", chunks=None)
        if "time" in store.dims:
            assert store.state.values.tolist()[1:] == [1, 1, 1, 1], path
            assert any(values.dtype.kind == "f" and values[4].count() for values in store.data_vars.values()), path
        for name in before[path].data_vars:
            old_days = store[name].isel(time=slice(4), missing_dims="ignore")
            assert not (had_values[path, name] & ~np.packbits(old_days.notnull().values)).any(), (path, name)
    result = command("status", "--verify", released / "output")
    assert result.returncode == 0, result.stdout
